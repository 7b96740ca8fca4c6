"""Mean RTs and the redundancy gain, each with its variance.

The smaller of two sample means is too small, so the plain gain reads low where the senses are about equally fast. No
estimator is unbiased. Choosing the faster sense on half of the trials and measuring it on the others errs the other
way. A gain is therefore tested with both, and only what holds with both is concluded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.trials.answers import Answers
from rtmsi.stats.linear import Cell, LinearTest, holding_with_both, mean_of, one_sample_t, weighted_sum

_SPLITS = 40  # their mean has less noise than one split


def mean_rt(answers: Answers, condition: str) -> Cell:
    """Return the mean of the hits, in seconds. It takes two of them."""
    rts = answers.valid(condition)
    if not answers.trim:
        return mean_of(rts)
    # Trimmed RTs scatter less than their mean does, so its variance comes from the winsorized ones (Yuen, 1974).
    hits = np.array([rt for rt in answers.rts[condition] if answers.is_hit(rt)])
    winsorized = mean_of(np.clip(hits, rts.min(), rts.max()))
    kept_share = 1 - 2 * answers.trim / 100
    return mean_of(rts)._replace(variance=winsorized.variance / kept_share**2)


class FasterSense(NamedTuple):
    condition: str
    delay: float  # how late it comes within the pair
    shortfall: float  # how much later the faster sense is when it is chosen and measured on different trials


def faster_sense(answers: Answers, pair: Pair) -> FasterSense:
    """Each single condition must have two hits."""
    samples = [answers.valid(name) + delay for name, delay in zip(pair.singles, pair.delays, strict=True)]
    faster = int(np.argmin([rts.mean() for rts in samples]))

    rng = np.random.default_rng(0)
    halves = np.zeros((2, 2, _SPLITS))  # senses × halves × splits
    for sense, rts in enumerate(samples):
        shuffled = rng.permuted(np.tile(rts, (_SPLITS, 1)), axis=1)
        halves[sense] = [half.mean(axis=1) for half in np.array_split(shuffled, 2, axis=1)]
    chosen = halves.argmin(axis=0)
    measured = np.take_along_axis(halves[:, ::-1], chosen[None], axis=0)
    return FasterSense(pair.singles[faster], pair.delays[faster], float(measured.mean() - samples[faster].mean()))


class Gain(NamedTuple):
    """By both estimators, in seconds."""

    plain: LinearTest
    cross_validated: LinearTest


def redundancy_gain(answers: Answers, pair: Pair) -> Gain | None:
    """Return None unless each condition has two hits."""
    if min(len(answers.valid(name)) for name in pair.conditions) < 2:
        return None
    faster = faster_sense(answers, pair)
    terms = [(1.0, mean_rt(answers, faster.condition)), (-1.0, mean_rt(answers, pair.redundant))]
    return Gain(weighted_sum(terms, faster.delay), weighted_sum(terms, faster.delay + faster.shortfall))


def gain_over_people(gains: Sequence[Gain]) -> LinearTest:
    plain = one_sample_t([gain.plain.estimate for gain in gains])
    return holding_with_both(plain, one_sample_t([gain.cross_validated.estimate for gain in gains]))
