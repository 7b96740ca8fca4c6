"""Tests for a steady-state response, on one complex coefficient `z` per trial.

`z` has any shape, usually channels × frequencies. `neighbours` has one more axis for the bins beside it,
with NaN for a bin that is skipped. A coefficient of exactly 0 means that its channel sat the trial out.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rtmsi import criteria
from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.stats.sequential import EProcess, check_alpha, log_mean

_FEWEST_TO_POOL = 4  # channels
_CLEAR_LOG_EVIDENCE = 30


def _ratio(above: ArrayLike, below: ArrayLike, otherwise: float = np.nan) -> NDArray[Any]:
    defined = np.greater(below, 0)
    return np.where(defined, np.divide(above, np.where(defined, below, 1)), otherwise)


def _count(neighbours: Complexes) -> NDArray[Any]:
    return np.asarray(np.sum(~np.isnan(neighbours), axis=-1))


def _mean_power(neighbours: Complexes) -> Floats:
    return _ratio(np.nansum(np.abs(neighbours) ** 2, axis=-1), _count(neighbours))


class FRatio:
    """Power of the average response over that of its k neighbours: F(2, 2k) (Jenkins et al., 2011).

    Attributes
    ----------
    n : int
        The trials so far.
    counts : array
        The trials that each coefficient had a part in. Like the rest, it has the shape of `z`.
    mean : complex array
        The mean coefficient, in the unit of `z`.
    neighbour_means : complex array
        The mean coefficient of each neighbour, along a further axis.
    noise : array
        The mean power of those, in that unit squared.
    value : array
        F = |mean|² / noise.
    p : array
        Of F, for one planned look.
    """

    def __init__(self) -> None:
        self.n = 0
        self.counts: Ints = np.zeros((), dtype=int)  # the trials that each coefficient had a part in
        self._z: Complexes = np.zeros((), dtype=complex)
        self._neighbours: Complexes = np.zeros(1, dtype=complex)
        self._scatter: Floats = np.zeros(())  # the sum over trials of the neighbours' mean power

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel sat the trial out.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        self.n += 1
        self.counts = self.counts + np.not_equal(z, 0)
        self._z = self._z + np.asarray(z)
        self._neighbours = self._neighbours + np.asarray(neighbours)
        self._scatter = self._scatter + _mean_power(np.asarray(neighbours))

    @property
    def mean(self) -> Complexes:
        return _ratio(self._z, self.counts)

    @property
    def neighbour_means(self) -> Complexes:
        return _ratio(self._neighbours, self.counts[..., None])

    @property
    def noise(self) -> Floats:
        """The mean power of the neighbours in the average."""
        return _ratio(_mean_power(self._neighbours), self.counts**2)

    @property
    def value(self) -> Floats:
        return _ratio(np.abs(self.mean) ** 2, self.noise)

    @property
    def p(self) -> Floats:
        return np.asarray(special.fdtrc(2, 2 * _count(self._neighbours), self.value))


def is_peak(means: FRatio, log_evidence: ArrayLike, channel_axis: int = 0) -> Bools:
    """Whether mean coefficients stand out from their neighbours, as those of a transient or of leaked mains do not.

    F = 5 will do, unless the neighbours are locked too. Noise lifts an ERP that it barely hides over that on some
    channel in up to a fifth of runs, so there the limit rises to 10, until the evidence is too large for that.
    """
    # The neighbours' averaged power, over what their scatter explains.
    locking = _ratio(means.counts**2 * means.noise, means._scatter)
    channels = np.maximum(np.isfinite(locking).sum(axis=channel_axis, keepdims=True), 1)
    on_average = np.nansum(locking, axis=channel_axis, keepdims=True) / channels
    on_all = (channels >= _FEWEST_TO_POOL) & (on_average > 1 + 0.5 / np.sqrt(channels))
    limit = np.where(
        on_all,
        criteria.STRICT_PEAK_F,
        np.fmax(criteria.PEAK_F, criteria.STRICT_PEAK_F - _ratio(criteria.STRICT_PEAK_F - 1, locking)),
    )
    limit = np.where(np.greater(log_evidence, _CLEAR_LOG_EVIDENCE), criteria.PEAK_F, limit)
    return np.asarray(means.p <= (1 + limit / 6) ** -6)  # that is the limit's p with all six neighbours


class _Scatter:
    """The mean coefficient, and the sum of squared distances from it."""

    def __init__(self) -> None:
        self.n = 0
        self._counts: Ints = np.zeros((), dtype=int)
        self._mean: Complexes = np.zeros((), dtype=complex)
        self._scatter: Floats = np.zeros(())
        self._elongation: Complexes = np.zeros(
            (), dtype=complex
        )  # its size is the long axis's scatter less the short's

    def add(self, z: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel sat the trial out.
        """
        self.n += 1
        self._counts = self._counts + np.not_equal(z, 0)
        step = np.where(np.not_equal(z, 0), np.asarray(z) - self._mean, 0)
        n = np.maximum(self._counts, 1)
        self._mean = self._mean + step / n
        self._scatter = self._scatter + np.abs(step) ** 2 * (n - 1) / n
        self._elongation = self._elongation + step**2 * (n - 1) / n


