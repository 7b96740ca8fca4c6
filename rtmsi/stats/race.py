"""Race-model bounds on reaction times, and the sequential verdict. A miss is an infinite RT."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.stats.sequential import ALPHA, EProcess, log_mean

QUANTILES = (0.05, 0.10, 0.15, 0.20, 0.25, 0.30)


class RaceBounds(NamedTuple):
    """Step distributions at every observed RT."""

    times: Floats
    first: Floats
    second: Floats
    redundant: Floats
    miller: Floats  # no race is faster (Miller, 1982)
    independent: Floats  # a race of independent channels (Raab, 1962)
    grice: Floats  # no race is slower (Grice et al., 1984)


def race_bounds(first: ArrayLike, second: ArrayLike, redundant: ArrayLike) -> RaceBounds:
    """The distributions of two unisensory conditions and of their combination, with the three bounds."""
    samples = [np.sort(np.asarray(rts, dtype=float)) for rts in (first, second, redundant)]
    if not all(len(rts) for rts in samples):
        raise ValueError("each of the three conditions needs at least one trial")
    times = np.unique(np.concatenate(samples))
    times = times[np.isfinite(times)]
    a, v, av = (np.searchsorted(rts, times, side="right") / len(rts) for rts in samples)
    return RaceBounds(times, a, v, av, np.minimum(a + v, 1), a + v - a * v, np.maximum(a, v))


def max_violation(first: ArrayLike, second: ArrayLike, redundant: ArrayLike) -> float:
    """The largest excess of the redundant distribution over Miller's bound. Chance alone gives some."""
    bounds = race_bounds(first, second, redundant)
    return float(np.max(bounds.redundant - bounds.miller, initial=0.0))


def excess(faster: Sequence[ArrayLike], slower: Sequence[ArrayLike], times: ArrayLike) -> Floats:
    """ΣF over the first samples minus ΣF over the second, at these times. A race keeps it at or under 0."""

    def total(samples: Sequence[ArrayLike]) -> Floats:
        arrays = [np.sort(np.asarray(rts, dtype=float)) for rts in samples]
        return np.asarray(np.sum([np.searchsorted(rts, times, side="right") / len(rts) for rts in arrays], axis=0))

    return total(faster) - total(slower)


class InequalityEvidence(EProcess):
    """The sequential verdict on a race inequality, from the k-th trial of each of its conditions.

    `signs` is +1 for each distribution on the side that may not be the larger, and −1 for the others. Under any
    race, x = Σ sign × [RT ≤ t] has a mean of at most 0 for every t that is chosen beforehand, so E = Π (1 + λx) is
    an e-process. t takes low quantiles of all earlier RTs, and E is averaged over those and over λ.
    """

    _WARM_UP = 10

    def __init__(self, signs: Sequence[int], quantiles: Sequence[float] = QUANTILES, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._signs, self._quantiles = np.array(signs), quantiles
        # No bet may lose everything, even when every term goes against it.
        self._stakes = np.array([0.05, 0.1, 0.2, 0.3, 0.45]) * 2 / max(-self._signs[self._signs < 0].sum(), 2)
        self._earlier: list[float] = []
        self._log_wealth = np.zeros((len(quantiles), len(self._stakes)))

    def add(self, *rts: float) -> None:
        rts = tuple(math.inf if math.isnan(rt) else rt for rt in rts)
        if self.n >= self._WARM_UP:
            t = np.array([self._quantile(q) for q in self._quantiles])
            self._log_wealth += np.log1p(np.outer((np.array(rts) <= t[:, None]) @ self._signs, self._stakes))
        for rt in rts:
            bisect.insort(self._earlier, rt)
        self._observe(log_mean(self._log_wealth))

    @property
    def violated(self) -> bool:
        return bool(self.decided)

    def _quantile(self, q: float) -> float:
        index, part = divmod(q * (len(self._earlier) - 1), 1)
        low, high = self._earlier[int(index)], self._earlier[int(index) + 1]
        # Among the misses there is no time to bet on.
        return low + part * (high - low) if math.isfinite(high) else -math.inf


class RaceEvidence(InequalityEvidence):
    """The sequential verdict on Miller's bound. Call `add(first, second, redundant)` with one RT of each."""

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__((-1, -1, 1), alpha=alpha)
