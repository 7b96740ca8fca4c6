"""What a verdict on an ERP contrast holds, for a person or a group, and what may be known of the effect beforehand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared import confounds
from rtmsi.analyses.shared.requirements import most_usual_reason
from rtmsi.analyses.verdict import ChosenPlace, Effect, Verdict
from rtmsi.arrays import Bools, Floats
from rtmsi.engine.layout import Layout
from rtmsi.figures.plots import Curve
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_contrast import BumpSizes
from rtmsi.stats.sphere import dipole_maps, directions_on_head
from rtmsi.streams.channels import positions
from rtmsi.streams.chunks import Channel

ErpTest = Literal["t-test", "whitened test", "whitened and cluster-mass tests"]

_ELSEWHERE = Reason(Cause.OUTSIDE_REGION, "it lies outside the question's region")
FEWEST_ON_A_CAP = 16


def maps_of_dipoles(channels: Sequence[Channel], kinds: Sequence[str]) -> Floats | None:
    """Return dipoles × these channels, if they hold a cap."""
    is_eeg = np.equal(kinds, "eeg")
    if is_eeg.sum() < FEWEST_ON_A_CAP:
        return None
    directions = directions_on_head(np.where(is_eeg[:, None], positions(channels), np.nan))
    if directions is None:
        return None
    on_cap = ~np.isnan(directions[:, 0])
    on_cap_alone = dipole_maps(directions[on_cap])
    maps = np.zeros((len(on_cap_alone), len(on_cap)))
    maps[:, on_cap] = on_cap_alone
    return maps


@dataclass(frozen=True)
class Focus:
    """What is known of an effect beforehand."""

    channels: Collection[str] | None = None  # the only ones to read
    map: Mapping[str, float] | None = None  # by channel

    @property
    def is_region(self) -> bool:
        """Whether the question is about the plain mean of its channels."""
        return bool(self.channels) and not self.map

    def likely(self, layout: Layout) -> Floats | None:
        """Return the maps × channels that the effect may have."""
        if not self.map:
            return maps_of_dipoles(layout.channels, layout.kinds)
        known = {name.casefold(): value for name, value in self.map.items()}
        values = np.array([[known.get(name.casefold(), 0.0) for name in layout.names]])
        return np.asarray(values / max(np.abs(values).max(), 1e-30))

    def covers(self, layout: Layout) -> Bools:
        """Return the channels that the question reads. A map that is 0 on all of them leaves none."""
        wanted = {name.casefold() for name in self.channels or self.map or layout.names}
        covered = np.array([name.casefold() in wanted for name in layout.names])
        known = {name.casefold() for name, value in (self.map or {}).items() if value}
        has_map = any(name.casefold() in known for name in np.array(layout.names)[covered])
        return np.asarray(covered & (has_map or not self.map))

    def narrowed(self, layout: Layout, problems: Sequence[Reason | None]) -> list[Reason | None]:
        return [own if covered else _ELSEWHERE for covered, own in zip(self.covers(layout), problems, strict=True)]


ANYWHERE = Focus()


@dataclass(frozen=True)
class OnChannel:
    """One channel's test by itself."""

    t: float  # where it is largest
    time: float  # of that
    value: float  # of the plain difference at that time
    error: float
    p: float  # over times
    p_all_channels: float
    curve: Curve  # within the window


@dataclass(frozen=True)
class Size:
    """The mean of the plain difference over some channels and times."""

    estimate: float
    estimate_ci: tuple[float, float] | None  # None beside a difference that the plain averages are too noisy to bound
    standard_error: float
    plain_mean: float  # It differs from the estimate where the data chose the place, and the estimate is held out
    mean_channels: list[str]
    mean_window: tuple[float, float]
    mean_reference: Literal["average"] | None  # None where it is that of all other results
    mean_people: int | None  # who have those channels and times. None where all of a group do, and for one person
    unit: str
    detectable: float | None  # in a region a mean, and elsewhere a peak
    standardized: float | None = not_in_json()  # Cohen's d
    chosen: ChosenPlace | None = not_in_json()  # None in a region

    @property
    def effect(self) -> Effect:
        return Effect(self.estimate, self.estimate_ci, self.unit, self.detectable, self.standardized, self.chosen)


@dataclass(frozen=True)
class ForGroup:
    """One person's part in a test over people. They may have it where their own verdict is withheld."""

    usable: Bools  # of their channels
    used: Bools  # those of them that the question reads
    times: Floats
    means: Floats  # conditions × usable channels × times
    eye_difference: Floats  # eye rows × times
    bumps: BumpSizes | None  # of the used channels. None in a region
    before_onset: BumpSizes | None = None  # of the pooled conditions, where the contrast does not cancel that
    blinks_at_stimuli: bool = False


@dataclass(frozen=True)
class DrawnErp:
    """What the figure draws. The waveforms are means over the size's channels."""

    difference: Curve
    means: Mapping[str, Floats]  # of each condition, at the same times
    map: Floats  # the mean difference on each channel over the size's times. NaN on one that has no test
    each_row: Floats  # the value that each trial or person gives to the estimate
    is_early: bool  # then they are unfiltered, with a baseline of their own
    lost_drift: bool  # whether a drift that all conditions share was subtracted


@dataclass(frozen=True)
class ErpResult:
    """The verdict on a contrast, with all that its tables and figures show."""

    verdict: Verdict
    window: tuple[float, float] | None = None  # that was tested
    channels: Sequence[OnChannel | Reason | None] = ()  # None where a region is tested as a whole
    weights: Mapping[str, float] = field(default_factory=dict)  # of the conditions
    method: ErpTest | None = None
    whitened_p: float | None = None
    cluster_p: float | None = None
    best: int | None = None  # the strongest of the size's channels
    size: Size | None = None
    map: Floats | None = None  # for a later question to look for. NaN on a channel that has no test
    picture: DrawnErp | None = None
    for_group: ForGroup | None = None


def withheld_result(
    window: tuple[float, float] | None, channel_reasons: Sequence[Reason | None], shared_reason: Reason | None
) -> ErpResult:
    """Return a result with no test. Every channel must have a reason of its own, or else the shared one."""
    channels = [confounds.reason_for_channel(reason, shared_reason) for reason in channel_reasons]
    within_region = [reason for reason in channels if reason != _ELSEWHERE]
    reason = most_usual_reason(within_region) if within_region else shared_reason or _ELSEWHERE
    return ErpResult(Verdict(reason=reason), window, channels)
