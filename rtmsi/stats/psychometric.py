"""Psychometric curves, by their posterior on a grid (Kuss, Jäkel & Wichmann, 2005).

A sigmoid is a cumulative normal and a bell a Gaussian, each from a floor to a top that allow for guesses and lapses.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Floats

Form = Literal["rising", "falling", "bell"]

_CENTRES, _SPREADS = 61, 31
_BEYOND_RANGE = 0.5
_SLIPS = np.array([0.002, 0.01, 0.025, 0.05, 0.09, 0.15])  # shares of guesses or lapses
_SLIP_PRIOR = np.array([0.2, 0.27, 0.25, 0.16, 0.09, 0.03])
_PEAKS = np.linspace(0.35, 0.99, 17)  # people differ much in how readily they say "simultaneous"


class Estimate(NamedTuple):
    value: float  # the posterior median
    low: float  # of its 95% credible interval
    high: float


class Fit(NamedTuple):
    form: Form
    centre: Estimate
    spread: Estimate  # the SD of the normal
    floor: float
    top: float
    flat_p: float  # of the same share at every level
    misfit_p: float  # of the curve's deviance

    def at(self, x: Floats) -> Floats:
        return self.floor + (self.top - self.floor) * _shape(self.form, (x - self.centre.value) / self.spread.value)


def _shape(form: Form, z: Floats) -> Floats:
    return np.asarray(np.exp(-(z**2) / 2) if form == "bell" else special.ndtr(z if form == "rising" else -z))


def quantiles(grid: Floats, weights: Floats, at: Sequence[float]) -> list[float]:
    """Of a distribution on an even grid, each of whose points stands for the cell around it."""
    half = (grid[1] - grid[0]) / 2
    edges = np.append(grid - half, grid[-1] + half)
    cumulative = np.append(0, np.cumsum(weights))
    return list(np.interp(np.array(at) * cumulative[-1], cumulative, edges).tolist())


def wilson_interval(count: int, n: int) -> tuple[float, float]:
    """The 95% interval of a share."""
    if not n:
        return np.nan, np.nan
    z = 1.959964
    centre = count + z**2 / 2
    half = z * (count * (n - count) / n + z**2 / 4) ** 0.5
    return max((centre - half) / (n + z**2), 0.0), min((centre + half) / (n + z**2), 1.0)


def _log_likelihood(share: Floats | float, counts: Floats, n: Floats) -> Floats:
    return np.asarray((special.xlogy(counts, share) + special.xlog1py(n - counts, -np.asarray(share))).sum(axis=-1))


def fit_curve(x: Floats, counts: Floats, n: Floats, form: Form, chance: float | None = None) -> Fit:
    """`counts` of `n` answers at each level `x`, of which there are three or more. `chance` fixes the floor."""
    floors, floor_prior = (np.array([chance]), np.ones(1)) if chance else (_SLIPS, _SLIP_PRIOR)
    tops, top_prior = (_PEAKS, np.ones(len(_PEAKS))) if form == "bell" else (1 - _SLIPS, _SLIP_PRIOR)
    span = float(np.ptp(x))
    step = float(np.diff(np.sort(x)).min())
    centres = np.linspace(x.min() - _BEYOND_RANGE * span, x.max() + _BEYOND_RANGE * span, _CENTRES)
    log_spreads = np.linspace(np.log(step / 4), np.log(span), _SPREADS)

    for is_zoomed in (False, True):  # the second grid covers just where the first found weight
        shape = _shape(form, (x - centres[:, None, None]) / np.exp(log_spreads)[:, None])
        # Centres × spreads × floors × tops × levels.
        share = floors[:, None, None] + (tops - floors[:, None])[..., None] * shape[:, :, None, None]
        log_likelihood = np.log(share) @ counts + np.log1p(-share) @ (n - counts)
        posterior = np.exp(log_likelihood - log_likelihood.max()) * floor_prior[:, None] * top_prior
        posterior /= posterior.sum()
        by_centre = posterior.sum(axis=(1, 2, 3))
        by_spread = posterior.sum(axis=(0, 2, 3))
        if not is_zoomed:
            centres = _zoomed(centres, by_centre)
            log_spreads = _zoomed(log_spreads, by_spread)

    best = float(log_likelihood.max())
    saturated = float(_log_likelihood(counts / n, counts, n))
    flat = float(_log_likelihood(counts.sum() / n.sum(), counts, n))
    median_and_ends = (0.5, 0.025, 0.975)
    return Fit(
        form=form,
        centre=Estimate(*quantiles(centres, by_centre, median_and_ends)),
        spread=Estimate(*np.exp(quantiles(log_spreads, by_spread, median_and_ends)).tolist()),
        floor=float(floors @ posterior.sum(axis=(0, 1, 3))),
        top=float(tops @ posterior.sum(axis=(0, 1, 2))),
        flat_p=float(special.chdtrc(len(x) - 1, max(2 * (saturated - flat), 0))),
        misfit_p=float(special.chdtrc(max(len(x) - 2, 1), max(2 * (saturated - best), 0))),
    )


def _zoomed(grid: Floats, weights: Floats) -> Floats:
    low, high = quantiles(grid, weights, (1e-4, 1 - 1e-4))
    step = grid[1] - grid[0]
    return np.linspace(max(low - step, grid[0]), min(high + step, grid[-1]), len(grid))
