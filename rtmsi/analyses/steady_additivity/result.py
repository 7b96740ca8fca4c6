"""The rows of a person's test of steady-state additivity."""

from dataclasses import dataclass, field

from rtmsi.analyses.results import Results, merged, not_in_json
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Complexes
from rtmsi.reasons import Reason


@dataclass(frozen=True)
class Amplitudes:
    amplitude: float
    sum_amplitude: float
    difference: float  # the length of AV − (A + V), which counts phase too
    p_all_channels: float | None  # corrected over all channels and frequencies


@dataclass(frozen=True, kw_only=True)
class ChannelAdditivity:
    """One pair, on one channel and at one frequency."""

    redundant: str
    channel: str
    frequency: float
    significant: bool = False  # after the correction over all channels and frequencies
    p: float | None = None  # of Hotelling's test, uncorrected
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
    sum_amplitude: float = not_in_json()  # that the pair's response would have with no change


@dataclass(frozen=True)
class Phasors:
    """The coefficients on one channel and at one frequency, at the phases that the stimuli have in the pair."""

    pair_trials: Complexes
    single_means: dict[str, complex]
    unit: str


@dataclass(frozen=True, kw_only=True)
class PairAdditivity:
    """One pair, over all channels and frequencies."""

    redundant: str
    significant: bool = False
    p: float | None = None
    reason: Reason | None
    best_channel: str | None = None
    frequency: float | None = None
    sequential_at: int | None = None  # in trials of the pair and its parts
    size: ChangeOfSize | None = merged()  # on that channel and at that frequency
    by_frequency: dict[float, ChangeOfSize] = field(default_factory=dict, metadata={"json": "never"})
    phasors: Phasors | None = field(default=None, metadata={"json": "never"})  # there too
    verdict: Verdict = not_in_json()


@dataclass(frozen=True)
class SteadyAdditivity:
    channels: list[ChannelAdditivity] | None  # None until the test has run
    pairs: list[PairAdditivity]


def additivity_of(results: Results) -> SteadyAdditivity:
    return results.tested(SteadyAdditivity) or SteadyAdditivity(channels=None, pairs=[])
