"""The window of simultaneity, Φ((x − a)/s₁) · Φ((b − x)/s₂), which may be flat on top or lopsided.

Where the edges lie close together it is nearly a Gaussian. Its six parameters are too many for a grid, so the
posterior is sampled by differential-evolution MCMC: each walker steps along the difference of two others (ter Braak,
2006). A row of `parameters` is the centre, half-width, edge SD, asymmetry, floor and top, each as a quantile of its
prior. The prior is thus uniform on the unit cube.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Floats

_PARAMETERS = 6
_PRIOR_DRAWS = 8000  # The walkers start at the best of these.
_WALKERS = 200
_STEPS = 200
_SAMPLED_STEPS = (120, 140, 160, 180, 199)
_STUCK_LOG_LIKELIHOOD = 15  # A walker that is this far under the best one counts as stuck.
_BEYOND_RANGE = 0.5  # The centre may lie this share of the levels' range beyond them.
# People differ much in how readily they say "simultaneous".
_LOWEST_TOP = 0.35
_HIGHEST_FLOOR = 0.3
_FINE_POINTS = 400


class Windows(NamedTuple):
    """Draws from the posterior."""

    left: Floats  # where the curve is half way from its floor to its top
    right: Floats
    sd: Floats  # of the curve above its floor, taken as a distribution
    x: Floats
    curve: Floats  # the posterior mean at each x
    best_log_likelihood: float


def _shapes(parameters: Floats, levels: Floats, x: Floats) -> Floats:
    """Return the windows as draws × `x`, from 0 to a peak of about 1. The tested `levels` set the priors' scale."""
    span = float(np.ptp(levels))
    smallest_step = float(np.diff(np.sort(levels)).min())
    centre = levels.min() + span * (parameters[:, 0] * (1 + 2 * _BEYOND_RANGE) - _BEYOND_RANGE)
    half_width = span * 0.75 * parameters[:, 1]
    edge_sd = smallest_step / 4 * (4 * span / smallest_step) ** parameters[:, 2]  # log-uniform, up to the span
    asymmetry = np.exp(0.4 * special.ndtri(parameters[:, 3]))  # log-normal
    rising_sd = edge_sd * asymmetry
    falling_sd = edge_sd / asymmetry

    left = centre - half_width
    right = centre + half_width
    shapes = special.ndtr((x - left[:, None]) / rising_sd[:, None])
    shapes *= special.ndtr((right[:, None] - x) / falling_sd[:, None])
    height_at_crossing = special.ndtr(2 * half_width / (rising_sd + falling_sd)) ** 2
    return np.asarray(np.minimum(shapes / height_at_crossing[:, None], 1))


def _shares(parameters: Floats, shapes: Floats) -> Floats:
    """Return the shares of "simultaneous" answers: each shape, stretched from its floor to its top."""
    floor = 0.002 + _HIGHEST_FLOOR * parameters[:, 4:5] ** 3
    top = 0.998 - (0.998 - _LOWEST_TOP) * parameters[:, 5:6] ** 2
    return np.asarray(floor + (top - floor) * shapes)


def _restart_stuck(walkers: Floats, log_likelihoods: Floats) -> None:
    """Move the walkers that are far worse than the rest to the places of the best ones. Both arrays are changed."""
    worst_first = np.argsort(log_likelihoods)
    is_stuck = log_likelihoods[worst_first] < log_likelihoods.max() - _STUCK_LOG_LIKELIHOOD
    stuck = worst_first[is_stuck][: _WALKERS // 2]
    best = worst_first[::-1][: len(stuck)]
    walkers[stuck] = walkers[best]
    log_likelihoods[stuck] = log_likelihoods[best]


def _sample_posterior(log_likelihood: Callable[[Floats], Floats]) -> Floats:
    """Return draws × parameters."""
    rng = np.random.default_rng(0)
    candidates = rng.uniform(1e-6, 1 - 1e-6, (_PRIOR_DRAWS, _PARAMETERS))
    best_first = np.argsort(-log_likelihood(candidates))
    walkers = candidates[best_first[:_WALKERS]]
    current = log_likelihood(walkers)

    samples = []
    for step in range(_STEPS):
        if step == _STEPS // 3:
            _restart_stuck(walkers, current)
        first, second = rng.integers(_WALKERS, size=(2, _WALKERS))
        step_sizes = rng.uniform(0.1, 0.8, (_WALKERS, 1))
        proposals = walkers + step_sizes * (walkers[first] - walkers[second])

        # Metropolis's rule. A proposal outside the prior is refused, and 0.5 only keeps its likelihood defined.
        is_inside = ((proposals > 0) & (proposals < 1)).all(axis=1)
        proposed = log_likelihood(np.where(is_inside[:, None], proposals, 0.5))
        is_accepted = is_inside & (np.log(rng.random(_WALKERS)) < proposed - current)
        walkers[is_accepted] = proposals[is_accepted]
        current[is_accepted] = proposed[is_accepted]
        if step in _SAMPLED_STEPS:
            samples.append(walkers.copy())
    return np.concatenate(samples)


def _half_height_edges(shapes: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return where each shape rises above 0.5, and where it falls under it again."""
    # A cell of the grid in which the shape crosses 0.5 counts in part, which places the edges more finely.
    change_per_cell = np.maximum(np.abs(np.gradient(shapes, axis=1)), 1e-9)
    share_above = np.clip(0.5 + (shapes - 0.5) / change_per_cell, 0, 1)
    length_above = share_above * (x[1] - x[0])

    peaks = x[shapes.argmax(axis=1), None]
    share_left_of_peak = (x < peaks) + 0.5 * (x == peaks)
    left = peaks[:, 0] - (length_above * share_left_of_peak).sum(axis=1)
    return left, left + length_above.sum(axis=1)


def _standard_deviations(shapes: Floats, x: Floats) -> Floats:
    """Return the SD of each shape, taken as a distribution over `x`."""
    density = shapes / shapes.sum(axis=1, keepdims=True)
    variance = density @ x**2 - (density @ x) ** 2
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def sample_windows(levels: Floats, counts: Floats, n: Floats) -> Windows:
    """Draw windows from the posterior, given `counts` of "simultaneous" among `n` answers at each level."""

    def log_likelihood(parameters: Floats) -> Floats:
        shares = _shares(parameters, _shapes(parameters, levels, levels))
        return np.asarray(np.log(shares) @ counts + np.log1p(-shares) @ (n - counts))

    parameters = _sample_posterior(log_likelihood)
    span = float(np.ptp(levels))
    x = np.linspace(levels.min() - span, levels.max() + span, _FINE_POINTS)
    shapes = _shapes(parameters, levels, x)
    left, right = _half_height_edges(shapes, x)
    return Windows(
        left=left,
        right=right,
        sd=_standard_deviations(shapes, x),
        x=x,
        curve=_shares(parameters, shapes).mean(axis=0),
        best_log_likelihood=float(log_likelihood(parameters).max()),
    )
