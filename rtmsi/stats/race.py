"""Race-model bounds on reaction times, and their fixed-sample test. A miss is an infinite RT."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.errors import BadArgument
from rtmsi.stats.resampling import check_draws, p_above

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
