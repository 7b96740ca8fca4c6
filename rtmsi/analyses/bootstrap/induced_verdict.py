"""The test over people of whether a pair induces more power than the sum of its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.bootstrap.induced import Induced
from rtmsi.analyses.shared.confounds import IN_BLOCKS
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.statistical_tests import INDUCED_CONJUNCTION, ONE_SAMPLE_T
from rtmsi.analyses.verdict import Effect, Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA, MIN_TRIALS
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_sample import mean_of_known
from rtmsi.stats.erp_size import held_out_interval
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
_NOT_MEASURED = Reason(Cause.TOO_FEW_TRIALS, "they lack the pair, or its wavelets do not fit their recording")
_TOO_FEW_TRIALS = Reason(Cause.TOO_FEW_TRIALS, f"no shared channel has {MIN_TRIALS} trials of each condition")
_OTHER_WAVELETS = Reason(Cause.OTHER_FREQUENCY, "their wavelets have other times or frequencies than the others'")
_SIZE = (
    "The size of the induced power is cross-validated: each person is measured on the channel that is clearest in the "
    "other people (Esterman et al., 2010)."
)
_WHY_TEST_DIFFERS = "the size is cross-validated, and its interval allows for the choice of the channel"


@dataclass(frozen=True)
class GroupInduced:
    verdict: Verdict
    average: Induced  # Its planes are the mean over people, on the channels that all of them have.
    best: int  # the clearest of those channels
    held_out_power: Mapping[str, Floats]  # each subject's A, V and AV, on the channel that the others chose

    @property
    def best_channel(self) -> str:
        return self.average.channels[self.best]


class _Comparison(NamedTuple):
    """The one-sided test of whether the pair's power exceeds another."""

    excess: Floats  # people × channels, and NaN where a person has too few trials
    p: Floats  # of each channel, corrected over channels


def judge_induced(redundant: str, results: Mapping[str, BootstrapResult]) -> GroupInduced | None:
    """Return the verdict on one pair, from the results by subject. It is None if no channel is left to test."""
    people, left_out = _participants(redundant, results)
    if not people:
        return None
    reason = too_few_people(len(people))
    if not reason and not is_counterbalanced([results[subject].lateness[redundant] for subject in people]):
        reason = IN_BLOCKS

    everyone = list(people.values())
    power = np.array([person.power for person in everyone])  # people × (A, V, AV) × channels
    if reason:
        verdict = Verdict(reason=reason)
        best = int(np.nanargmax(mean_of_known(_over_sum(power), axis=0)))
    else:
        verdict, best = _test(power)
    held_out = _held_out_power(power)
    excesses = _over_sum(held_out).tolist()
    verdict = replace(
        verdict,
        n=len(people),
        effect=_effect(excesses, _known(_over_sum(power)[:, best])),
        notes=(_SIZE,),
        each_person=dict(zip(people, excesses, strict=True)),
        left_out=left_out,
        smallest_p=1 / (1 + len(people_sign_flips(len(people)))),
    )
    average = replace(everyone[0], planes=_mean_planes(everyone))
    return GroupInduced(verdict, average, best, held_out_power=dict(zip(people, held_out, strict=True)))


def _participants(
    redundant: str, results: Mapping[str, BootstrapResult]
) -> tuple[dict[str, Induced], dict[str, Reason]]:
    """Return those who can be tested, on the channels that all of them have, and why anyone else cannot."""
    measured: dict[str, Induced] = {}
    left_out = {}
    for subject, result in results.items():
        induced = result.induced.get(redundant)
        first = next(iter(measured.values()), induced)
        if not induced or not first:
            left_out[subject] = _NOT_MEASURED
        elif np.isnan(induced.power).all():
            left_out[subject] = _TOO_FEW_TRIALS
        elif induced.planes.shape[2:] != first.planes.shape[2:]:
            left_out[subject] = _OTHER_WAVELETS
        else:
            measured[subject] = induced

    channels = _common_channels(list(measured.values()))
    people = {}
    for subject, induced in measured.items():
        on_common_channels = induced.on_channels(channels)
        if np.isnan(on_common_channels.power).all():
            left_out[subject] = _TOO_FEW_TRIALS
        else:
            people[subject] = on_common_channels
    return people, left_out


def _common_channels(people: Sequence[Induced]) -> list[str]:
    channels = people[0].channels if people else []
    for person in people:
        channels = [channel for channel in channels if channel in person.channels]
    return channels


def _mean_planes(people: Sequence[Induced]) -> Floats:
    """Average each point over the people who have it."""
    planes = np.array([person.planes for person in people])
    counts = (~np.isnan(planes)).sum(axis=0)
    return np.asarray(np.nansum(planes, axis=0) / np.maximum(counts, 1))


