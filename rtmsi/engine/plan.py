"""What to compute, settled from the user's options and what the recording says of itself."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rtmsi.design.analysis import Analysis, window_problem
from rtmsi.design.combinations import BY_NAME, Family
from rtmsi.design.paradigm import Paradigm, load_paradigm
from rtmsi.design.toml_files import validate
from rtmsi.errors import RtmsiError
from rtmsi.streams.protocol import Session

_RESPONSE_DEADLINE_S = 3.0


@dataclass(frozen=True)
class Options:
    paradigm: str | Path | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    frequencies: Sequence[float] = ()
    harmonics: int | None = None
    window: tuple[float, float] | None = None
    channels: Sequence[str] = ()
    reject: bool = True
    stream: str | None = None
    markers: str | None = None
    responses: Sequence[str] = ()
    unit: str | None = None
    mains: int | None = None
    band: tuple[float, float] | None = None
    contrast: tuple[str, str] | None = None
    sensor_groups: Mapping[str, Sequence[str]] = field(default_factory=dict)  # from pretests
    plain: bool = False  # only epochs are wanted, without the paradigm's filters and tests


@dataclass(frozen=True)
class Plan:
    options: Options
    session: Session | None
    paradigm: Paradigm | None
    analysis: Analysis  # with the options applied; steady-state conditions may be empty, meaning all

    @property
    def mains(self) -> tuple[float, ...]:
        amplifier = self.session.rig.amplifier if self.session else None
        known = self.options.mains or (amplifier.mains_hz if amplifier else None)
        return (known,) if known else (50, 60)

    @property
    def unit(self) -> str | None:
        amplifier = self.session.rig.amplifier if self.session else None
        return self.options.unit or (amplifier.unit if amplifier else None)

    @property
    def rejects_late_trials(self) -> bool:
        return self.options.reject and not (self.session and self.session.rig.late_trials == "keep")

    @property
    def expects_responses(self) -> bool:
        return bool(self.options.responses or (self.session and self.paradigm and self.paradigm.has_task))

    @property
    def rt_window(self) -> tuple[float, float] | None:
        return self.paradigm.response.window if self.paradigm else None

    @property
    def deadline(self) -> float:
        return self.paradigm.response.deadline if self.paradigm else _RESPONSE_DEADLINE_S

    @property
    def conditions(self) -> list[str]:
        """Those known in advance."""
        named = self.options.events.values() or (self.paradigm.conditions if self.paradigm else ())
        return list(dict.fromkeys(named))

    @property
    def answered(self) -> Family:
        return self.paradigm.family(respond=True) if self.paradigm else BY_NAME

    @property
    def evoking(self) -> Family:
        """The conditions whose responses are compared: those without a motor response, if they form a pair."""
        if not self.paradigm:
            named = {name: own for name, own in BY_NAME.members.items() if name in (self.conditions or [name])}
            return BY_NAME._replace(members=named)
        passive = self.paradigm.family(respond=False)
        return passive if passive.pairs else self.answered

    @property
    def contrasts(self) -> dict[str, dict[str, float]]:
        spec = self.analysis.contrasts
        return spec.weights | self.evoking.contrasts if spec else {}

    def is_steady(self, condition: str) -> bool:
        spec = self.analysis.steady_state
        return spec is not None and (not spec.conditions or condition in spec.conditions)

    def driven(self, condition: str) -> Collection[float]:
        """The frequencies at which this condition is modulated; all of them where that is unknown."""
        analysed = self.analysis.steady_state.frequencies if self.analysis.steady_state else ()
        known = self.paradigm and condition in self.paradigm.conditions
        own = self.paradigm.modulation_frequencies(condition) if self.paradigm and known else ()
        return [frequency for frequency in analysed if frequency in own] or analysed

    def span(self, condition: str | None = None) -> tuple[float, float]:
        """The epoch of this condition, or the longest of any."""
        tmin, tmax = self.analysis.epoch
        spec = self.analysis.steady_state
        if spec and (condition is None or self.is_steady(condition)):
            return min(tmin, spec.window[0]), max(tmax, spec.window[1])
        return tmin, tmax


def refuse_repeats(paths: Sequence[Path]) -> None:
    if not paths:
        raise RtmsiError("Name at least one file.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise RtmsiError("A file is named twice, which would count its trials twice. Name each once.")


def make_plan(options: Options, session: Session | None) -> Plan:
    paradigm = load_paradigm(options.paradigm) if options.paradigm else session.paradigm if session else None
    analysis = (paradigm.analysis if paradigm else Analysis()).model_dump()
    steady = paradigm.steady_state.model_dump() if paradigm and paradigm.steady_state else {}
    if options.plain:
        analysis, steady = Analysis().model_dump() | {"reject": analysis["reject"] | {"window": None, "z": None}}, {}
    if not all(0 < frequency < math.inf for frequency in options.frequencies):
        raise RtmsiError("--frequency must be above 0 Hz.")
    if options.mains not in (None, 50, 60):
        raise RtmsiError(f"--mains is 50 or 60; found {options.mains}.")
    if options.window and not -60 <= options.window[0] < options.window[1] < math.inf:
        raise RtmsiError("--window takes seconds from the marker, the earlier first, like --window 0.5 2.5.")
    if options.frequencies:
        steady["frequencies"] = tuple(dict.fromkeys(options.frequencies))
    if steady:
        if options.window:
            steady["window"] = options.window
        if options.harmonics:
            steady["harmonics"] = options.harmonics
        if options.events and not options.paradigm:
            steady["conditions"] = ()
        if "window" not in steady:
            raise RtmsiError("--frequency needs the time of the steady response, like --window 0.5 2.5.")
        if problem := window_problem(steady["window"], min(steady["frequencies"])):
            raise RtmsiError(f"--window {problem}.")
        analysis["steady_state"] = steady
    elif options.window:
        start, stop = options.window
        analysis["epoch"] = (start if start < 0 else analysis["epoch"][0], stop)
    start, stop = analysis["epoch"]
    if paradigm is None and not options.plain and start < 0 < stop - 0.05:  # where markers turn out to be A, V and AV
        analysis |= {"additive": {"window": (0, min(stop, 0.3))}, "contrasts": {}}
    if options.band:
        analysis["preprocess"] |= {"highpass": options.band[0] or None, "lowpass": options.band[1] or None}
    if options.contrast:
        weights = {" − ".join(options.contrast): dict(zip(options.contrast, (1, -1), strict=True))}
        analysis["contrasts"] = (analysis["contrasts"] or {}) | {"weights": weights}
    if options.sensor_groups:
        analysis["sensors"] = {"groups": options.sensor_groups}
    return Plan(options, session, paradigm, validate(Analysis, analysis, "The analysis options"))
