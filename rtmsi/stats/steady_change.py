"""Tests of whether a weighted sum of steady-state responses differs from 0, like AV − (A + V).

A response has one map and one phase, which all of the trials show far more clearly than they show a change. So each
trial is projected on that response, as by a matched filter, and one number is tested in place of two on every channel.

An axis of bins holds the frequency, and then its neighbours.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Complexes, Floats
from rtmsi.stats.linear import Cell
from rtmsi.stats.sequential import EProcess, log_mean
from rtmsi.stats.whitening import Whitening, fill_missing, whitening

_PHASE_FREE_GAIN = 2  # A map in which each term has its own phase must explain this many times more power.
_LOCKED = 1.5  # Neighbours are phase-locked if they have this many times the power that noise explains.
_PEAK_RATIO = 3  # A change is a spectral peak if it has this many times its neighbours' power.
_SAMPLES_PER_TRIAL = 4  # A trial's neighbours are worth this many samples, for the shrinkage of the covariance.
_LAMBDAS = np.array([-1, -0.6, -0.3, 0.3, 0.6, 1])
_TINY = 1e-300  # It keeps a divisor above 0.


class Term(NamedTuple):
    """One condition of the sum, at one frequency."""

    weight: float
    z: Complexes  # trials × channels, with 0 where a channel is excluded from a trial
    neighbours: Complexes  # trials × channels × neighbours


@dataclass(frozen=True)
class Change:
    """A change in a response. Sizes are on `channel`, where the response is largest against its noise."""

    channel: int
    amplitude: float  # that the first term would have with no change
    in_phase: float  # the change in phase with the response: how much larger the first term is
    quadrature: float  # the change at right angles to the response, as after a shift of phase
    error: float  # the standard error of `in_phase`, and of `quadrature`
    df: float
    snr: float  # the response's power over the error variance, less what noise explains

    def t_of(self, value: float) -> float:
        """Return Welch's t of `in_phase` or of `quadrature`."""
        return float(value / max(self.error, _TINY))

    def p_of(self, value: float) -> float:
        """Return the two-sided p of `in_phase` or of `quadrature`."""
        return float(2 * special.stdtr(self.df, -abs(self.t_of(value))))


class _WhitenedTerm(NamedTuple):
    trials: Complexes  # trials × channels × bins
    shares: Floats  # of each trial in the mean
    mean: Complexes  # channels × bins
    variance: float  # of that mean at the frequency, summed over channels

    @property
    def effective_n(self) -> float:
        """How many trials of equal weight would give as precise a mean."""
        return float(1 / (self.shares**2).sum())


def _variance_of_mean(shares: Floats, squared_deviations: Floats) -> Floats:
    """Return the variance of a weighted mean, from each trial's share in it and squared deviation from it."""
    return np.asarray(shares**2 / (1 - shares) @ squared_deviations)


def _real_and_imaginary_variance(shares: Floats, deviations: Complexes) -> Floats:
    """Return the variance of a weighted mean's real part, and that of its imaginary part."""
    return _variance_of_mean(shares, np.column_stack([deviations.real, deviations.imag]) ** 2)


def _whitened(term: Term, whitener: Floats, covariance: Floats) -> _WhitenedTerm:
    """Whiten a term's trials, and average them with weights that fall with their neighbours' power."""
    is_skipped = np.isnan(term.neighbours).all(axis=(0, 1))
    bins = np.concatenate([term.z[..., None], term.neighbours[..., ~is_skipped]], axis=-1)
    parts = np.ascontiguousarray(bins, dtype=complex).view(float)  # real and imaginary, side by side
    fill_missing([parts], term.z != 0, covariance)
    trials = (whitener @ parts).view(complex)

    noise_power = (np.abs(trials[..., 1:]) ** 2).mean(axis=(1, 2))
    # With few channels a trial's power is itself noisy, so part of the median is added to it.
    precisions = 1 / (noise_power + 0.25 * np.median(noise_power) + _TINY)
    shares = precisions / precisions.sum()
    mean = np.tensordot(shares, trials, 1)
    squared_deviations = (np.abs(trials[..., 0] - mean[:, 0]) ** 2).sum(axis=1)
    variance = max(float(_variance_of_mean(shares, squared_deviations)), _TINY)
    return _WhitenedTerm(trials=trials, shares=shares, mean=mean, variance=variance)


def _whiten_terms(terms: Sequence[Term], covariance: Floats) -> tuple[Whitening, list[_WhitenedTerm]]:
    trials = sum(len(term.z) for term in terms)
    noise = whitening(covariance, _SAMPLES_PER_TRIAL * trials)
    return noise, [_whitened(term, noise.forward, covariance) for term in terms]


