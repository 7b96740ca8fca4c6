"""A weighted sum of independent estimates against 0, and the estimates that go into it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import ALPHA, POWER
from rtmsi.stats.sequential import EProcess, log_mean

_SUBSAMPLES = 50
_STAKES = np.array([-0.3, -0.16, -0.08, 0.08, 0.16, 0.3])
_LARGEST_STEP = 3.0


class WithVariance(NamedTuple):
    value: float
    variance: float  # of that value
    degrees: float = math.inf
    skew: float = 0.0  # its third cumulant
    centre: float | None = None  # of its test and interval, where that is not the value


class Summed(NamedTuple):
    estimate: float
    interval: tuple[float, float]
    p: float
    detectable: float | None
    error: float = math.nan  # the standard error


def mean_of(values: Floats) -> WithVariance:
    n = len(values)
    return WithVariance(
        float(values.mean()), float(values.var(ddof=1)) / n, n - 1, float(((values - values.mean()) ** 3).mean()) / n**2
    )


def share_of(count: int, n: int, terms: int = 1) -> WithVariance:
    """Two successes and two failures are spread over the terms, for shares near 0 and 1 (Price & Bonett, 2004)."""
    adjusted = (count + 2 / terms) / (n + 4 / terms)
    return WithVariance(count / n, adjusted * (1 - adjusted) / (n + 4 / terms), centre=adjusted)


def probit_of(count: int, n: int) -> WithVariance:
    """With half a trial more of each kind, so that a perfect score is finite (Hautus, 1995)."""
    share = (count + 0.5) / (n + 1)
    z = float(special.ndtri(share))
    return WithVariance(z, share * (1 - share) / (n + 1) * 2 * math.pi * math.exp(z**2))


def concentration_of(z: Complexes, trials: int) -> WithVariance:
    """The mean over channels, from trials × channels. Fewer trials give more, so it takes so many at a time."""
    phases = z / np.maximum(np.abs(z), 1e-300)
    rng = np.random.default_rng(0)
    subsets = [rng.permutation(len(z))[:trials] for _ in range(_SUBSAMPLES if trials < len(z) else 1)]
    value = np.mean(
        [np.abs(phases[rows].sum(axis=0)) / np.maximum(np.count_nonzero(phases[rows], axis=0), 1) for rows in subsets]
    )
    along = (phases * np.exp(-1j * np.angle(phases.sum(axis=0)))).real.mean(axis=1)
    return WithVariance(float(value), float(along.var(ddof=1)) / len(z), len(z) - 1)


def weighted_sum(terms: Iterable[tuple[float, WithVariance]], offset: float = 0.0) -> Summed:
    """Test a weighted sum of estimates, plus a known offset, by Welch's t.

    Skewed values in unequal numbers bias that, so it must also hold after Hall's (1992) correction.
    """
    weights, parts = zip(*terms, strict=True)
    w = np.array(weights)
    estimate = offset + float(w @ [part.value for part in parts])
    centre = offset + float(w @ [part.value if part.centre is None else part.centre for part in parts])
    variances = w**2 * [part.variance for part in parts]
    error = math.sqrt(max(variances.sum(), 1e-60))
    degrees = min(max(error**4 / max(float((variances**2 / [part.degrees for part in parts]).sum()), 1e-200), 1), 1e6)
    skew = float(w**3 @ [part.skew for part in parts]) / error**3

    t = centre / error
    corrected = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
    limit = float(special.stdtrit(degrees, 1 - ALPHA / 2))
    below, above = limit, limit
    if abs(skew) > 1e-6:
        upper, lower = 3 / skew * (np.cbrt(1 + skew * (np.array([limit, -limit]) - skew / 6)) - 1)
        below, above = max(limit, float(upper)), max(limit, -float(lower))
    p = float(2 * special.stdtr(degrees, -max(min(abs(t), corrected * np.sign(t)), 0)))
    detectable = (limit + float(special.stdtrit(degrees, POWER))) * error
    return Summed(estimate, (centre - below * error, centre + above * error), p, detectable, error)


def over_people(values: Sequence[float]) -> Summed:
    """Student's t."""
    return weighted_sum([(1.0, mean_of(np.array(values))._replace(skew=0.0))])


def holding_with_both(one: Summed, other: Summed) -> Summed:
    """Join the tests of two estimators that err in opposite directions. The estimate lies half way between them."""
    interval = (min(one.interval[0], other.interval[0]), max(one.interval[1], other.interval[1]))
    p = max(one.p, other.p) if one.estimate * other.estimate > 0 else 1.0
    gap = abs(one.estimate - other.estimate)
    detectable = max(one.detectable or 0.0, other.detectable or 0.0) + gap
    return Summed((one.estimate + other.estimate) / 2, interval, p, detectable, max(one.error, other.error))


class DifferenceEvidence(EProcess):
    """The sequential verdict on two means, from the difference of one trial of each at a time.

    That is scaled by the RMS of the earlier ones. With equal means, 1 + λx is a fair bet, and E is averaged over λ.
    """

    def __init__(self) -> None:
        super().__init__()
        self._squares = 0.0
        self._log_wealth: Floats = np.zeros(len(_STAKES))

    def add(self, difference: float) -> None:
        if self._squares:
            x = np.clip(difference / math.sqrt(self._squares / self.n), -_LARGEST_STEP, _LARGEST_STEP)
            self._log_wealth = self._log_wealth + np.log1p(_STAKES * x)
        self._squares += difference**2
        self._observe(log_mean(self._log_wealth))