class T2Circ(_Scatter):
    """The mean coefficient against its scatter over trials (Victor & Mast, 1991). n·T² is F(2, 2n − 2).

    Attributes
    ----------
    n : int
        The trials so far.
    value : array
        T² = (n − 1) |mean|² / Σ|z − mean|², in the shape of `z`.
    p : array
        Of T², for one planned look.
    """

    @property
    def value(self) -> Floats:
        return _ratio((self._counts - 1) * np.abs(self._mean) ** 2, self._scatter)

    @property
    def p(self) -> Floats:
        return np.asarray(special.fdtrc(2, np.maximum(2 * self._counts - 2, 1), self._counts * self.value))


class AmplitudeInterval(_Scatter):
    """An interval for the amplitude of the mean coefficient that holds at every trial at once, so whenever one stops.

    The noise is taken to be circular and Gaussian, of unknown size. Against a mean μ, bet on a Gaussian spread of
    means whose variance is τ times the noise's:

        E = (1 − q nτ/(1 + nτ))⁻ⁿ / (1 + nτ), with q = n|mean − μ|² / Σ|z − μ|².

    Those μ with E < 1/α form a disc about the mean, and the interval is its nearest and furthest distance from 0.
    A response whose size varies over trials scatters in one direction, so the disc is drawn as if the scatter were as
    wide in every direction as in its widest.

    Parameters
    ----------
    alpha : float
        The chance that the interval ever misses the true amplitude.

    Attributes
    ----------
    n : int
        The trials so far.
    low, high : array
        The ends of the interval, in the shape and unit of `z`.
    radius : array
        Of the disc.
    """

    _TAU = 0.3  # the interval is at its best around 30 trials

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__()
        check_alpha(alpha)
        self._alpha = alpha

    @property
    def radius(self) -> Floats:
        """Infinite for the first four trials."""
        n = np.maximum(self._counts, 1)
        spread = 1 + n * self._TAU
        q = (1 - (self._alpha / spread) ** (1 / n)) * spread / (n * self._TAU)
        widest = self._scatter + np.abs(self._elongation)
        return np.asarray(np.sqrt(_ratio(widest / n * q, 1 - q, np.inf)))

    @property
    def low(self) -> Floats:
        return np.asarray(np.maximum(np.abs(self._mean) - self.radius, 0))

    @property
    def high(self) -> Floats:
        return np.asarray(np.abs(self._mean) + self.radius)