def _length(vector: Complexes) -> float:
    return max(float(np.linalg.norm(vector)), _TINY)


def _clearest_channel(channel_amplitudes: Floats, covariance: Floats) -> int:
    noise_sds = np.sqrt(np.maximum(np.diag(covariance), _TINY))
    return int(np.argmax(channel_amplitudes / noise_sds))


def _power_per_part(neighbours: Complexes) -> float:
    """Return the neighbours' mean power in one of the two parts, real or imaginary."""
    return float(np.mean(np.abs(neighbours) ** 2)) / 2


def _projected_variance(
    weights: Sequence[float], terms: Sequence[_WhitenedTerm], matched_filter: Complexes
) -> tuple[float, float]:
    """Return the variance of the projected sum and its Welch–Satterthwaite df, for the noisier of its two parts."""
    rows = []
    for weight, term in zip(weights, terms, strict=True):
        deviations = (term.trials[..., 0] - term.mean[:, 0]) @ matched_filter
        rows.append(weight**2 * _real_and_imaginary_variance(term.shares, deviations))
    variances = np.array(rows)  # terms × (real, imaginary)
    noisier_part = variances.sum(axis=0).argmax()
    term_variances = variances[:, noisier_part]

    variance = max(float(term_variances.sum()), _TINY)
    term_dfs = np.array([term.effective_n - 1 for term in terms])
    df = variance**2 / max(float((term_variances**2 / term_dfs).sum()), _TINY)
    return variance, df


def steady_change(terms: Sequence[Term], covariance: Floats) -> Change:
    """Estimate the weighted sum of the terms at one frequency. `covariance` is the neighbours', over channels."""
    noise, whitened = _whiten_terms(terms, covariance)
    weights = [term.weight for term in terms]
    total = np.zeros_like(whitened[0].mean)  # channels × bins
    total_variance = 0.0
    for weight, term in zip(weights, whitened, strict=True):
        total += weight * term.mean
        total_variance += weight**2 * term.variance

    # Regressing the sum out of the first term gives its response with no change, whose noise is independent of the sum.
    first = whitened[0]
    slope = weights[0] * first.variance / total_variance
    response = first.mean[:, 0] - slope * total[:, 0]
    response_variance = first.variance * (1 - weights[0] * slope)
    response_length = _length(response)
    matched_filter = np.asarray(response.conj() / response_length, dtype=complex)

    projected = matched_filter @ total
    change = projected[0]
    neighbours = projected[1:]
    variance, df = _projected_variance(weights, whitened, matched_filter)
    # A transient that all stimuli evoke does not add up either. It shows in the neighbours, and then counts as noise.
    neighbour_power = _power_per_part(neighbours)
    if neighbour_power > _LOCKED * variance:
        variance = neighbour_power
        df = min(df, 2 * len(neighbours))

    channel_amplitudes = np.abs(noise.back @ response)
    channel = _clearest_channel(channel_amplitudes, covariance)
    amplitude = float(channel_amplitudes[channel])
    to_channel_unit = amplitude / response_length
    return Change(
        channel=channel,
        amplitude=amplitude,
        in_phase=to_channel_unit * change.real,
        quadrature=to_channel_unit * change.imag,
        error=to_channel_unit * math.sqrt(variance),
        df=max(df, 1.0),
        snr=max(response_length**2 - response_variance, 0) / variance,
    )


class ChangeEvidence(EProcess):
    """An anytime-valid test of a change in size, from one trial of each term at a time.

    Their weighted sum is projected on the mean of earlier trials. With no change that is as likely to be x as −x, so
    exp(λx) / cosh(λx) is an e-value. x is scaled by its RMS so far, and E is averaged over λ.
    """

    def __init__(self) -> None:
        super().__init__()
        self._earlier_sum: Complexes = np.zeros((), dtype=complex)  # of all earlier trials, on each channel
        self._sum_of_squares = 0.0
        self._projected_sums: Complexes = np.zeros((), dtype=complex)  # in each bin
        self._log_products: Floats = np.zeros(len(_LAMBDAS))

    def add(self, weights: Sequence[float], trials: Sequence[Complexes], forward: Floats) -> None:
        """Take in one trial of each term, as channels × bins. `forward` whitens the channels."""
        total = np.tensordot(weights, trials, 1)
        is_in_every_trial = np.all([trial[:, 0] != 0 for trial in trials], axis=0)
        total[~is_in_every_trial] = 0
        if self.n:  # The first set has no earlier trials to be projected on.
            response = forward @ self._earlier_sum
            projected = response.conj() @ forward @ total / _length(response)
            self._update(np.asarray(projected, dtype=complex))
        self._earlier_sum = self._earlier_sum + sum(trial[:, 0] for trial in trials)
        self._observe(log_mean(self._log_products), allowed=self._is_peak())

    def _update(self, projected: Complexes) -> None:
        """Multiply in the e-values of one set, from its projected sum in each bin."""
        size = projected[0].real
        self._sum_of_squares += size**2
        rms = math.sqrt(self._sum_of_squares / self.n)
        if rms == 0:
            rms = 1.0
        self._projected_sums = self._projected_sums + projected / rms
        exponents = _LAMBDAS * size / rms
        # log cosh(y) is logaddexp(y, −y) − log 2.
        self._log_products = self._log_products + exponents - np.logaddexp(exponents, -exponents) + math.log(2)

    def _is_peak(self) -> bool:
        """Return whether the change so far stands out from its neighbours, as that of a transient does not."""
        power = np.abs(np.atleast_1d(self._projected_sums)) ** 2
        if len(power) < 2:
            return False
        return bool(power[0] > _PEAK_RATIO * np.nanmean(power[1:]))


