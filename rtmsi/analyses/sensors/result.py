"""The results of Jenkins's analyses."""

from dataclasses import dataclass, field

from rtmsi.analyses.results import Results, merged, not_in_json
from rtmsi.arrays import Floats
from rtmsi.reasons import Reason


@dataclass(frozen=True)
class SelectedSensors:
    group: str
    channels: list[str]
    polarity: list[str]  # "source" or "sink"
    reason: Reason | None  # why none are selected, so that the group is its whole region


@dataclass(frozen=True)
class GroupPower:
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
class Amplitudes:
    amplitude: float
    sum_amplitude: float
    difference: float  # the length of AV − (A + V), which counts phase too
    p_all_channels: float


@dataclass(frozen=True)
class AdditivityRow:
    redundant: str
    channel: str
    frequency: float
    significant: bool  # over all channels and frequencies
    p: float | None
    reason: Reason | None
    amplitudes: Amplitudes | None = merged()


@dataclass(frozen=True)
class ChangeOfSize:
    """How much larger the pair's response is than the sum."""

    estimate: float
    estimate_ci: tuple[float, float]
    unit: str
    detectable: float
    share_of_sum: float
    phase_change_deg: float


@dataclass(frozen=True)
class AdditivityVerdict:
    """Over all channels and frequencies."""

    redundant: str
    significant: bool
    p: float | None
    reason: Reason | None
    best_channel: str | None = None
    frequency: float | None = None
    sequential_at: int | None = None  # in trials of the pair and its parts
    size: ChangeOfSize | None = merged()
    by_frequency: dict[float, ChangeOfSize] = field(default_factory=dict, metadata={"json": "never"})


@dataclass(frozen=True)
class SensorResult:
    """None where the paradigm does not ask for a part."""

    selected: list[SelectedSensors] | None = None
    groups: list[GroupRow] | None = None
    onsets: list[OnsetResponse] | None = None
    additivity: list[AdditivityRow] | None = None
    verdicts: list[AdditivityVerdict] | None = None


def result_of(results: Results) -> SensorResult:
    return results.tested(SensorResult) or SensorResult()
