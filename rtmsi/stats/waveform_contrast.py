"""A weighted sum of one channel's ERPs, tested at each time and over all times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from rtmsi.arrays import Floats
from rtmsi.stats.resampling import (
    MaxTest,
    signs,
)


class Contrast(NamedTuple):
    """A weighted sum of ERPs.

    Attributes
    ----------
    value : array
        At each time, in the unit of the trials.
    error : array
        Its standard error, from all of its terms.
    p : array
        Of Welch's t at each time, uncorrected.
    test : MaxTest
        Corrected over all times.
    """

    value: Floats
    error: Floats
    p: Floats
    test: MaxTest


def _largest_t_of_flips(terms: Sequence[tuple[float, Floats]], error: Floats, draws: int, seed: int) -> Floats:
    """Return each draw's largest |t| over the times, when the signs of the trials' residuals are flipped."""
    values = np.zeros((draws, *error.shape))
    variances = np.zeros((draws, *error.shape))
    for index, (weight, trials) in enumerate(terms):
        n = len(trials)
        residuals = trials - trials.mean(axis=0)
        # They are put in standard errors, so that single precision will do for a waveform of any size.
        scaled = (residuals / error).astype(np.float32)
        means = signs(draws, n, seed + index) @ scaled * (error / n)
        mean_squares = (residuals**2).mean(axis=0)
        values += weight * means
        variances += weight**2 * (mean_squares - means**2) / (n - 1)
    t = values / np.sqrt(np.maximum(variances, 1e-60))
    return np.asarray(np.abs(t).max(axis=1))


def contrast(terms: Sequence[tuple[float, ArrayLike]], draws: int = 999, seed: int = 0) -> Contrast:
    """Test a weighted sum of ERPs, from pairs of a weight and trials × times (Gondan & Röder, 2006).

    The corrected test flips the sign of each trial's departure from its own condition's mean.

    Parameters
    ----------
    terms : list of pairs
        Each is a weight, and an array of trials × times in any one unit.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    Contrast
        Σ weight × mean, with its tests.
    """
    conditions = [(weight, np.asarray(trials, dtype=float)) for weight, trials in terms]
    means = []
    variances = []
    variances_squared_per_df = []
    for weight, trials in conditions:
        n = len(trials)
        term_variance = weight**2 * trials.var(axis=0, ddof=1) / n
        means.append(weight * trials.mean(axis=0))
        variances.append(term_variance)
        variances_squared_per_df.append(term_variance**2 / (n - 1))

    value = np.sum(means, axis=0)
    variance = np.maximum(np.sum(variances, axis=0), 1e-60)
    error = np.sqrt(variance)
    t = value / error
    welch_df = variance**2 / np.maximum(np.sum(variances_squared_per_df, axis=0), 1e-120)
    p = 2 * special.stdtr(np.maximum(welch_df, 1), -np.abs(t))
    null = _largest_t_of_flips(conditions, error, draws, seed)
    return Contrast(value=value, error=error, p=p, test=MaxTest(t, null))
