"""Whether a pair and its parts were answered under like conditions, as the race inequality assumes.

Each check takes one person's answers, or those of everyone in a group.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from rtmsi import criteria
from rtmsi.analyses.shared.asynchrony import median_asynchrony_error
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.combinations import Inequality
from rtmsi.engine.trials.answers import Answer
from rtmsi.reasons import Cause, Reason

_BREAK = 3  # times the usual wait


def _waits(answers: Sequence[Answer], inequality: Inequality) -> tuple[Floats, Floats]:
    """Return the seconds since the last onset, less this person's usual, before the faster side and the slower."""
    waits = np.diff([answer.onset for answer in answers])
    is_known = waits > 0  # not across two runs, nor where a table gives no onsets
    if not is_known.any():
        return np.empty(0), np.empty(0)
    usual = np.median(waits[is_known])
    is_wait = is_known & (waits < _BREAK * usual)
    conditions = [answer.condition for answer in answers[1:]]
    faster, slower = (np.isin(conditions, side) & is_wait for side in (inequality.faster, inequality.slower))
    return waits[faster] - usual, waits[slower] - usual


def unequal_foreperiods(people: Sequence[Sequence[Answer]], inequality: Inequality) -> Reason | None:
    """People answer faster after a longer wait."""
    together, alone = (np.concatenate(side) for side in zip(*(_waits(own, inequality) for own in people), strict=True))
    if min(len(together), len(alone)) < criteria.MIN_TRIALS:
        return None
    gap = float(together.mean() - alone.mean())
    error = math.sqrt(together.var(ddof=1) / len(together) + alone.var(ddof=1) / len(alone))
    if abs(gap) <= max(criteria.RACE_FAIRNESS_Z * error, criteria.NEGLIGIBLE_FOREPERIOD_S):
        return None
    return Reason(
        Cause.UNEQUAL_FOREPERIODS,
        f"{' and '.join(inequality.faster)} came {abs(gap):.2f} s {'later' if gap > 0 else 'sooner'} after the last "
        f"trial than {' and '.join(inequality.slower)}, which changes RTs by itself. Draw all intervals alike",
    )


def _may_slow_the_next(people: Sequence[Sequence[Answer]], inequality: Inequality) -> bool:
    """Return whether the single conditions hint at slower answers after the pair, or are too few to tell."""
    after_pair: list[float] = []
    after_others: list[float] = []
    for answers, name in itertools.product(people, inequality.slower):
        trials = [(last, answer) for last, answer in itertools.pairwise(answers) if answer.condition == name]
        if trials:
            # Ranks keep the misses in, and put all people and conditions on one scale.
            rts = np.array([answer.correct_rt for _, answer in trials])
            in_order = np.sort(rts)
            ranks = (in_order.searchsorted(rts, "left") + in_order.searchsorted(rts, "right")) / (2 * len(rts))
            for (last, _), rank in zip(trials, ranks, strict=True):
                (after_pair if last.condition == inequality.faster[0] else after_others).append(rank)
    if min(len(after_pair), len(after_others)) < criteria.MIN_TRIALS:
        return True
    error = math.sqrt(sum(np.var(side, ddof=1) / len(side) for side in (after_pair, after_others)))
    return bool(np.mean(after_pair) - np.mean(after_others) > criteria.SLOWING_Z * error)


def unequal_predecessors(people: Sequence[Sequence[Answer]], inequality: Inequality) -> Reason | None:
    """A trial can slow the next one. Too few repeats of the pair would then spare the pair alone."""
    pair = inequality.faster[0]
    counts = np.zeros((2, 2))  # after the pair or not × the pair or its parts
    for answers in people:
        for last, answer in itertools.pairwise(answers):
            if answer.condition == pair or answer.condition in inequality.slower:
                counts[int(last.condition != pair), int(answer.condition != pair)] += 1
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    if expected.min() < criteria.MIN_TRIALS / 2 or counts[0, 0] > expected[0, 0] / 2:
        return None
    if special.chdtrc(1, ((counts - expected) ** 2 / expected).sum()) >= criteria.RACE_FAIRNESS_P:
        return None
    if not _may_slow_the_next(people, inequality):
        return None
    together, alone = counts[0] / counts.sum(axis=0)
    return Reason(
        Cause.UNEQUAL_PREDECESSORS,
        f"{pair} followed {pair} in {together:.0%} of its trials, and {' and '.join(inequality.slower)} followed it in "
        f"{alone:.0%}. They seem slower after it, which passes for a violation. Shuffle all trials at once",
    )


def head_start(people: Sequence[Sequence[Answer]], inequality: Inequality) -> Reason | None:
    """A sense that comes sooner than the bound allows for can pass it alone. One that comes later cannot."""
    for answers in people:
        error = median_asynchrony_error(answers, inequality.faster)
        if error < 0:
            cause = f"a sensor shows one stimulus {-error * 1000:.0f} ms before its place in the pair"
            return Reason(Cause.STIMULUS_OFFSET, f"{cause}. Run rtmsi calibrate")
    return None


def unfairness(people: Sequence[Sequence[Answer]], inequality: Inequality) -> Reason | None:
    checks = (unequal_foreperiods, unequal_predecessors, head_start)
    return next(filter(None, (check(people, inequality) for check in checks)), None)
