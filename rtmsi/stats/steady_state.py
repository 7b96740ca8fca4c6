"""Tests for a steady-state response, on one complex coefficient `z` per trial.

`z` has any shape, usually channels × frequencies. `neighbours` has one more axis for the bins beside it,
with NaN for a bin that is skipped. A coefficient of exactly 0 means that its channel is excluded from the trial.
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
_CLEAR_LOG_EVIDENCE = 30  # A transient that noise barely hides does not give so much evidence.


def _ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> NDArray[Any]:
    """Divide where the denominator is positive, and give `otherwise` elsewhere."""
    is_defined = np.greater(denominator, 0)
    safe_denominator = np.where(is_defined, denominator, 1)
    return np.where(is_defined, np.divide(numerator, safe_denominator), otherwise)


def _neighbour_count(neighbours: Complexes) -> NDArray[Any]:
    return np.asarray(np.sum(~np.isnan(neighbours), axis=-1))


def _mean_power(neighbours: Complexes) -> Floats:
    """Return the mean power over the neighbours that are not skipped."""
    total_power = np.nansum(np.abs(neighbours) ** 2, axis=-1)
    return _ratio(total_power, _neighbour_count(neighbours))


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
        Of F, as a fixed-sample test.
    """

    def __init__(self) -> None:
        self.n = 0
        self.counts: Ints = np.zeros((), dtype=int)
        self._z_sum: Complexes = np.zeros((), dtype=complex)
        self._neighbour_sums: Complexes = np.zeros(1, dtype=complex)
        self._trial_noise_sum: Floats = np.zeros(())  # the sum over trials of the neighbours' mean power

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel is excluded from the trial.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        self.n += 1
        self.counts = self.counts + np.not_equal(z, 0)
        self._z_sum = self._z_sum + np.asarray(z)
        self._neighbour_sums = self._neighbour_sums + np.asarray(neighbours)
        self._trial_noise_sum = self._trial_noise_sum + _mean_power(np.asarray(neighbours))

    @property
    def mean(self) -> Complexes:
        return _ratio(self._z_sum, self.counts)

    @property
    def neighbour_means(self) -> Complexes:
        return _ratio(self._neighbour_sums, self.counts[..., None])

    @property
    def noise(self) -> Floats:
        """The mean power of the neighbours in the average."""
        return _ratio(_mean_power(self._neighbour_sums), self.counts**2)

    @property
    def value(self) -> Floats:
        return _ratio(np.abs(self.mean) ** 2, self.noise)

    @property
    def p(self) -> Floats:
        return np.asarray(special.fdtrc(2, 2 * _neighbour_count(self._neighbour_sums), self.value))


def _least_peak_f(means: FRatio, channel_axis: int) -> Floats:
    """Return the F that a peak needs, which is higher where the neighbours are phase-locked too.

    Noise lifts an ERP that it barely hides over `PEAK_F` on some channel in up to a fifth of runs. Such an ERP locks
    the neighbours, so the limit rises toward `STRICT_PEAK_F` with their locking. That is their power in the average
    over what the single trials' power explains, and is about 1 for noise.
    """
    locking = _ratio(means.counts**2 * means.noise, means._trial_noise_sum)
    rising_limit = criteria.STRICT_PEAK_F - _ratio(criteria.STRICT_PEAK_F - 1, locking)
    channel_limit = np.fmax(criteria.PEAK_F, rising_limit)

    # The mean over several channels shows a locking that is too weak to show on one.
    channels = np.maximum(np.isfinite(locking).sum(axis=channel_axis, keepdims=True), 1)
    mean_locking = np.nansum(locking, axis=channel_axis, keepdims=True) / channels
    is_array_locked = (channels >= _FEWEST_TO_POOL) & (mean_locking > 1 + 0.5 / np.sqrt(channels))
    return np.where(is_array_locked, criteria.STRICT_PEAK_F, channel_limit)


