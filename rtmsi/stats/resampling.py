"""What the resampling tests share. Each draws from its own seeded generator, so a replay gives the same p."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.errors import BadArgument

TIE = 1e-5  # A relative tolerance, so that rounding does not break a tie in the observation's favour.
_SIGNS_AT_A_TIME = 128  # Columns are drawn in multiples of this, so that similar n share one cached array.
_MOST_ENUMERATED = 4095  # the sign flips of 12 people
_STAGE_STARTS = (0, 40, 100, 250, 500)  # After so many draws, the points that are settled are dropped.


def check_draws(draws: int) -> None:
    if draws < 1:
        raise BadArgument(f"draws must be 1 or more; found {draws}")


def signs(draws: int, n: int, seed: int) -> Floats:
    """Return draws × n random signs. A smaller n gives the first columns of a larger, so channels can share draws."""
    check_draws(draws)
    columns = _SIGNS_AT_A_TIME * math.ceil(n / _SIGNS_AT_A_TIME)
    return _cached_signs(draws, columns, seed)[:, :n]


@functools.lru_cache(maxsize=16)
def _cached_signs(draws: int, n: int, seed: int) -> Floats:
    is_positive = np.random.default_rng(seed).random((n, draws)) < 0.5
    flips = is_positive.T.astype(np.float32) * 2 - 1
    flips.flags.writeable = False  # All callers share this array.
    return flips


def people_sign_flips(n: int, draws: int = _MOST_ENUMERATED) -> Floats:
    """Return every way to flip the signs of n people but that of flipping none, which gives an exact p.

    If there are more ways than `draws`, that many are drawn at random.
    """
    if 2**n - 1 > draws:
        return signs(draws, n, 0)
    # The binary digits of 1 to 2ⁿ − 1 say who is flipped.
    patterns = np.arange(1, 2**n)
    is_flipped = (patterns[:, None] >> np.arange(n)) & 1
    return np.asarray(1 - 2 * is_flipped, dtype=np.float32)


def with_identity_flip(flips: Floats) -> Floats:
    """Return these draws × signs after a first row that flips nothing."""
    return np.vstack([np.ones(flips.shape[1], dtype=np.float32), flips])


def count_above(null: Floats, observed: ArrayLike) -> Ints:
    """Count the draws that reach the observation. They run along the first axis of `null`."""
    reaches = np.asarray(null >= observed - TIE * np.abs(observed))
    return np.asarray(reaches.sum(axis=0, dtype=np.int32), dtype=int)


def count_both_tails(null: Floats, observed: Floats) -> Ints:
    """Count the draws at or above the observation in one row, and those at or below it in a second."""
    return np.array([count_above(null, observed), count_above(-null, -observed)])


def permutation_p(null: Floats, observed: ArrayLike) -> Floats:
    """Return the upper-tail p, counting the observation as a draw. Draws run along the first axis of `null`."""
    return np.asarray((1 + count_above(null, observed)) / (1 + len(null)))


def fdr(p: ArrayLike, alpha: float = ALPHA) -> Bools:
    """Return which p-values survive Benjamini and Hochberg's control of the false discovery rate."""
    # SciPy's own takes ten times as long, and this is called thousands of times a run.
    p_values = np.asarray(p, dtype=float)
    ordered = np.sort(p_values, axis=None)
    ranks = np.arange(1, p_values.size + 1)
    adjusted = ordered * (p_values.size / ranks)
    largest_surviving = ordered[adjusted <= alpha].max(initial=-1)
    return np.asarray(p_values <= largest_surviving)


