"""The filters of the whitened test, which are learnt from one person's trials.

In time, matched filters reduce each trial to the amplitudes of some templates. In space, whitening cancels the noise
that channels share, and the directions of blinks are projected out. A noisy trial gets less weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.array_test import SpatialFilters, spatial_filters
from rtmsi.stats.templates import Templates, matched_filters
from rtmsi.stats.whitening import channel_covariance, fill_missing, whitening
from rtmsi.stats.wild_bootstrap import WeightedSum

FEWEST_TO_PROJECT_EYES = 8  # With fewer channels, projecting the eyes' two directions out would cost too much.
_EYE_DIRECTIONS = 2  # One is the blink's, and one is that of the brain activity which the eye rows hold too.


class BlinkRise(NamedTuple):
    """How far each trial has moved by the time that a reflex blink is large."""

    data: Floats  # trials × channels × 1
    eyes: Floats  # trials × eye rows × 1


@dataclass(frozen=True, kw_only=True)
class ErpTrials:
    """The trials of all conditions, one after another. The test changes `data` and `rise` in place."""

    data: Floats  # trials × channels × times
    measured: Bools  # trials × channels
    eyes: Floats  # trials × eye rows × times
    terms: Ints  # each trial's index into `weights`
    weights: Sequence[float]
    times: Floats
    units: Sequence[str]  # of each channel
    likely_maps: Floats | None  # maps × channels that an effect may have
    rise: BlinkRise | None = None  # for a contrast that does not cancel reflex blinks


def _trial_precisions(noise: Floats) -> Floats:
    """Return each trial's weight: 1 for the quieter half, and the median power over its own for the rest."""
    powers = np.einsum("nct,nct->n", noise, noise)
    median_power = np.median(powers) + 1e-30
    return np.asarray(median_power / np.maximum(powers, median_power))


def _capped_at_median(noise: Floats) -> Floats:
    """Return the trials with the noisier half scaled down to the median power."""
    return np.asarray(noise * np.sqrt(_trial_precisions(noise))[:, None, None])


def _fill_with_condition_means(data: Floats, trials: ErpTrials) -> None:
    """Where a trial lacks a channel, give it its condition's mean there. This changes `data` in place."""
    for term in range(len(trials.weights)):
        in_term = trials.terms == term
        has_gaps = ~trials.measured[in_term].all(axis=0)
        for channel in np.flatnonzero(has_gaps):
            is_measured = trials.measured[:, channel]
            data[in_term & ~is_measured, channel] = data[in_term & is_measured, channel].mean(axis=0)


def standardize_channels(trials: ErpTrials, basis: Floats) -> Floats:
    """Divide each channel by the SD of its noise, and fill in what was not measured. Return those SDs.

    This changes the trials in place. `basis` projects the nuisance waveforms out.
    """
    arrays = [trials.data]
    if trials.rise:
        arrays.append(trials.rise.data)
    for data in arrays:
        _fill_with_condition_means(data, trials)

    noise = WeightedSum(trials.weights, trials.terms).residuals(trials.data @ basis)
    variances = np.median((noise**2).mean(axis=2), axis=0)
    channel_sds = np.sqrt(np.maximum(variances, 1e-30))
    for data in arrays:
        data /= channel_sds[:, None]

    measured = trials.measured
    if not measured.all():
        noise /= channel_sds[:, None]
        # A filled-in mean has no noise, so each covariance is scaled up by the share of trials with both channels.
        shares = measured.T.astype(float) @ measured / len(measured)
        covariance = channel_covariance(_capped_at_median(noise)) / np.maximum(shares, 0.1)
        fill_missing(arrays, measured, covariance)
    return np.asarray(channel_sds)