def is_peak(means: FRatio, log_evidence: ArrayLike, channel_axis: int = 0) -> Bools:
    """Return where mean coefficients stand out from their neighbours, unlike those of a transient or leaked mains."""
    is_beyond_doubt = np.greater(log_evidence, _CLEAR_LOG_EVIDENCE)
    least_f = np.where(is_beyond_doubt, criteria.PEAK_F, _least_peak_f(means, channel_axis))
    # The limit is for all six neighbours. Comparing its p under F(2, 12) allows for bins that have fewer.
    largest_p = (1 + least_f / 6) ** -6
    return np.asarray(means.p <= largest_p)


class _Scatter:
    """The running mean coefficient and the sum of squared distances from it, by Welford's method."""

    def __init__(self) -> None:
        self.n = 0
        self._counts: Ints = np.zeros((), dtype=int)
        self._mean: Complexes = np.zeros((), dtype=complex)
        self._scatter: Floats = np.zeros(())
        # This is Σ (z − mean)². Its magnitude is the scatter along the long axis, less that along the short one.
        self._elongation: Complexes = np.zeros((), dtype=complex)

    def add(self, z: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel is excluded from the trial.
        """
        is_measured = np.not_equal(z, 0)
        self.n += 1
        self._counts = self._counts + is_measured
        n = np.maximum(self._counts, 1)
        deviation = np.where(is_measured, np.asarray(z) - self._mean, 0)
        self._mean = self._mean + deviation / n
        self._scatter = self._scatter + np.abs(deviation) ** 2 * (n - 1) / n
        self._elongation = self._elongation + deviation**2 * (n - 1) / n


class T2Circ(_Scatter):
    """The mean coefficient against its scatter over trials (Victor & Mast, 1991). n·T² is F(2, 2n − 2).

    Attributes
    ----------
    n : int
        The trials so far.
    value : array
        T² = (n − 1) |mean|² / Σ|z − mean|², in the shape of `z`.
    p : array
        Of T², as a fixed-sample test.
    """

    @property
    def value(self) -> Floats:
        return _ratio((self._counts - 1) * np.abs(self._mean) ** 2, self._scatter)

    @property
    def p(self) -> Floats:
        error_df = np.maximum(2 * self._counts - 2, 1)
        return np.asarray(special.fdtrc(2, error_df, self._counts * self.value))


class AmplitudeInterval(_Scatter):
    """A confidence sequence for the amplitude of the mean coefficient: an interval that holds whenever one stops.

    The noise is taken to be circular and Gaussian, of unknown size. The e-value against a mean μ mixes over a Gaussian
    spread of means, whose variance is τ times the noise's:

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

    _TAU = 0.3  # It makes the interval tightest around 30 trials.

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__()
        check_alpha(alpha)
        self._alpha = alpha

    @property
    def radius(self) -> Floats:
        """Infinite for the first four trials."""
        n = np.maximum(self._counts, 1)
        inflation = 1 + n * self._TAU
        critical_q = (1 - (self._alpha / inflation) ** (1 / n)) * inflation / (n * self._TAU)  # where E = 1/α
        widest_scatter = self._scatter + np.abs(self._elongation)
        squared_radius = _ratio(widest_scatter / n * critical_q, 1 - critical_q, otherwise=np.inf)
        return np.asarray(np.sqrt(squared_radius))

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
        Of uniform phases, as a fixed-sample test.
    direction : array
        The mean phase, in radians.
    direction_ci : array
        Half the width of its 95% interval, in radians.
    """

    def __init__(self) -> None:
        self.n = 0
        self._counts: NDArray[Any] = np.zeros((), dtype=int)  # A coefficient of 0 has no phase, and is not counted.
        self._resultant: Complexes = np.zeros((), dtype=complex)  # Σ exp(iθ)
        self._doubled_resultant: Complexes = np.zeros((), dtype=complex)  # Σ exp(2iθ)

    def add(self, z: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel is excluded from the trial.
        """
        phasor = _ratio(z, np.abs(z), otherwise=0)
        self.n += 1
        self._counts = self._counts + (phasor != 0)
        self._resultant = self._resultant + phasor
        self._doubled_resultant = self._doubled_resultant + phasor**2

    @property
    def value(self) -> Floats:
        mean_length = _ratio(np.abs(self._resultant), self._counts)
        return np.asarray(np.minimum(mean_length, 1))

    @property
    def rayleigh_p(self) -> Floats:
        """Rayleigh's test, by Zar's approximation."""
        n = self._counts
        log_p = np.sqrt(1 + 4 * n + 4 * n**2 * (1 - self.value**2)) - (1 + 2 * n)
        return np.asarray(np.exp(log_p))

    @property
    def direction(self) -> Floats:
        """The mean phase, in radians."""
        return np.where(self._resultant != 0, np.angle(self._resultant), np.nan)

    @property
    def direction_ci(self) -> Floats:
        """Half the width of the direction's 95% interval, from the circular standard error (Fisher, 1993).

        NaN where the phases are too scattered to have a direction.
        """
        about_direction = self._doubled_resultant * np.exp(-2j * self.direction)
        second_moment = _ratio(about_direction.real, self._counts)
        variance = _ratio(np.maximum(1 - second_moment, 0), 2 * self._counts * self.value**2)
        sine = 1.959964 * np.sqrt(variance)
        has_direction = (sine < 1) & (self.rayleigh_p < ALPHA)
        return np.asarray(np.arcsin(np.where(has_direction, sine, np.nan)))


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
        self._power_sum: Floats = np.zeros(())
        self._noise_sum: Floats = np.zeros(())

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel is excluded from the trial.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        self.n += 1
        self._power_sum = self._power_sum + np.abs(z) ** 2
        self._noise_sum = self._noise_sum + _mean_power(np.asarray(neighbours))

    @property
    def value(self) -> Floats:
        return _ratio(self._power_sum, self._noise_sum)

    @property
    def excess(self) -> Floats:
        """The mean power beyond that of the neighbours."""
        return _ratio(self._power_sum - self._noise_sum, self.n)

    @property
    def noise(self) -> Floats:
        return _ratio(self._noise_sum, self.n)


class PhaseEvidence(EProcess):
    """An anytime-valid test for a phase-locked response.

    With no response, a trial's phase θ is uniform whatever its amplitude. The e-value is the likelihood ratio of a
    von Mises law of unknown direction and concentration κ: E = I₀(|Σ κ exp(iθ)|) / Π I₀(κ). κ grows with the trial's
    amplitude over its own noise, and levels off so that no artefact dominates. E is averaged over four sizes of
    effect. Onsets must be jittered against ongoing rhythms.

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
        self._resultant: Complexes = np.zeros((), dtype=complex)  # Σ κ exp(iθ), for each size of effect
        self._log_normaliser: Floats = np.zeros(())  # log Π I₀(κ)

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients, of any shape and in any unit. 0 means that a channel is excluded from the trial.
        neighbours : complex array
            The shape of `z` × the bins beside each frequency, with NaN for one that is skipped.
        """
        # The trial's own power is part of the scale, which makes κ level off.
        scale = np.sqrt(_mean_power(np.asarray(neighbours)) + np.abs(z) ** 2 / 8)
        scaled_z = _ratio(z, scale, otherwise=0)
        weighted_phasors = 2 * self._EFFECTS * scaled_z[..., None]  # κ exp(iθ)
        self._resultant = self._resultant + weighted_phasors
        self._log_normaliser = self._log_normaliser + _log_i0(np.abs(weighted_phasors))
        log_e_values = _log_i0(np.abs(self._resultant)) - self._log_normaliser
        self._observe(log_mean(log_e_values, axis=-1))

    @property
    def detected(self) -> Bools:
        return self.decided


def _log_i0(x: Floats) -> Floats:
    """Return the log of the Bessel function I₀, without overflow."""
    return np.asarray(np.log(special.i0e(x)) + x)
