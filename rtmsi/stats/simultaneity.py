"""A window with two edges of its own slopes, which may be flat on top or lopsided: Φ((x − a)/s₁) · Φ((b − x)/s₂).

Where the edges lie close together it is nearly a Gaussian. Its six parameters are too many for a grid, so the
posterior is sampled, by walkers that step along the difference of two others (ter Braak, 2006).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Floats

_FROM_PRIOR, _WALKERS, _STEPS, _KEPT_STEPS = 8000, 200, 200, (120, 140, 160, 180, 199)
_BEYOND_RANGE = 0.5
_LOWEST_TOP, _HIGHEST_FLOOR = 0.35, 0.3  # people differ much in how readily they say "simultaneous"
_FINE_POINTS = 400


class Windows(NamedTuple):
    """Draws from the posterior."""

    left: Floats  # where the curve is half way from its floor to its top
    right: Floats
    sd: Floats  # of the curve above its floor, taken as a distribution
    x: Floats
    curve: Floats  # the posterior mean at those
    best_log_likelihood: float


def _shapes(cube: Floats, levels: Floats, x: Floats) -> Floats:
    """Draws × `x`, with a peak of about 1. The parameters are given as shares of their priors."""
    span, step = float(np.ptp(levels)), float(np.diff(np.sort(levels)).min())
    centre = levels.min() + span * (cube[:, 0] * (1 + 2 * _BEYOND_RANGE) - _BEYOND_RANGE)
    half = span * 0.75 * cube[:, 1]
    slope = step / 4 * (4 * span / step) ** cube[:, 2]
    lopsided = np.exp(0.4 * special.ndtri(cube[:, 3]))
    rise, fall = slope * lopsided, slope / lopsided
    shape = special.ndtr((x - (centre - half)[:, None]) / rise[:, None])
    shape *= special.ndtr(((centre + half)[:, None] - x) / fall[:, None])
    return np.asarray(np.minimum(shape / special.ndtr(2 * half / (rise + fall))[:, None] ** 2, 1))


def _shares(cube: Floats, shapes: Floats) -> Floats:
    floor = 0.002 + _HIGHEST_FLOOR * cube[:, 4:5] ** 3
    top = 0.998 - (0.998 - _LOWEST_TOP) * cube[:, 5:6] ** 2
    return np.asarray(floor + (top - floor) * shapes)


def sample_windows(levels: Floats, counts: Floats, n: Floats) -> Windows:
    rng = np.random.default_rng(0)

    def log_likelihood(cube: Floats) -> Floats:
        share = _shares(cube, _shapes(cube, levels, levels))
        return np.asarray(np.log(share) @ counts + np.log1p(-share) @ (n - counts))

    walkers = rng.uniform(1e-6, 1 - 1e-6, (_FROM_PRIOR, 6))
    walkers = walkers[np.argsort(-log_likelihood(walkers))[:_WALKERS]]
    fits = log_likelihood(walkers)
    kept = []
    for step in range(_STEPS):
        if step == _STEPS // 3:  # walkers that are stuck far from the rest start again from good ones
            order = np.argsort(fits)
            stuck = order[fits[order] < fits.max() - 15][: _WALKERS // 2]
            walkers[stuck], fits[stuck] = walkers[order[::-1][: len(stuck)]], fits[order[::-1][: len(stuck)]]
        one, other = rng.integers(_WALKERS, size=(2, _WALKERS))
        proposed = walkers + rng.uniform(0.1, 0.8, (_WALKERS, 1)) * (walkers[one] - walkers[other])
        is_inside = ((proposed > 0) & (proposed < 1)).all(axis=1)
        new_fits = log_likelihood(np.where(is_inside[:, None], proposed, 0.5))
        moves = is_inside & (np.log(rng.random(_WALKERS)) < new_fits - fits)
        walkers[moves], fits[moves] = proposed[moves], new_fits[moves]
        if step in _KEPT_STEPS:
            kept.append(walkers.copy())

    cube = np.concatenate(kept)
    span = float(np.ptp(levels))
    x = np.linspace(levels.min() - span, levels.max() + span, _FINE_POINTS)
    shapes = _shapes(cube, levels, x)
    peaks = x[shapes.argmax(axis=1), None]
    # How far the curve is above half way, on each side of its peak. A soft count is finer than the grid.
    above = np.clip(0.5 + (shapes - 0.5) / np.maximum(np.abs(np.gradient(shapes, axis=1)), 1e-9), 0, 1) * (x[1] - x[0])
    left = peaks[:, 0] - (above * ((x < peaks) + 0.5 * (x == peaks))).sum(axis=1)
    density = shapes / shapes.sum(axis=1, keepdims=True)
    sd = np.sqrt(np.maximum(density @ x**2 - (density @ x) ** 2, 0))
    best = float(log_likelihood(cube).max())
    return Windows(left, left + above.sum(axis=1), sd, x, _shares(cube, shapes).mean(axis=0), best)
