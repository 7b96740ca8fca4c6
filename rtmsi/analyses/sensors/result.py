"""The results of Jenkins's analyses."""

from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.analyses.results import Results, merged, not_in_json
from rtmsi.arrays import Complexes, Floats
from rtmsi.engine.layout import Layout
from rtmsi.reasons import Reason


@dataclass(frozen=True)
class SelectedSensors:
    group: str
    channels: list[str]
    polarity: list[str]  # "source" or "sink"
    reason: Reason | None  # why none are selected, so that the group is its whole region


@dataclass(frozen=True)
class GroupPower:
    """The power of one condition's average at one harmonic, as a mean over a group of sensors."""

    group: str  # like occipital-left
    condition: str
    frequency: float
    harmonic: int
    channels: int
    n: int
    power_db: float | None
    f_ratio: float
    f_p: float
    sum_power_db: float | None  # of the summed single conditions
    detected: bool
    selected: bool  # by a pretest or by name; or else the group is a whole region
    # The pair's amplitude and the sum's, both along the phase that they share, so that noise adds to neither.
    along_phase: tuple[float, float] | None = not_in_json()


@dataclass(frozen=True)
class GroupRow:
    reason: Reason | None  # why there are no groups
    power: GroupPower | None = merged()


@dataclass(frozen=True)
class OnsetResponse:
    condition: str
    peak_times: Floats
    peak_rms: Floats
    times: Floats = not_in_json()
    rms: Floats = not_in_json()


@dataclass(frozen=True)
class SensorResult:
    """Each part is None unless the paradigm asks for it."""

    selected: list[SelectedSensors] | None = None
    groups: list[GroupRow] | None = None
    onsets: list[OnsetResponse] | None = None

    @property
    def powers(self) -> list[GroupPower]:
        return [row.power for row in self.groups or [] if row.power]


class PowerSpectrum(NamedTuple):
    hz: Floats
    power: Floats


@dataclass(frozen=True)
class PersonSensors:
    """What a group keeps of one person."""

    result: SensorResult
    layout: Layout
    pairs: list[str]  # the conditions with two modulated stimuli that also come alone
    means: dict[str, dict[float, Complexes]]  # each channel's coefficient, by condition and frequency
    spectra: dict[str, dict[str, PowerSpectrum]]  # of the average, by condition and area


def result_of(results: Results) -> SensorResult:
    return results.tested(SensorResult) or SensorResult()
