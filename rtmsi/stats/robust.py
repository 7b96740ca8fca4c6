"""The centre of people's values, where one of them may lie far from the rest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.criteria import ALPHA

_SD_PER_MEDIAN_DISTANCE = 1.048  # between two draws from a normal distribution
_EFFICIENCY = 3 / math.pi  # of the Hodges–Lehmann estimate against the mean, for normal values


class RobustCentre(NamedTuple):
    estimate: float
    interval: tuple[float, float]  # 95% or more, with six values or more
    sd: float  # of the values, from the median distance between two of them
    error: float  # the standard error that this SD implies


def _ranks_outside_interval(n: int) -> int:
    """Return the largest signed-rank sum of n values whose two-sided p is at most α."""
    chances = np.ones(1)  # of each sum, under random signs
    for rank in range(1, n + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    significant_sums = int((np.cumsum(chances) <= ALPHA / 2).sum())
    return max(significant_sums - 1, 0)


def hodges_lehmann(values: ArrayLike) -> RobustCentre:
    """Return the median of all means of two values, with the interval that inverts Wilcoxon's signed-rank test.

    For values that are symmetric about their centre, that is the centre, and the interval is exact.
    """
    sample = np.asarray(values, dtype=float)
    n = len(sample)
    first, second = np.triu_indices(n)
    pair_means = np.sort((sample[first] + sample[second]) / 2)
    outside = _ranks_outside_interval(n)
    distances = np.abs(sample[first] - sample[second])[first != second]
    sd = _SD_PER_MEDIAN_DISTANCE * float(np.median(distances))
    return RobustCentre(
        estimate=float(np.median(pair_means)),
        interval=(float(pair_means[outside]), float(pair_means[-1 - outside])),
        sd=sd,
        error=sd / math.sqrt(_EFFICIENCY * n),
    )
