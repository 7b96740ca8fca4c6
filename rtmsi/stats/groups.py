"""Tests over people. Each row of an array is one person."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from rtmsi.arrays import Floats, Ints
from rtmsi.stats.resampling import check_draws, people_sign_flips, permutation_p, signs, with_identity_flip


def t_of_flips(values: Floats, flips: Floats) -> Floats:
    """Return Student's t as draws × points, from people × points and draws × people of signs."""
    n = len(values)
    means = flips @ values / n
    mean_squares = (values**2).mean(axis=0)  # Flipping signs leaves these alone.
    return np.asarray(means / np.sqrt(np.maximum(mean_squares - means**2, 1e-20) / (n - 1)))


def gondan_test(excesses: ArrayLike, draws: int = 9999, seed: int = 0) -> tuple[Floats, float]:
    """Return each quantile's t, and the one-sided p of the largest under sign flips of people (Gondan, 2010).

    Parameters
    ----------
    excesses : array
        People × quantiles: each person's F_AV − F_A − F_V, as probabilities.
    draws : int
        How many random draws p is found from. If there are no more ways to flip the people, all are used.
    seed : int
        Of the draws.

    Returns
    -------
    tuple of an array and a float
        t at each quantile, and p.
    """
    values = np.asarray(excesses, dtype=float)
    n = len(values)
    check_draws(draws)
    can_enumerate = 2**n <= draws
    flips = people_sign_flips(n, draws) if can_enumerate else signs(draws, n, seed)
    t = t_of_flips(values, with_identity_flip(flips))
    observed = t[0]
    null = t[1:].max(axis=1)
    return observed, float(permutation_p(null, observed.max()))


def binomial_test(excesses: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """Test in each bin whether most people exceed the bound, by the sign test (Gondan & Röder, 2006).

    It returns the people over the bound, the people who are not exactly on it, and the one-sided p.
    """
    values = np.asarray(excesses, dtype=float)
    over = (values > 1e-12).sum(axis=0)
    untied = (np.abs(values) > 1e-12).sum(axis=0)
    return over, untied, np.asarray(special.bdtrc(over - 1, untied, 0.5))


class ChiSquare(NamedTuple):
    counts: tuple[int, int, int]  # under 2.5, between, over 97.5
    chi2: float
    p: float


def percentile_chi_square(percentiles: ArrayLike) -> ChiSquare:
    """Test whether more people's bootstrap percentiles lie in the tails than by chance (Senkowski et al., 2007)."""
    values = np.asarray(percentiles, dtype=float)
    low = int((values < 2.5).sum())
    high = int((values > 97.5).sum())
    counts = (low, len(values) - low - high, high)
    expected = len(values) * np.array([0.025, 0.95, 0.025])
    chi2 = float(((counts - expected) ** 2 / expected).sum())
    return ChiSquare(counts, chi2, float(special.chdtrc(2, chi2)))


def pointwise_t(differences: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the mean, its standard error and the two-sided p of Student's t, at each point."""
    values = np.asarray(differences, dtype=float)
    n = len(values)
    mean = values.mean(axis=0)
    error = values.std(axis=0, ddof=1) / np.sqrt(n)
    t = mean / np.maximum(error, 1e-30)
    return mean, error, np.asarray(2 * special.stdtr(n - 1, -np.abs(t)))


def mean_with_interval(values: Sequence[float]) -> tuple[float, tuple[float, float]]:
    """Return the mean and Student's 95% interval. The interval is NaN with fewer than two values."""
    n = len(values)
    mean = float(np.mean(values)) if n else np.nan
    if n < 2:
        return mean, (np.nan, np.nan)
    critical_t = special.stdtrit(n - 1, 0.975)
    half_width = float(critical_t * np.std(values, ddof=1) / n**0.5)
    return mean, (mean - half_width, mean + half_width)


def fisher_combined_p(p_values: Sequence[float]) -> float:
    """Return Fisher's combined p, against none of these people having an effect. It says nothing of other people."""
    chi2 = -2 * np.log(p_values).sum()
    return float(special.chdtrc(2 * len(p_values), chi2))


class WithinEffect(NamedTuple):
    f: float
    epsilon: float  # Greenhouse and Geisser's
    df: tuple[float, float]  # multiplied by epsilon
    p: float


def _contrast_scores(means: Floats) -> Floats:
    """Return people × contrasts: each person's scores on orthonormal contrasts for the interaction of all factors."""
    scores = means
    for axis in range(1, means.ndim):
        contrasts = linalg.helmert(means.shape[axis])
        contrasted = np.tensordot(scores, contrasts, (axis, 1))
        scores = np.moveaxis(contrasted, -1, axis)
    return scores.reshape(len(scores), -1)


def repeated_measures(means: Floats) -> WithinEffect:
    """Test one term of a repeated-measures ANOVA, with the Greenhouse–Geisser correction.

    `means` is people × the levels of each factor. The term is the main effect of one factor, or the interaction of all.
    """
    scores = _contrast_scores(means)
    n, k = scores.shape
    covariance = np.atleast_2d(np.cov(scores, rowvar=False))
    error_variance = max(float(np.trace(covariance)), 1e-300)
    effect_squares = n * float((scores.mean(axis=0) ** 2).sum())
    f = effect_squares / error_variance

    epsilon = error_variance**2 / max(k * float((covariance**2).sum()), 1e-300)
    epsilon = min(max(epsilon, 1 / k), 1.0)
    df = (epsilon * k, epsilon * k * (n - 1))
    return WithinEffect(f=f, epsilon=epsilon, df=df, p=float(special.fdtrc(*df, f)))
