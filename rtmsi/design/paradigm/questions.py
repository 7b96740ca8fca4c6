"""The [questions] of a paradigm. Each is a measure, and a comparison of conditions."""

from typing import Literal

from pydantic import Field, PositiveFloat

from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.settings import OneOrMore, Range, Settings, rule

MeasureName = Literal[
    "rt",
    "accuracy",
    "share",
    "dprime",
    "midpoint",
    "width",
    "gain",
    "race",
    "error",
    "erp",
    "amplitude",
    "phase_concentration",
]
OF_STEADY_STATES = ("amplitude", "phase_concentration")
OF_THE_SIGNAL = ("erp", *OF_STEADY_STATES)
OF_CURVES = ("midpoint", "width")
# Beyond those of every question, the keys that each measure may have.
_OWN_KEYS = {
    "answer": ("share", "dprime"),
    "frequency": OF_STEADY_STATES,
    "harmonics": ("amplitude",),
    "region": OF_THE_SIGNAL,
    "window": OF_THE_SIGNAL,
    "map": ("erp",),
    "both": ("race",),
    "alone": ("race",),
}
_HAVE_A_ZERO = ("dprime", "midpoint", "gain", "race", "error")


class QuestionSettings(Settings):
    measure: MeasureName
    compare: tuple[str, str] | dict[str, tuple[FactorLevel, FactorLevel]] | None = None  # the first minus the second
    weights: dict[str, float] | None = None
    trend: str | None = None
    where: dict[str, FactorLevel | tuple[FactorLevel, ...]] = {}
    conditions: OneOrMore = ()  # default: all that have the measure
    expect: float | None = None  # what the simulated participant shows

    answer: str | None = None
    frequency: PositiveFloat | None = None
    harmonics: int | None = Field(None, ge=1, le=10)
    region: str | None = None
    window: Range | None = None
    map: dict[str, float] | None = None  # by channel. Reading the paradigm puts these in place of a file's name
    both: str | None = None
    alone: tuple[str, str] | None = None

    @rule
    def _its_keys_fit_its_measure(self) -> None:
        for key, measures in _OWN_KEYS.items():
            if getattr(self, key) is not None and self.measure not in measures:
                raise ValueError(f"{key} is for the measures {', '.join(measures)}, and not for {self.measure}")
        comparisons = [key for key in ("compare", "weights", "trend") if getattr(self, key) is not None]
        if self.measure == "race" and (comparisons or not self.both or not self.alone):
            raise ValueError('a race has no comparison, but both and alone, like both = "AV", alone = ["A", "V"]')
        if len(comparisons) > 1:
            raise ValueError(f"give one comparison, and not both {comparisons[0]} and {comparisons[1]}")
        if not comparisons and self.measure not in _HAVE_A_ZERO:
            raise ValueError('give a comparison: compare, weights or trend, like compare = ["rare", "frequent"]')
        if isinstance(self.compare, dict) and len(self.compare) != 1:
            raise ValueError('compare takes two levels of one factor, like { side = ["left", "right"] }')
        if self.measure == "erp" and not self.window:
            raise ValueError("give the window in which the ERP is read, like window = [0.15, 0.25]")
        if self.measure == "share" and not self.answer:
            raise ValueError('give the answer whose share is counted, like answer = "two"')