def _over_sum(power: Floats) -> Floats:
    """Return AV − (A + V), from an array whose second axis holds A, V and AV."""
    return np.asarray(power[:, 2] - power[:, 0] - power[:, 1])


def _known(values: Floats) -> list[float]:
    return list(values[~np.isnan(values)].tolist())


def _against_parts(power: Floats) -> list[_Comparison]:
    first, second, both = power.transpose(1, 0, 2)
    return [_compare(both - first), _compare(both - second)]


def _test(power: Floats) -> tuple[Verdict, int]:
    """Return the verdict and its channel, from people × (A, V, AV) × channels.

    The pair must exceed the sum and each part, so a channel's p is the largest of these comparisons'.
    """
    over_sum = _over_sum(power)
    against_parts = _against_parts(power)
    comparisons = [_compare(over_sum), *against_parts]
    best = _clearest_first(comparisons, over_sum)[0]
    if _conjunction_p(comparisons)[best] <= ALPHA:
        # A drop that any stimulus causes is in the sum twice, and lifts the pair over it by the drop's size.
        beyond_any_drop = _compare(over_sum - _DEEPEST_DROP)
        if _conjunction_p([beyond_any_drop, *against_parts]).min() > ALPHA:
            return Verdict(reason=_COMMON_DROP), best
        comparisons.append(beyond_any_drop)
        best = _clearest_first(comparisons, over_sum)[0]

    p = float(_conjunction_p(comparisons)[best])
    on_best_channel = _known(over_sum[:, best])
    if len(on_best_channel) < 2:
        return Verdict(reason=too_few_people(len(on_best_channel))), best
    # The statistic is the t of the comparison that gave p. Where several did, it is the smallest.
    deciding = [comparison for comparison in comparisons if comparison.p[best] == p]
    t = min(one_sample_t(_known(comparison.excess[:, best])).statistic for comparison in deciding)
    standard = Verdict.of_linear_test(ONE_SAMPLE_T, one_sample_t(on_best_channel), unit="")
    return Verdict(test=INDUCED_CONJUNCTION, statistic=t, df=standard.df, p=p, standard=standard), best


def _compare(excess: Floats) -> _Comparison:
    """Test people × channels by sign flips. Σd / √Σd² stands in for t, since it orders the draws as t does."""
    flips = with_identity_flip(people_sign_flips(len(excess)))
    known = np.nan_to_num(excess)  # A 0 adds nothing to either sum, so each channel is of those who have it.
    scaled = known / np.maximum(np.linalg.norm(known, axis=0), 1e-30)
    sums = flips @ scaled  # (1 + draws) × channels
    null = sums[1:].max(axis=1, keepdims=True)
    return _Comparison(excess, permutation_p(null, sums[0]))


def _conjunction_p(comparisons: Sequence[_Comparison]) -> Floats:
    return np.asarray(np.max([comparison.p for comparison in comparisons], axis=0))


def _clearest_first(comparisons: Sequence[_Comparison], over_sum: Floats) -> list[int]:
    """Return the channels in the order of their p. Among equals, the one that most exceeds the sum comes first."""
    p_values = _conjunction_p(comparisons)
    mean_excess = np.nan_to_num(mean_of_known(over_sum, axis=0), nan=-np.inf)
    return sorted(range(len(p_values)), key=lambda channel: (p_values[channel], -mean_excess[channel]))


def _held_out_power(power: Floats) -> Floats:
    """Return people × (A, V, AV): each person on that of their channels which is clearest in the other people."""
    held_out = []
    for person, of_person in enumerate(power):
        others = np.delete(power, person, axis=0)
        channels = list(range(power.shape[2]))
        if len(others):
            over_sum = _over_sum(others)
            channels = _clearest_first([_compare(over_sum), *_against_parts(others)], over_sum)
        measured = [channel for channel in channels if not np.isnan(of_person[:, channel]).any()]
        held_out.append(of_person[:, measured[0]])
    return np.array(held_out)


def _effect(held_out: Sequence[float], on_best_channel: Sequence[float]) -> Effect:
    """Return the mean of people's cross-validated excesses over the sum."""
    if len(on_best_channel) < 2:
        return Effect(float(np.mean(held_out)), interval=None, unit="")
    mean = one_sample_t(held_out)
    return Effect(
        estimate=mean.estimate,
        interval=held_out_interval(mean, one_sample_t(on_best_channel)),
        unit="",
        standardized=mean.effect_size,
        why_test_differs=_WHY_TEST_DIFFERS,
    )
