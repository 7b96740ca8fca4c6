"""Permutation tests that share their draws, and can therefore be combined and corrected together.

Each array has one value for each draw, and the observation is the first draw.
"""

from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.stats.resampling import TIE, permutation_p

_TAIL_QUANTILE = 0.75  # The draws above this quantile show how quickly the tail falls.
_LARGEST_LEAD = 30.0  # This limit, in scales of the tail, keeps a level above 0.


def tail_levels(statistic: Floats) -> Floats:
    """Return each draw's level: the share of draws that reach its statistic.

    Eight people have only 128 different two-sided flips, so the largest draws of several tests would all tie at 1/128.
    The largest draw therefore gets a lower level the further it leads, as in an exponential tail. That only orders the
    draws. Every p is still a count of draws, and so stays exact.
    """
    ordered = np.sort(statistic)
    draws_below = np.searchsorted(ordered, statistic - TIE * np.abs(statistic))
    draws_reaching = len(ordered) - draws_below
    levels = draws_reaching / len(ordered)

    is_largest = draws_reaching == draws_reaching.min()
    others = statistic[~is_largest]
    if not len(others):
        return np.asarray(levels)
    tail_start = np.quantile(others, _TAIL_QUANTILE, method="lower")
    tail_scale = (others[others >= tail_start] - tail_start).mean()
    lead = (ordered[-1] - others.max()) / max(tail_scale, 1e-30)
    # With no lead it has the level of the next draw, which is twice its own. Chance gives a lead that halves that.
    levels[is_largest] *= 2 * np.exp(-min(lead, _LARGEST_LEAD))
    return np.asarray(np.minimum(levels, 1))


def levels_of_either(tests: Sequence[Floats]) -> Floats:
    """Combine the levels of several tests of one question, by the smallest in each draw (Tippett's rule)."""
    if len(tests) == 1:
        return tests[0]
    smallest_levels = np.min(tests, axis=0)
    return tail_levels(-np.log(smallest_levels))


def p_of_levels(levels: Floats) -> float:
    """Return the share of draws whose level is as low as the observation's."""
    return float(permutation_p(-levels[1:], -levels[0]))


def smallest_p_of(levels: Floats) -> float:
    """Return the p that the test would give if the observation were its most extreme draw."""
    return float(np.mean(levels <= levels.min() * (1 + TIE)))


def _chance_that_any_reaches(level: float, tests: Sequence[Floats | None]) -> float:
    """Return the chance that any of these tests has so low a level. A test with no draws is given as None."""
    permutation_tests = [levels for levels in tests if levels is not None]
    other_count = len(tests) - len(permutation_tests)
    chance = other_count * level
    if permutation_tests:
        smallest_levels = np.min(permutation_tests, axis=0)
        chance += float(np.mean(smallest_levels <= level * (1 + TIE)))
    return chance


def step_down(p_values: Sequence[float], levels: Sequence[Floats | None]) -> list[float]:
    """Adjust p-values so that those at or under α hold α together.

    Tests that have `levels` from the same draws are corrected by the smallest level in each draw (Westfall & Young,
    1993). Each of the others adds its share by Bonferroni's bound, so with no levels at all this is Holm's method.
    """
    observed = []
    for p, test_levels in zip(p_values, levels, strict=True):
        observed.append(p if test_levels is None else float(test_levels[0]))
    order = sorted(range(len(observed)), key=lambda test: observed[test])

    adjusted = [1.0] * len(observed)
    highest_so_far = 0.0
    for rank, test in enumerate(order):
        remaining = [levels[other] for other in order[rank:]]
        chance = _chance_that_any_reaches(observed[test], remaining)
        highest_so_far = min(max(highest_so_far, chance), 1.0)
        adjusted[test] = highest_so_far
    return adjusted
