"""Permutation tests that share their draws, and can therefore be combined and corrected together.

Each array has one value for each draw, and the observation is the first draw.
"""

from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.stats.resampling import TIE, permutation_p

_TAIL_QUANTILE = 0.75  # the draws above it show how quickly the tail falls
_FURTHEST = 30.0  # in scales of the tail. It keeps a level above 0


def tail_levels(statistic: Floats) -> Floats:
    """Return each draw's level: the share of draws that reach its statistic.

    Eight people have only 128 different two-sided flips, so the largest draws of several tests would all tie at 1/128.
    The largest draw therefore gets a lower level the further it leads, as in an exponential tail. That only orders the
    draws. Every p is still a count of draws, and so stays exact.
    """
    ordered = np.sort(statistic)
    reaching = len(ordered) - np.searchsorted(ordered, statistic - TIE * np.abs(statistic))
    levels = reaching / len(ordered)

    is_largest = reaching == reaching.min()
    others = statistic[~is_largest]
    if not len(others):
        return np.asarray(levels)
    tail_start = np.quantile(others, _TAIL_QUANTILE, method="lower")
    tail_scale = (others[others >= tail_start] - tail_start).mean()
    lead = (ordered[-1] - others.max()) / max(tail_scale, 1e-30)
    # With no lead it has the level of the next draw, which is twice its own. Chance gives a lead that halves that.
    levels[is_largest] *= 2 * np.exp(-min(lead, _FURTHEST))
    return np.asarray(np.minimum(levels, 1))


def levels_of_either(tests: Sequence[Floats]) -> Floats:
    """Combine the levels of several tests of one question, by the smallest in each draw (Tippett's rule)."""
    if len(tests) == 1:
        return tests[0]
    return tail_levels(-np.log(np.min(tests, axis=0)))


def p_of_levels(levels: Floats) -> float:
    """Return the share of draws whose level is as low as the observation's."""
    return float(permutation_p(-levels[1:], -levels[0]))


def smallest_p_of(levels: Floats) -> float:
    """Return the p that the test would give if the observation were its most extreme draw."""
    return float(np.mean(levels <= levels.min() * (1 + TIE)))


def step_down(p_values: Sequence[float], levels: Sequence[Floats | None]) -> list[float]:
    """Adjust p-values so that those at or under α hold α together.

    Tests that have `levels` from the same draws are corrected by the smallest level in each draw (Westfall & Young,
    1993). Each of the others adds its share by Bonferroni's bound, so with no levels at all this is Holm's method.
    """
    observed = [p if own is None else float(own[0]) for p, own in zip(p_values, levels, strict=True)]
    remaining = sorted(range(len(observed)), key=observed.__getitem__)
    adjusted = [1.0] * len(observed)
    highest_so_far = 0.0
    while remaining:
        level = observed[remaining[0]]
        permuted = [own for k in remaining if (own := levels[k]) is not None]
        chance = (len(remaining) - len(permuted)) * level
        if permuted:
            chance += float(np.mean(np.min(permuted, axis=0) <= level * (1 + TIE)))
        highest_so_far = min(max(highest_so_far, chance), 1.0)
        adjusted[remaining.pop(0)] = highest_so_far
    return adjusted