def resampling_fdr(reached: Callable[[slice, Ints], Ints], points: int, draws: int) -> Bools:
    """Return which points of a resampling test survive `fdr`, using no more draws than it takes to settle each.

    `reached` takes a slice of the draws and some points, and counts the draws that reach the observation, as
    tails × points. Further draws can only raise a p-value. So a point that fails with the count so far would fail with
    all draws too, and the answer is exactly that of the full test.
    """
    counts = np.zeros((2, points), dtype=int)  # tails × points
    unsettled = np.arange(points)
    starts = [start for start in _STAGE_STARTS if start < draws]
    for start, stop in itertools.pairwise([*starts, draws]):
        new_counts = reached(slice(start, stop), unsettled)
        tails = len(new_counts)
        counts[:tails, unsettled] += new_counts
        smaller_tail = counts[:tails].min(axis=0)
        least_p = np.minimum(tails * (1 + smaller_tail) / (1 + draws), 1)
        surviving = fdr(least_p)
        unsettled = np.flatnonzero(surviving)
        if not len(unsettled):
            break
    return surviving


def runs(mask: ArrayLike, longer_than: int) -> list[tuple[int, int]]:
    """Return the start and stop of each stretch of True that has more than this many samples."""
    padded = np.concatenate([[0], np.asarray(mask, dtype=int), [0]])
    edges = np.flatnonzero(np.diff(padded)).tolist()
    stretches = zip(edges[::2], edges[1::2], strict=True)
    return [(start, stop) for start, stop in stretches if stop - start > longer_than]


class MaxTest(NamedTuple):
    """A test that is corrected over all of its points, by the largest statistic of each draw.

    Attributes
    ----------
    statistic : array
        At each point, with its sign.
    null : array
        The largest magnitude of each draw.
    largest : float
        The largest magnitude of the statistic.
    p : float
        Two-sided, over all points.
    significant : bool
        Whether p is at most 0.05.
    """

    statistic: Floats
    null: Floats

    @property
    def largest(self) -> float:
        return float(np.abs(self.statistic).max())

    @property
    def p(self) -> float:
        return float(permutation_p(self.null, self.largest))

    @property
    def significant(self) -> bool:
        return self.p <= ALPHA


def familywise_p(tests: Mapping[str, MaxTest]) -> dict[str, float]:
    """Return the p of each test, corrected over all of them too. They must share their draws."""
    if not tests:
        return {}
    null = np.max([test.null for test in tests.values()], axis=0)
    return {name: float(permutation_p(null, test.largest)) for name, test in tests.items()}


def familywise_critical_value(tests: Iterable[MaxTest]) -> float:
    """Return the critical value: what a statistic must exceed for `familywise_p` to be at most α."""
    null = np.sort(np.max([test.null for test in tests], axis=0))
    draws_in_tail = math.floor(ALPHA * (len(null) + 1) + 1e-9)
    return float(null[-draws_in_tail] / (1 - TIE))


def sign_flip_test(differences: ArrayLike, draws: int = 999, seed: int = 0) -> MaxTest:
    """Test the paired t at each point of `differences`, which is pairs × …, against random sign flips."""
    d = np.asarray(differences, dtype=np.float32)
    return max_t_test(d, signs(draws, len(d), seed))


def max_t_test(d: Floats, flips: Floats) -> MaxTest:
    """Test the paired t at each point of the differences `d`, which are pairs × …, against draws × pairs of signs.

    t = s √((n − 1) / (n − s²)), with s = Σd / √Σd². Flipping signs leaves Σd² alone, and t grows with s, so only the
    largest s of each draw is turned into a t.
    """
    n = len(d)
    flat = d.reshape(n, -1)
    root_sum_of_squares = np.sqrt((flat * flat).sum(axis=0))
    scaled = flat / np.maximum(root_sum_of_squares, 1e-30)

    def t_of(s: Floats) -> Floats:
        residual = np.maximum(n - s.astype(float) ** 2, 1e-4)
        return np.asarray(s * np.sqrt((n - 1) / residual))

    observed_s = scaled.sum(axis=0)
    largest_s = np.abs(flips @ scaled).max(axis=1)
    return MaxTest(statistic=t_of(observed_s).reshape(d.shape[1:]), null=t_of(largest_s))
