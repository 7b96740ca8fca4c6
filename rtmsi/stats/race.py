"""Race-model bounds on reaction times, and the sequential verdict. A miss is an infinite RT."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.errors import BadArgument
from rtmsi.stats.resampling import check_draws, p_above
from rtmsi.stats.sequential import EProcess, log_mean

QUANTILES = (0.05, 0.10, 0.15, 0.20, 0.25, 0.30)


class RaceBounds(NamedTuple):
    """Step distributions at every observed RT.

    Attributes
    ----------
    times : array
        Every finite RT, in order. The others have a probability for each.
    first, second, redundant : array
        The three distributions.
    miller : array
        min(first + second, 1). No race is faster (Miller, 1982).
    independent : array
        first + second − first × second: a race of independent channels (Raab, 1962).
    grice : array
        max(first, second). No race is slower (Grice et al., 1984).
    """

    times: Floats
    first: Floats
    second: Floats
    redundant: Floats
    miller: Floats
    independent: Floats
    grice: Floats


def race_bounds(first: ArrayLike, second: ArrayLike, redundant: ArrayLike) -> RaceBounds:
    """The distributions of two unisensory conditions and of their combination, with the three bounds.

    Parameters
    ----------
    first, second, redundant : array
        The RTs of the two single conditions and of their combination, in any one unit. A miss is infinite.

    Returns
    -------
    RaceBounds
        At every observed RT.
    """
    samples = [np.sort(np.asarray(rts, dtype=float)) for rts in (first, second, redundant)]
    if not all(len(rts) for rts in samples):
        raise BadArgument("each of the three conditions needs at least one trial")
    times = np.unique(np.concatenate(samples))
    times = times[np.isfinite(times)]
    a, v, av = (np.searchsorted(rts, times, side="right") / len(rts) for rts in samples)
    return RaceBounds(times, a, v, av, np.minimum(a + v, 1), a + v - a * v, np.maximum(a, v))


def max_violation(first: ArrayLike, second: ArrayLike, redundant: ArrayLike) -> float:
    """The largest excess of the redundant distribution over Miller's bound. Chance alone gives some.

    Parameters
    ----------
    first, second, redundant : array
        The RTs of the two single conditions and of their combination, in any one unit. A miss is infinite.

    Returns
    -------
    float
        The largest F_AV − min(F_A + F_V, 1), as a probability, or 0.
    """
    bounds = race_bounds(first, second, redundant)
    return float(np.max(bounds.redundant - bounds.miller, initial=0.0))


def excess(faster: Sequence[ArrayLike], slower: Sequence[ArrayLike], times: ArrayLike) -> Floats:
    """ΣF over the first samples minus ΣF over the second, at these times. A race keeps it at or under 0."""

    def total(samples: Sequence[ArrayLike]) -> Floats:
        arrays = [np.sort(np.asarray(rts, dtype=float)) for rts in samples]
        return np.asarray(np.sum([np.searchsorted(rts, times, side="right") / len(rts) for rts in arrays], axis=0))

    return total(faster) - total(slower)


def race_test(first: ArrayLike, second: ArrayLike, redundant: ArrayLike, draws: int = 9999, seed: int = 0) -> float:
    """The p of a violation of Miller's bound in one person's finished experiment. It allows one planned look.

    The statistic is the largest standardised F_AV − F_A − F_V at the 5–30% quantiles of all RTs. It is compared with
    draws from the distributions on the bound that are nearest to the observed ones. The observed excess is lessened by
    half a trial, without which about 5.5% of true races would be rejected.

    Parameters
    ----------
    first, second, redundant : array
        The RTs of the two single conditions and of their combination, in any one unit. A miss is infinite.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    float
        The one-sided p.
    """
    samples = [np.sort(np.asarray(rts, dtype=float)) for rts in (first, second, redundant)]
    n = np.array([len(rts) for rts in samples])
    check_draws(draws)
    if not n.all():
        raise BadArgument("each of the three conditions needs at least one trial")
    times = np.quantile(
        np.nan_to_num(np.concatenate(samples), nan=np.inf, posinf=np.inf), QUANTILES, method="inverted_cdf"
    )
    times = np.unique(times[np.isfinite(times)])
    if not len(times):
        return 1.0

    def on_the_bound(shares: Floats) -> Floats:
        """F_AV is the mean of the observed F_AV and F_A + F_V. Half a trial more in each splits that between them."""
        a, v, av = np.moveaxis(shares, -2, 0)
        both = np.minimum((av + a + v) / 2, 1)
        a = a + 0.5 / n[0]
        v = v + 0.5 / n[1]
        of_first = np.cumsum(np.diff(both, prepend=0) * a / (a + v), axis=-1)
        return np.stack([of_first, both - of_first, both], axis=-2)

    def statistic(shares: Floats, less: float = 0.0) -> Floats:
        """`shares` is … × conditions × times."""
        null = on_the_bound(shares)
        error = np.sqrt((null * (1 - null) / n[:, None]).sum(axis=-2).clip(1e-12))
        return np.asarray(((shares[..., 2, :] - shares[..., 0, :] - shares[..., 1, :] - less) / error).max(axis=-1))

    observed = np.array([np.searchsorted(rts, times, side="right") / len(rts) for rts in samples])
    rng = np.random.default_rng(seed)
    between_times = np.diff(on_the_bound(observed), prepend=0, append=1).clip(0)
    counts = np.stack(
        [rng.multinomial(k, chances / chances.sum(), draws) for k, chances in zip(n, between_times, strict=True)],
        axis=1,
    )
    return float(
        p_above(statistic(np.cumsum(counts, axis=-1)[..., :-1] / n[:, None]), statistic(observed, 0.5 / n.min()))
    )


class InequalityEvidence(EProcess):
    """The sequential verdict on a race inequality, from the k-th trial of each of its conditions.

    `signs` is +1 for each distribution on the side that may not be the larger, and −1 for the others. Let each
    trial's x be sign × [RT ≤ t]. Under any race, Σ x has a mean of at most 0 for every t that is chosen beforehand, so
    1 + λ Σ x is a fair bet. So is Π (1 + λx) for independent trials, and it allows larger stakes. t takes low quantiles
    of all earlier RTs, and E, the product of the bets over sets, is averaged over those and over both kinds of bet.

    Parameters
    ----------
    signs : list of 1 and −1
        One for each condition.
    quantiles : list of float
        The shares, from 0 to under 1, at which bets are placed.
    alpha : float
        The chance of a false verdict, however long one watches.

    Attributes
    ----------
    n : int
        The sets so far.
    log_evidence : array
        The natural log of the e-value.
    p : array
        1 over the largest evidence so far, which is a p-value whenever one stops.
    decided : array of bool
        Whether the evidence has ever reached 1/α.
    decided_at : array of int
        The count at the verdict, or 0.
    violated : bool
        The verdict.
    """

    _WARM_UP = 2
    _SUM_STAKES = np.array([0.1, 0.2, 0.35])
    _PRODUCT_STAKES = np.array([0.6, 0.9])

    def __init__(self, signs: Sequence[int], quantiles: Sequence[float] = QUANTILES, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        if not set(signs) <= {1, -1} or not all(0 <= q < 1 for q in quantiles):
            raise BadArgument(f"signs are 1 or -1, and quantiles from 0 to under 1; found {signs} and {quantiles}")
        self._signs = np.array(signs)
        self._quantiles = quantiles
        # No bet may lose everything, even when every term goes against it.
        self._sum_stakes = self._SUM_STAKES * 2 / max(-self._signs[self._signs < 0].sum(), 2)
        self._earlier: list[float] = []
        self._log_wealth = np.zeros((len(quantiles), len(self._SUM_STAKES) + len(self._PRODUCT_STAKES)))

    def add(self, *rts: float) -> None:
        """Take in the next trial of each condition.

        Parameters
        ----------
        rts : float
            One for each sign, in any one unit. A miss is infinite.
        """
        if len(rts) != len(self._signs):
            raise BadArgument(f"add takes one RT of each of the {len(self._signs)} conditions; found {len(rts)}")
        rts = tuple(math.inf if math.isnan(rt) else rt for rt in rts)
        if self.n >= self._WARM_UP:
            t = np.array([self._quantile(q) for q in self._quantiles])
            x = (np.array(rts) <= t[:, None]) * self._signs  # quantiles × conditions
            on_sum = np.log1p(np.outer(x.sum(axis=1), self._sum_stakes))
            on_product = np.log1p(x[..., None] * self._PRODUCT_STAKES).sum(axis=1)
            self._log_wealth += np.hstack([on_sum, on_product])
        for rt in rts:
            bisect.insort(self._earlier, rt)
        self._observe(log_mean(self._log_wealth))

    @property
    def violated(self) -> bool:
        return bool(self.decided)

    def _quantile(self, q: float) -> float:
        index, part = divmod(q * (len(self._earlier) - 1), 1)
        low = self._earlier[int(index)]
        high = self._earlier[int(index) + 1]
        # Among the misses there is no time to bet on.
        return low + part * (high - low) if math.isfinite(high) else -math.inf


class RaceEvidence(InequalityEvidence):
    """The sequential verdict on Miller's bound. Call `add(first, second, redundant)` with one RT of each.

    Parameters
    ----------
    alpha : float
        The chance of a false verdict, however long one watches.

    Attributes
    ----------
    n : int
        The sets so far.
    log_evidence : array
        The natural log of the e-value.
    p : array
        1 over the largest evidence so far, which is a p-value whenever one stops.
    decided : array of bool
        Whether the evidence has ever reached 1/α.
    decided_at : array of int
        The count at the verdict, or 0.
    violated : bool
        The verdict.
    """

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__((-1, -1, 1), alpha=alpha)
