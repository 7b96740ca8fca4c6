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

TIE = 1e-5  # rounding must not break a tie in the observation's favour
_SIGNS_AT_A_TIME = 128
_MOST_ENUMERATED = 4095
_LOOKS = (0, 40, 100, 250, 500)  # after so many draws, settled points are dropped


def check_draws(draws: int) -> None:
    if draws < 1:
        raise BadArgument(f"draws must be 1 or more; found {draws}")


def signs(draws: int, n: int, seed: int) -> Floats:
    """Draws × n of ±1. A smaller n gives the first columns of a larger, so channels can share their draws."""
    check_draws(draws)
    return _signs(draws, _SIGNS_AT_A_TIME * math.ceil(n / _SIGNS_AT_A_TIME), seed)[:, :n]


@functools.lru_cache(maxsize=16)
def _signs(draws: int, n: int, seed: int) -> Floats:
    drawn = (np.random.default_rng(seed).random((n, draws)) < 0.5).T.astype(np.float32) * 2 - 1
    drawn.flags.writeable = False
    return drawn


def signs_of_people(n: int, draws: int = _MOST_ENUMERATED) -> Floats:
    """Every way to flip them but that of flipping none, which gives an exact p. Random ones for a large group."""
    if 2**n - 1 > draws:
        return signs(draws, n, 0)
    return np.asarray(1 - 2 * (np.arange(1, 2**n)[:, None] >> np.arange(n) & 1), dtype=np.float32)


def after_observation(flips: Floats) -> Floats:
    """Return these draws × signs after a first row that flips nothing."""
    return np.vstack([np.ones(flips.shape[1], dtype=np.float32), flips])


def count_above(null: Floats, observed: ArrayLike) -> Ints:
    """How many draws, which run along the first axis, reach the observation."""
    reaches = np.asarray(null >= observed - TIE * np.abs(observed))
    return np.asarray(reaches.sum(axis=0, dtype=np.int32), dtype=int)


def p_above(null: Floats, observed: ArrayLike) -> Floats:
    """The observation counts as one of the draws, which run along the first axis."""
    return np.asarray((1 + count_above(null, observed)) / (1 + len(null)))


def fdr(p: ArrayLike, alpha: float = ALPHA) -> Bools:
    """Which of these survive Benjamini and Hochberg's control of the false discovery rate."""
    # SciPy's own takes ten times as long, and this is asked thousands of times a run.
    values = np.asarray(p, dtype=float)
    ordered = np.sort(values, axis=None)
    passing = ordered[ordered * (values.size / np.arange(1, values.size + 1)) <= alpha]
    return np.asarray(values <= passing.max(initial=-1))


def fdr_of_draws(reached: Callable[[slice, Ints], Ints], points: int, draws: int) -> Bools:
    """The `fdr` of a resampling test, with no more of its draws than it takes to settle each point.

    `reached` counts how many of some draws reach the observation at some points: in one row, or in two for two tails.
    Further draws can only raise a p-value. So a point that fails with the count so far would fail with all draws too,
    and the answer is exactly that of the full test.
    """
    counts = np.zeros((2, points), dtype=int)
    unsettled = np.arange(points)
    for start, stop in itertools.pairwise([*(look for look in _LOOKS if look < draws), draws]):
        found = reached(slice(start, stop), unsettled)
        tails = len(found)
        counts[:tails, unsettled] += found
        surviving = fdr(np.minimum(tails * (1 + counts[:tails].min(axis=0)) / (1 + draws), 1))
        unsettled = np.flatnonzero(surviving)
        if not len(unsettled):
            break
    return surviving


def runs(mask: ArrayLike, longer_than: int) -> list[tuple[int, int]]:
    """Start and stop of each stretch of True with more than this many samples."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(mask, dtype=int), [0]]))).tolist()
    return [(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if stop - start > longer_than]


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
        return float(p_above(self.null, self.largest))

    @property
    def significant(self) -> bool:
        return self.p <= ALPHA


def p_over_all(tests: Mapping[str, MaxTest]) -> dict[str, float]:
    """The p of each test, corrected over all of them too. They must share their draws."""
    if not tests:
        return {}
    null = np.max([test.null for test in tests.values()], axis=0)
    return {name: float(p_above(null, test.largest)) for name, test in tests.items()}


def limit_over_all(tests: Iterable[MaxTest]) -> float:
    """What a statistic must exceed for `p_over_all` to be at most α."""
    null = np.sort(np.max([test.null for test in tests], axis=0))
    return float(null[-math.floor(ALPHA * (len(null) + 1) + 1e-9)] / (1 - TIE))


def sign_flip_test(differences: ArrayLike, draws: int = 999, seed: int = 0) -> MaxTest:
    """A paired t at each point of `differences`, which is pairs × …, against random signs."""
    d = np.asarray(differences, dtype=np.float32)
    return flipped_t(d, signs(draws, len(d), seed))


def flipped_t(d: Floats, flips: Floats) -> MaxTest:
    """The same against these signs, which are draws × pairs."""
    n = len(d)
    flat = d.reshape(len(d), -1)
    # t grows with the sum over the root of the sum of squares, and flipping signs leaves the latter alone.
    scaled = flat / np.maximum(np.sqrt((flat * flat).sum(axis=0)), 1e-30)

    def t(share: Floats) -> Floats:
        return np.asarray(share * np.sqrt((n - 1) / np.maximum(n - share.astype(float) ** 2, 1e-4)))

    return MaxTest(t(scaled.sum(axis=0)).reshape(d.shape[1:]), t(np.abs(flips @ scaled).max(axis=1)))