def _learn_matched_filters(noise: Floats, shapes: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Return the matched filters, as times × templates, and each trial's precision.

    `noise` is trials × channels × the dimensions of `basis`. What matters is the noise that is left after whitening,
    and whitening is best learnt after filtering. So rough filters come first, then whitening, then the final filters.
    """
    trial_count, _, dimensions = noise.shape
    projected_shapes = basis.T @ shapes
    rough_filters = matched_filters(projected_shapes, noise.reshape(-1, dimensions)).astype(np.float32)
    rough_amplitudes = noise @ (rough_filters / np.linalg.norm(rough_filters, axis=0))

    covariance = channel_covariance(_capped_at_median(rough_amplitudes))
    whitened = whitening(covariance, trial_count).forward.astype(np.float32) @ noise

    filters = basis @ matched_filters(projected_shapes, whitened.reshape(-1, dimensions))
    return filters.astype(np.float32), _trial_precisions(whitened)


def _eye_maps(data: Floats, eyes: Floats) -> Floats:
    """Return channels × maps: how the channels covary with each eye row in each measure.

    `data` is trials × channels × measures, and `eyes` is trials × eye rows × measures.
    """
    covariances = np.einsum("nck,nek->cek", data, eyes)
    return np.asarray(covariances.reshape(data.shape[1], -1))


def _principal_directions(maps: Floats) -> Floats:
    """Return channels × directions, which are orthonormal. The first explains most of these channels × maps."""
    directions, _, _ = np.linalg.svd(maps, full_matrices=False)
    return np.asarray(directions)


def _learn_spatial_filters(
    noise: Floats, eye_noise: Floats, blink_maps: Floats | None, likely_maps: Floats | None
) -> SpatialFilters:
    """Return the filters for the templates of one width, from their residual amplitudes on the channels and eyes."""
    trial_count, channel_count, _ = noise.shape
    whitener = whitening(channel_covariance(noise), trial_count)
    if not eye_noise.any() or channel_count < FEWEST_TO_PROJECT_EYES:
        return spatial_filters(whitener, likely_maps)

    whitened_eye_maps = whitener.forward @ _eye_maps(noise, eye_noise)
    eye_directions = _principal_directions(whitened_eye_maps)[:, :_EYE_DIRECTIONS]
    if blink_maps is not None:
        # The matched filters let so little of a blink through that its map is learnt badly from them. What is then
        # left is too small to show in one person, but it is alike in all, and so a group would find it.
        blink_direction = _principal_directions(whitener.forward @ blink_maps)[:, 0]
        eye_directions, _ = np.linalg.qr(np.column_stack([blink_direction, eye_directions[:, 0]]))
    return spatial_filters(whitener, likely_maps, eye_directions)


class FilteredTrials:
    """The amplitude of every template in every trial, with the filters that were learnt on the way.

    With `under_null`, the filters are learnt from the null model's residuals, which hold the effect. The test needs
    that to be valid. Such filters would partly cancel a large effect, so an estimate learns its own from the full
    model's residuals.

    Attributes
    ----------
    matched_filters : array
        Times × templates.
    model : WeightedSum
        The contrast, with each trial's precision.
    amplitudes, eye_amplitudes : array
        Trials × channels or eye rows × templates. They are residuals of the null model, in units of `template_sds`.
    spatial_filters : dict
        By the templates' width.
    """

    def __init__(
        self, trials: ErpTrials, templates: Templates, basis: Floats, channel_sds: Floats, under_null: bool
    ) -> None:
        self._trials = trials
        self._channel_sds = channel_sds
        self._under_null = under_null

        unweighted = WeightedSum(trials.weights, trials.terms)
        wave_noise = unweighted.residuals(trials.data @ basis)
        if not under_null:
            wave_noise = unweighted.full_model_residuals(wave_noise).astype(np.float32)
        self.matched_filters, precisions = _learn_matched_filters(wave_noise, templates.shapes, basis)
        del wave_noise  # It is as large as all the trials.
        self.model = WeightedSum(trials.weights, trials.terms, precisions)

        amplitudes = self.model.residuals(trials.data @ self.matched_filters)
        eye_amplitudes = self.model.residuals(trials.eyes @ self.matched_filters)
        noise = self._noise_in(amplitudes)
        self.template_sds = np.sqrt(np.maximum((noise**2).mean(axis=(0, 1)), 1e-30))
        self.amplitudes = amplitudes / self.template_sds
        self.eye_amplitudes = eye_amplitudes / self.template_sds

        noise = noise / self.template_sds
        eye_noise = self._noise_in(eye_amplitudes) / self.template_sds
        self.spatial_filters = self._filters_by_width(templates.widths, noise, eye_noise)

    def _noise_in(self, residuals: Floats) -> Floats:
        """Return what the filters are learnt from, given the null model's residuals."""
        return residuals if self._under_null else self.model.full_model_residuals(residuals)

    def _blink_maps(self) -> Floats | None:
        """Return channels × maps of reflex blinks, if the contrast does not cancel those."""
        rise = self._trials.rise
        if not rise:
            return None
        noise = self._noise_in(self.model.residuals(rise.data))
        eye_noise = self._noise_in(self.model.residuals(rise.eyes))
        return _eye_maps(noise, eye_noise)

    def _filters_by_width(self, widths: Floats, noise: Floats, eye_noise: Floats) -> dict[float, SpatialFilters]:
        blink_maps = self._blink_maps()
        likely_maps = None
        if self._under_null and self._trials.likely_maps is not None:
            likely_maps = self._trials.likely_maps / self._channel_sds
        filters = {}
        for width in np.unique(widths).tolist():
            chosen = widths == width
            filters[width] = _learn_spatial_filters(noise[..., chosen], eye_noise[..., chosen], blink_maps, likely_maps)
        return filters

    def standard_errors(self, template: int) -> Floats:
        """Return the contrast's standard error on each channel, in its own unit. Draws are in multiples of this."""
        return np.asarray(self._channel_sds * self.template_sds[template] * self.model.scale)

    def maps_among(self, subsets: Bools) -> Floats:
        """Return subsets × channels × templates: the contrast in each subset of the trials, in standard errors."""
        coefficients = self.model.coefficients(subsets)
        contrasts = np.tensordot(coefficients, self._trials.data, 1) @ self.matched_filters
        errors = self.model.errors_of(coefficients)
        return np.asarray(contrasts / self.template_sds / errors[:, None, None])
