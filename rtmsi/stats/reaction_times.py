"""Descriptions of reaction-time distributions. A miss is an infinite RT."""

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.errors import BadArgument
from rtmsi.stats.race import race_bounds

_EARLY_SHARES = np.array([0.1, 0.15, 0.2, 0.25])
STEPS = np.arange(1, 20) / 20


def _polygon(ms: Floats, grid: Floats) -> Floats:
    """Each distinct RT stands at the middle of its step, and the last step is taken whole."""
    values, counts = np.unique(np.rint(ms[np.isfinite(ms)]), return_counts=True)
    if not len(values):
        return np.zeros(len(grid))
    shares = np.interp(grid, values, (np.cumsum(counts) - counts / 2) / len(ms), left=0)
    return np.where(grid >= values[-1], counts.sum() / len(ms), shares)


def percentiles(*samples_ms: ArrayLike, at: ArrayLike = STEPS) -> Floats:
    """By the tie-corrected polygon of Ulrich, Miller & Schröter (2007), on a grid of 1 ms.

    Of one sample they are its own; of two, those of Miller's bound. NaN where misses leave one unreached.

    Parameters
    ----------
    samples_ms : array
        RTs in milliseconds. A miss is infinite.
    at : array
        Shares from 0 to 1.

    Returns
    -------
    array
        Milliseconds, one for each share.
    """
    samples = [np.asarray(ms, dtype=float) for ms in samples_ms]
    at = np.asarray(at, dtype=float)
    if ((at < 0) | (at > 1)).any():
        raise BadArgument(f"at takes shares from 0 to 1, like 0.5 for the median; found {at}")
    finite = np.concatenate([ms[np.isfinite(ms)] for ms in samples])
    if not len(finite):
        return np.full(len(at), np.nan)
    knots = np.rint(finite)
    grid = np.unique([knots - 1, knots, knots + 1])  # the polygon is straight between these
    curve = np.sum([_polygon(ms, grid) for ms in samples], axis=0)
    after = np.clip(np.searchsorted(curve, at + 1e-12), 1, len(grid) - 1)
    rise = np.maximum(curve[after] - curve[after - 1], 1e-12)
    found = grid[after - 1] + (grid[after] - grid[after - 1]) * (at - curve[after - 1]) / rise
    return np.where(at < curve[-1], found, np.nan)


def violation_area(first: ArrayLike, second: ArrayLike, redundant: ArrayLike) -> float:
    """The area of the redundant distribution above Miller's bound, in the unit of the RTs."""
    bounds = race_bounds(first, second, redundant)
    return float(np.maximum(bounds.redundant - bounds.miller, 0)[:-1] @ np.diff(bounds.times))


def trimmed(rts: Floats, percent: float) -> Floats:
    """Without what lies beyond this percentile at either end (Hazen's)."""
    if not percent or not len(rts):
        return rts
    low, high = np.percentile(rts, [percent, 100 - percent], method="hazen")
    return np.asarray(rts[(rts >= low) & (rts <= high)])


def lead_over_bound(first: Floats, second: Floats, redundant: Floats, draws: int = 200) -> tuple[float, float]:
    """How much sooner the pair reaches the shares of 10–25% than Miller's bound does, and its bootstrap error.

    It is in the unit of the RTs, and NaN where misses leave a share unreached.
    """
    rng = np.random.default_rng(0)

    def times_reached(*samples: Floats) -> Floats:
        """Draws × shares, for the sum of these distributions. The first draw is the samples themselves."""
        shares = np.hstack(
            [
                np.vstack([np.ones(len(x)), rng.multinomial(len(x), np.full(len(x), 1 / len(x)), draws)]) / len(x)
                for x in samples
            ]
        )
        pooled = np.concatenate(samples)
        order = np.argsort(pooled)
        cumulative = np.cumsum(shares[:, order], axis=1)
        return np.asarray(pooled[order][(cumulative[..., None] < _EARLY_SHARES - 1e-9).sum(axis=1)])

    with np.errstate(invalid="ignore"):
        leads = (times_reached(first, second) - times_reached(redundant)).mean(axis=1)
    return (float(leads[0]), float(leads[1:].std())) if np.isfinite(leads).all() else (np.nan, np.nan)