class PhaseConcentration:
    """|mean of z/|z||, from 0 for scattered phases to 1 for identical ones (Mercier et al., 2013).

    Attributes
    ----------
    n : int
        The trials so far.
    value : array
        In the shape of `z`.
    rayleigh_p : array
        Of uniform phases, for one planned look.
    direction : array
        The mean phase, in radians.
    direction_ci : array
        Half the width of its 95% interval, in radians.
    """

    def __init__(self) -> None:
        self.n = 0
        self._phases: NDArray[Any] = np.zeros((), dtype=int)  # a coefficient of 0 has none
        self._first: Complexes = np.zeros((), dtype=complex)
        self._second: Complexes = np.zeros((), dtype=complex)

    def add(self, z: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel sat the trial out.
        """
        unit = _ratio(z, np.abs(z), 0)
        self.n += 1
        self._phases = self._phases + (unit != 0)
        self._first = self._first + unit
        self._second = self._second + unit**2

    @property
    def value(self) -> Floats:
        return np.asarray(np.minimum(_ratio(np.abs(self._first), self._phases), 1))

    @property
    def rayleigh_p(self) -> Floats:
        """Rayleigh's test, by Zar's approximation."""
        n = self._phases
        return np.asarray(np.exp(np.sqrt(1 + 4 * n + 4 * n**2 * (1 - self.value**2)) - (1 + 2 * n)))

    @property
    def direction(self) -> Floats:
        """The mean phase, in radians."""
        return np.where(self._first != 0, np.angle(self._first), np.nan)

    @property
    def direction_ci(self) -> Floats:
        """Half the width of the direction's 95% interval, from the circular standard error (Fisher, 1993).

        NaN where the phases are too scattered to have a direction.
        """
        second = _ratio((self._second * np.exp(-2j * self.direction)).real, self._phases)
        sine = 1.959964 * np.sqrt(_ratio(np.maximum(1 - second, 0), 2 * self._phases * self.value**2))
        return np.asarray(np.arcsin(np.where((sine < 1) & (self.rayleigh_p < ALPHA), sine, np.nan)))


class PowerRatio:
    """Mean single-trial power over that of the neighbours. It needs no phase locking.

    Attributes
    ----------
    n : int
        The trials so far.
    value : array
        Σ|z|² / Σ mean |neighbours|², in the shape of `z`.
    excess : array
        The mean power beyond that of the neighbours, in the unit of `z` squared.
    noise : array
        The mean power of the neighbours.
    """

    def __init__(self) -> None:
        self.n = 0
        self._power: Floats = np.zeros(())
        self._noise: Floats = np.zeros(())

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel sat the trial out.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        self.n += 1
        self._power = self._power + np.abs(z) ** 2
        self._noise = self._noise + _mean_power(np.asarray(neighbours))

    @property
    def value(self) -> Floats:
        return _ratio(self._power, self._noise)

    @property
    def excess(self) -> Floats:
        """The mean power beyond that of the neighbours."""
        return _ratio(self._power - self._noise, self.n)

    @property
    def noise(self) -> Floats:
        return _ratio(self._noise, self.n)


class PhaseEvidence(EProcess):
    """The sequential verdict on a phase-locked response.

    With no response, a trial's phase θ is uniform whatever its amplitude. Against that, bet on a von Mises
    law of unknown direction and concentration κ: E = I₀(|Σ κ exp(iθ)|) / Π I₀(κ). κ grows with the trial's
    amplitude over its own noise, and levels off so that no artefact dominates. E is averaged over four
    sizes of effect. Onsets must be jittered against ongoing rhythms.

    Parameters
    ----------
    alpha : float
        The chance of a false verdict, however long one watches.

    Attributes
    ----------
    n : int
        The trials so far.
    log_evidence : array
        The natural log of the e-value, in the shape of `z`.
    p : array
        1 over the largest evidence so far, which is a p-value whenever one stops.
    decided : array of bool
        Whether the evidence has ever reached 1/α.
    decided_at : array of int
        The count at the verdict, or 0.
    detected : array of bool
        The verdict.
    """

    _EFFECTS = np.array([0.2, 0.35, 0.6, 1.0])

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._resultant: Complexes = np.zeros((), dtype=complex)
        self._log_norm: Floats = np.zeros(())

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel sat the trial out.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        scale = np.sqrt(_mean_power(np.asarray(neighbours)) + np.abs(z) ** 2 / 8)
        bet = 2 * self._EFFECTS * _ratio(z, scale, 0)[..., None]
        self._resultant = self._resultant + bet
        self._log_norm = self._log_norm + _log_i0(np.abs(bet))
        self._observe(log_mean(_log_i0(np.abs(self._resultant)) - self._log_norm, axis=-1))

    @property
    def detected(self) -> Bools:
        return self.decided


def _log_i0(x: Floats) -> Floats:
    return np.asarray(np.log(special.i0e(x)) + x)
