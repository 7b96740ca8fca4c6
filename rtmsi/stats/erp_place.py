"""The channels and times at which an ERP difference is measured, as a cluster or a fitted template gives them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.clusters import largest_cluster
from rtmsi.stats.erp_sample import Place

_MOST_CHANNELS = 5  # A sentence can name this many.
_SHARE_OF_PEAK = 0.6  # A channel needs this share of the strongest, to be named beside it.
_CLUSTER_T = 2.0  # This is about p = 0.05.
_SMOOTHING_SD_S = 0.01
_HALF_WIDTH = 1.18  # A Gaussian falls to half its height at this many SDs.


class FittedTemplate(NamedTuple):
    """The template that the whitened test finds clearest, with its amplitudes."""

    time: float  # of its peak
    width: float  # its SD
    map: Floats  # its fitted amplitude on each channel
    channel: int  # where that is largest


def _sign(value: float) -> int:
    return 1 if value >= 0 else -1


def _strongest_channels(amplitudes: Floats) -> Ints:
    """Return the few channels with the largest amplitudes, the strongest first."""
    strongest = np.argsort(-amplitudes, kind="stable")[:_MOST_CHANNELS]
    is_near_peak = amplitudes[strongest] >= _SHARE_OF_PEAK * amplitudes.max()
    is_near_peak[0] = True
    return np.asarray(strongest[is_near_peak])


def _above_half_height(wave: Floats, peak: int) -> slice:
    """Return the samples around a peak, as far as the wave stays above half of it."""
    below = np.flatnonzero(wave < wave[peak] / 2)
    start = below[below < peak].max(initial=-1) + 1
    stop = below[below > peak].min(initial=len(wave))
    return slice(int(start), int(stop))


def place_of_cluster(difference: Floats, error: Floats, times: Floats, neighbours: Bools) -> Place:
    """Return the strongest channels of the largest cluster, and the times at which they are above half their peak."""
    t = difference / np.maximum(error, 1e-30)
    cluster = largest_cluster(t, _CLUSTER_T, neighbours)
    sign = _sign(t[cluster].sum())
    sampling_interval = times[1] - times[0] if len(times) > 1 else 1.0
    upright = ndimage.gaussian_filter1d(sign * difference, _SMOOTHING_SD_S / sampling_interval, mode="nearest")

    # The channels are those that are strongest around the peak of the whole cluster.
    cluster_peak = int((upright * cluster).sum(axis=0).argmax())
    in_cluster = cluster.any(axis=1)
    around_peak = _above_half_height(upright[in_cluster].mean(axis=0), cluster_peak)
    amplitudes = upright[:, around_peak].mean(axis=1)
    channels = _strongest_channels(np.where(in_cluster, amplitudes, -np.inf))

    # The times are those around the peak of these channels alone.
    wave = upright[channels].mean(axis=0)
    peak = around_peak.start + int(wave[around_peak].argmax())
    return Place(channels, _above_half_height(wave, peak), sign)


def place_of_template(template: FittedTemplate, times: Floats, units: Sequence[str]) -> Place:
    """Return the strongest channels of a template's map, and the times at which it is above half its height."""
    sign = _sign(template.map[template.channel])
    has_same_unit = np.equal(units, units[template.channel])
    channels = _strongest_channels(np.where(has_same_unit, sign * template.map, -np.inf))

    distances = np.abs(times - template.time)
    reach = max(_HALF_WIDTH * template.width, distances.min())  # The nearest sample always counts.
    inside = np.flatnonzero(distances <= reach)
    return Place(channels, slice(int(inside[0]), int(inside[-1]) + 1), sign)


def moved_to_peak(place: Place, difference: Floats) -> Place:
    """Return the same channels at the times around their peak, of either sign, from the place's start on."""
    wave = difference[place.channels].mean(axis=0)
    start = place.samples.start
    peak = start + int(np.abs(wave[start:]).argmax())
    sign = _sign(wave[peak])
    return Place(place.channels, _above_half_height(sign * wave, peak), sign)
