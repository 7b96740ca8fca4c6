"""The test over people of whether a pair induces more power than the sum of its parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.bootstrap.induced import Induced
from rtmsi.analyses.shared.confounds import IN_BLOCKS
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.statistical_tests import INDUCED_CONJUNCTION
from rtmsi.analyses.verdict import Effect, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.groups import mean_with_interval
from rtmsi.stats.linear import one_sample_t
from rtmsi.stats.order import is_counterbalanced
from rtmsi.stats.resampling import people_sign_flips, permutation_p, with_identity_flip

METHOD = "Induced power was the wavelet power about each condition's mean, over its baseline."
_DEEPEST_DROP = 1.0  # all of the baseline's power
_COMMON_DROP = Reason(
    Cause.COMMON_DROP,
    "the pair exceeds the sum by less than the baseline's power. A drop of the ongoing rhythm after any "
    "stimulus, hidden under each sense's own burst, would give that too",
)


@dataclass(frozen=True)
class GroupInduced:
    verdict: Verdict
    average: Induced  # Its planes are the mean over people, on the channels that all of them have.
    best: int  # the clearest of those channels

    @property
    def best_channel(self) -> str:
        return self.average.channels[self.best]


class _Comparison(NamedTuple):
    """The one-sided test of whether the pair's power exceeds another."""

    excess: Floats  # people × channels
    p: Floats  # of each channel, corrected over channels


def judge_induced(redundant: str, results: Sequence[BootstrapResult]) -> GroupInduced | None:
    """Return the verdict on one pair, or None if the people have no channel in common."""
    people = _on_common_channels([result.induced[redundant] for result in results])
    if not people:
        return None
    reason = too_few_people(len(people))
    if not reason and not is_counterbalanced([result.lateness[redundant] for result in results]):
        reason = IN_BLOCKS
    verdict, best = _verdict(np.array([person.power for person in people]), reason)
    return GroupInduced(verdict, replace(people[0], planes=_mean_planes(people)), best)


def _on_common_channels(people: Sequence[Induced]) -> list[Induced]:
    """Return the people whose planes have the shape of the first person's, on the channels that everyone has."""
    channels = people[0].channels
    for person in people:
        channels = [channel for channel in channels if channel in person.channels]
    if not channels:
        return []
    plane_shape = people[0].planes.shape[2:]
    return [person.on_channels(channels) for person in people if person.planes.shape[2:] == plane_shape]


def _mean_planes(people: Sequence[Induced]) -> Floats:
    """Average each point over the people who have it."""
    planes = np.array([person.planes for person in people])
    counts = (~np.isnan(planes)).sum(axis=0)
    return np.asarray(np.nansum(planes, axis=0) / np.maximum(counts, 1))


def _verdict(power: Floats, reason: Reason | None) -> tuple[Verdict, int]:
    """Return the verdict and its channel, from people × (A, V, AV) × channels. With a reason there is no test.

    The pair must exceed the sum and each part, so a channel's p is the largest of these comparisons'.
    """
    first, second, both = power.transpose(1, 0, 2)
    over_sum = np.nan_to_num(both - first - second)
    if reason:
        best = int(over_sum.mean(axis=0).argmax())
        return _untested_verdict(over_sum[:, best]).withheld(reason), best

    first, second, both = np.nan_to_num(power).transpose(1, 0, 2)
    against_parts = [_compare(both - first), _compare(both - second)]
    comparisons = [_compare(both - first - second), *against_parts]
    best = _clearest_channel(comparisons, over_sum)
    if _conjunction_p(comparisons)[best] <= ALPHA:
        # A drop that any stimulus causes is in the sum twice, and lifts the pair over it by the drop's size.
        beyond_any_drop = _compare(both - first - second - _DEEPEST_DROP)
        if _conjunction_p([beyond_any_drop, *against_parts]).min() > ALPHA:
            return _untested_verdict(over_sum[:, best]).withheld(_COMMON_DROP), best
        comparisons.append(beyond_any_drop)
        best = _clearest_channel(comparisons, over_sum)

    p = float(_conjunction_p(comparisons)[best])
    # The statistic is the t of the comparison that gave p. Where several did, it is the smallest.
    deciding = [comparison for comparison in comparisons if comparison.p[best] == p]
    t = min(one_sample_t(comparison.excess[:, best].tolist()).statistic for comparison in deciding)
    return replace(_untested_verdict(over_sum[:, best]), test=INDUCED_CONJUNCTION, statistic=t, p=p), best


def _compare(excess: Floats) -> _Comparison:
    """Test people × channels by sign flips. Σd / √Σd² stands in for t, since it orders the draws as t does."""
    flips = with_identity_flip(people_sign_flips(len(excess)))
    scaled = excess / np.maximum(np.linalg.norm(excess, axis=0), 1e-30)
    sums = flips @ scaled  # (1 + draws) × channels
    null = sums[1:].max(axis=1, keepdims=True)
    return _Comparison(excess, permutation_p(null, sums[0]))


def _conjunction_p(comparisons: Sequence[_Comparison]) -> Floats:
    return np.asarray(np.max([comparison.p for comparison in comparisons], axis=0))


def _clearest_channel(comparisons: Sequence[_Comparison], over_sum: Floats) -> int:
    """Return the channel with the smallest p. Among equals, it is the one that most exceeds the sum."""
    p_values = _conjunction_p(comparisons)
    mean_excess = over_sum.mean(axis=0)
    return min(range(len(p_values)), key=lambda channel: (p_values[channel], -mean_excess[channel]))


def _untested_verdict(over_sum: Floats) -> Verdict:
    """Return a verdict that holds only the effect, from each person's excess over the sum on one channel."""
    n = len(over_sum)
    values = over_sum.tolist()
    mean, interval = mean_with_interval(values)
    d_z = one_sample_t(values).effect_size if n > 1 else None
    smallest_p = 1 / (1 + len(people_sign_flips(n)))
    return Verdict(n=n, effect=Effect(mean, interval, unit="", standardized=d_z), smallest_p=smallest_p)