def _shared_map(terms: Sequence[_WhitenedTerm]) -> Complexes:
    """Return the whitened map that the terms' responses share, at any scale."""
    means = np.array([term.mean[:, 0] for term in terms])
    precisions = np.array([1 / term.variance for term in terms])
    mean_map = precisions @ means / precisions.sum()
    mean_map_power = np.linalg.norm(mean_map) ** 2 * precisions.sum()

    # Terms in opposite phases cancel in the mean. The first singular vector lets each have its own phase, but that
    # also fits their noise, so it is used only where it is clearly better.
    standardised = means * np.sqrt(precisions)[:, None]
    _, singular_values, maps = np.linalg.svd(standardised, full_matrices=False)
    if singular_values[0] ** 2 > _PHASE_FREE_GAIN * (1 + mean_map_power):
        return np.asarray(maps[0])
    return np.asarray(mean_map)


def _radial_and_tangential_variance(term: _WhitenedTerm, matched_filter: Complexes, projected_mean: complex) -> Floats:
    """Return the variance of a term's projected mean along its own phase, and that at right angles to it."""
    deviations = term.trials[..., 0] @ matched_filter - projected_mean
    at_zero_phase = deviations * np.exp(-1j * np.angle(projected_mean))
    return _real_and_imaginary_variance(term.shares, at_zero_phase)


def matched_amplitudes(terms: Sequence[Term], covariance: Floats, over_all: bool) -> tuple[list[Cell], int]:
    """Return each term's amplitude on the map that they share, whatever its phase, and that map's clearest channel.

    The amplitudes are as on that channel, or with `over_all` as the mean over all channels.
    """
    noise, whitened = _whiten_terms(terms, covariance)
    shared_map = _shared_map(whitened)
    matched_filter = shared_map.conj() / _length(shared_map)
    channel_amplitudes = np.abs(noise.back @ matched_filter.conj())
    channel = _clearest_channel(channel_amplitudes, covariance)
    to_channel_unit = float(channel_amplitudes.mean() if over_all else channel_amplitudes[channel])

    projected = np.array([matched_filter @ term.mean for term in whitened])  # terms × bins
    variances = []
    for term, projected_mean in zip(whitened, projected[:, 0], strict=True):
        variances.append(_radial_and_tangential_variance(term, matched_filter, projected_mean))
    radial, tangential = np.array(variances).T

    # A transient that differs between the terms shows in the neighbours too, and then counts as noise.
    weights = np.array([term.weight for term in terms])
    locking = _power_per_part(weights @ projected[:, 1:]) / max(float(weights**2 @ radial), _TINY)
    if locking > _LOCKED:
        radial = radial * locking

    # Noise at right angles to a mean lengthens it, so its variance is taken off the power.
    sizes = np.sqrt(np.maximum(np.abs(projected[:, 0]) ** 2 - tangential, 0))
    cells = []
    for term, size, variance, projected_mean in zip(whitened, sizes, radial, projected[:, 0], strict=True):
        along_mean_phase = (term.trials[..., 0] @ matched_filter * np.exp(-1j * np.angle(projected_mean))).real
        cell = Cell(
            value=to_channel_unit * size,
            variance=to_channel_unit**2 * variance,
            n=len(term.trials),
            df=term.effective_n - 1,
            sd=to_channel_unit * math.sqrt(variance * term.effective_n),
            trial_values=tuple((to_channel_unit * along_mean_phase).tolist()),
        )
        cells.append(cell)
    return cells, channel
