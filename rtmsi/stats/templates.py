"""Gaussian templates of several widths at every latency, and the matched filters that estimate their amplitudes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rtmsi.arrays import Floats

_NARROWEST_SD_S = 0.01
_WIDTH_RATIO = 1.7  # of each width to the one before
_MOST_PER_WIDTH = 64  # In a long window the narrowest templates widen, so that there are about this many.
_SHRINKAGE = 0.02  # the least ridge, as a share of the noise's mean variance


class Templates(NamedTuple):
    """Gaussian waveforms with a peak of 1."""

    shapes: Floats  # times × templates
    centres: Floats
    widths: Floats  # their SDs


def _centres(window: tuple[float, float], width: float) -> list[float]:
    """Return peak times that cover the window, one SD apart.

    They count from its start, so that windows of different lengths share most of their templates.
    """
    start, stop = window
    count = int((stop - start) / width + 1e-6)
    centres = list(start + width * np.arange(1, count + 1))
    if not centres or stop - centres[-1] > width / 3:
        centres.append(stop)
    return centres


def gaussian_templates(times: Floats, window: tuple[float, float]) -> Templates:
    """Return templates that peak all over the window and are 0 before it, with SDs up to a quarter of its length."""
    start, stop = window
    length = stop - start
    sampling_interval = float(np.diff(times).min())
    width = max(_NARROWEST_SD_S, length / _MOST_PER_WIDTH, sampling_interval)
    peaks: list[tuple[float, float]] = []
    while not peaks or width <= length / 4:
        peaks += [(centre, width) for centre in _centres(window, width)]
        width *= _WIDTH_RATIO

    centres, widths = np.array(peaks).T
    gaussians = np.exp(-0.5 * ((times[:, None] - centres) / widths) ** 2)
    has_started = times[:, None] >= start - 1e-6
    return Templates(gaussians * has_started, centres, widths)


def best_of_each_width(values: Floats, widths: Floats) -> list[int]:
    """Return the template with the largest value, among those of each width."""
    best = []
    for width in np.unique(widths):
        candidates = np.where(widths == width, values, -np.inf)
        best.append(int(candidates.argmax()))
    return best


def mains_waves(times: Floats, lines: Sequence[float]) -> list[Floats]:
    """Return a cosine and a sine at each of these frequencies that lies under the Nyquist frequency."""
    nyquist = 0.5 / float(np.diff(times).min())
    waves = []
    for hz in lines:
        if hz < nyquist:
            phases = 2 * np.pi * hz * times
            waves += [np.cos(phases), np.sin(phases)]
    return waves


def orthogonal_complement(time_count: int, nuisance: Sequence[Floats]) -> Floats:
    """Return times × dimensions: an orthonormal basis that projects the nuisance waveforms out."""
    if not nuisance:
        return np.eye(time_count)
    unit_waves = []
    for wave in nuisance:
        norm = np.linalg.norm(wave)
        unit_waves.append(wave / norm if norm else wave)
    return np.asarray(linalg.null_space(unit_waves, rcond=1e-6))


def matched_filters(shapes: Floats, noise: Floats) -> Floats:
    """Return times × templates: the filters that estimate each template's amplitude with the least variance.

    For a template s the filter is C⁻¹s / (sᵀC⁻¹s). C is the regularised covariance of `noise`, which is rows × times.
    """
    # The rows get nearly equal power, so that one with an artefact cannot spoil the rest.
    powers = np.einsum("rt,rt->r", noise, noise)
    scaled = noise / np.sqrt(powers + np.median(powers) + 1e-30)[:, None]
    covariance = (scaled.T @ scaled).astype(float)

    time_count = len(covariance)
    ridge = (_SHRINKAGE + time_count / len(noise)) * np.trace(covariance) / time_count
    if not ridge:  # The signal is flat.
        ridge = 1.0
    filters = np.linalg.solve(covariance + ridge * np.eye(time_count), shapes)
    gains = (filters * shapes).sum(axis=0)
    return np.asarray(filters / np.maximum(gains, 1e-30))
