"""A weighted sum of ERPs against 0, over all channels and latencies at once.

Each trial is reduced to the sizes of a few bumps on each channel, by filters that suit its noise. A noisy trial counts
for less, and the noise that channels share is cancelled. docs/statistics.md gives the reasons.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.stats.array_test import (
    ArrayTest,
    SpatialFilters,
    detectable,
    estimate_map,
    single_channels,
    spatial_filters,
    statistics,
)
from rtmsi.stats.resampling import p_above
from rtmsi.stats.templates import Templates, blind_basis, matched_filters, templates
from rtmsi.stats.whitening import channel_covariance, fill_missing, whitening
from rtmsi.stats.wild_bootstrap import WeightedSum

FEWEST_FOR_BLINDNESS = 8  # channels. With fewer, ignoring the eyes' two directions would cost too much
_EYE_DIRECTIONS = 2  # the blink's, and that of the brain activity which the eye rows hold too
_CLEAR_T = 3.0
_PLANTED = 300  # draws that are given an effect, to see what would be found


class Rise(NamedTuple):
    """How far each row of each trial has moved by the time that a reflex blink is large. Both are trials × rows × 1."""

    data: Floats
    eyes: Floats


@dataclass(frozen=True)
class ErpTrials:
    """The trials of all terms, one after another. The test changes `data` and `rise` in place."""

    data: Floats  # trials × channels × times
    measured: Bools  # trials × channels
    eyes: Floats  # trials × eye rows × times
    terms: Ints  # of each trial
    weights: Sequence[float]  # of each term
    times: Floats
    units: Sequence[str]  # of each channel
    likely: Floats | None  # maps × channels that an effect may have
    rise: Rise | None = None  # for a contrast that does not cancel reflex blinks


@dataclass(frozen=True)
class BumpSizes:
    """All that a test over people needs of one person's contrast."""

    centres: Floats
    widths: Floats
    sizes: Floats  # channels × bumps, in the channels' units
    noise: Floats  # of each bump
    whitening: dict[float, Floats]  # by width. It gives noise of about 1, once a map is divided by its bump's
    blind: Floats  # `sizes`, less what goes with the eyes
    channel_sizes: Floats


@dataclass(frozen=True)
class ErpContrast:
    """The arrays have a value for each channel, unless they say otherwise."""

    p: float  # over all channels and times
    time: float  # of the bump that is clearest on the array as a whole
    map: Floats  # its estimated size
    channel: int  # where that is largest
    interval: tuple[float, float]  # of the size there. It leaves 0 out just where p is at most α
    detectable: float  # in that channel's unit
    eye_size: float  # of that bump on an eye row that clearly shows it, or 0
    t: Floats  # of each channel's own clearest bump. For `channel` it is that of the array
    times: Floats  # of those
    p_alone: Floats  # over times
    p_among: Floats  # over channels too
    curve: Floats  # channels × the trials' times: the sum of the weighted means
    curve_error: Floats
    bumps: BumpSizes


def _scale_and_fill(trials: ErpTrials, basis: Floats) -> Floats:
    """Brings the channels to one size, which it returns, and fills in those that are missing."""
    measured = trials.measured
    parts = [trials.data, trials.rise.data] if trials.rise else [trials.data]
    for term in range(len(trials.weights)):
        own = trials.terms == term
        for channel in np.flatnonzero(~measured[own].all(axis=0)):
            for data in parts:
                data[own & ~measured[:, channel], channel] = data[own & measured[:, channel], channel].mean(axis=0)
    noise = WeightedSum(trials.weights, trials.terms).residuals(trials.data @ basis)
    sizes = np.sqrt(np.maximum(np.median((noise**2).mean(axis=2), axis=0), 1e-30))
    for data in parts:
        data /= sizes[:, None]
    if not measured.all():
        noise /= sizes[:, None]
        shares = measured.T.astype(float) @ measured / len(measured)
        fill_missing(parts, measured, channel_covariance(_tamed(noise)) / np.maximum(shares, 0.1))
    return np.asarray(sizes)


def _precisions(noise: Floats) -> Floats:
    """1 for the quieter half of these trials, and less for the rest."""
    powers = np.einsum("nct,nct->n", noise, noise)
    usual = np.median(powers) + 1e-30
    return np.asarray(usual / np.maximum(powers, usual))


def _tamed(noise: Floats) -> Floats:
    return np.asarray(noise * np.sqrt(_precisions(noise))[:, None, None])


def _learn(trials: ErpTrials, shapes: Floats, basis: Floats, for_test: bool) -> tuple[Floats, WeightedSum]:
    """The temporal filters, as times × templates, and the sum with each trial's weight."""
    unweighted = WeightedSum(trials.weights, trials.terms)
    noise = unweighted.residuals(trials.data @ basis)
    noise = noise if for_test else unweighted.departures(noise).astype(np.float32)
    count, _, samples = noise.shape
    # What matters is the noise that is left after whitening, and whitening is best learnt after filtering.
    rough = matched_filters(basis.T @ shapes, noise.reshape(-1, samples)).astype(np.float32)
    sizes = _tamed(noise @ (rough / np.linalg.norm(rough, axis=0)))
    noise = whitening(channel_covariance(sizes), count).forward.astype(np.float32) @ noise
    filters = basis @ matched_filters(basis.T @ shapes, noise.reshape(-1, samples))
    return filters.astype(np.float32), WeightedSum(trials.weights, trials.terms, _precisions(noise))


def _with_eyes(data: Floats, eyes: Floats) -> Floats:
    """Channels × maps: how the channels vary with each eye row, in each of these trials × rows × measures."""
    return np.asarray(np.einsum("nck,nek->cek", data, eyes).reshape(data.shape[1], -1))


def _filters_for(sizes: Floats, eyes: Floats, of_blinks: Floats | None, likely: Floats | None) -> SpatialFilters:
    """From the residual sizes of one width, on the channels and on the eye rows, and the maps of reflex blinks."""
    noise = whitening(channel_covariance(sizes), len(sizes))
    if not eyes.any() or sizes.shape[1] < FEWEST_FOR_BLINDNESS:
        return spatial_filters(noise, likely)

    def strongest(maps: Floats) -> Floats:
        return np.asarray(np.linalg.svd(noise.forward @ maps, full_matrices=False)[0])

    directions = strongest(_with_eyes(sizes, eyes))[:, :_EYE_DIRECTIONS]
    if of_blinks is not None:
        # The bumps' filters let so little of a blink through that its map is learnt badly from them. What is then
        # left is too small to show in one person, but it is alike in all, and so a group would find it.
        directions = np.linalg.qr(np.column_stack([strongest(of_blinks)[:, 0], directions[:, 0]]))[0]
    return spatial_filters(noise, likely, directions)


class _Sizes:
    """Of every template on every channel and trial, as residuals and in units of each template's noise.

    The test learns its filters from residuals that hold the effect. Those would partly cancel a large one, so an
    estimate learns its own without it.
    """

    def __init__(
        self, trials: ErpTrials, bumps: Templates, basis: Floats, channel_sizes: Floats, for_test: bool
    ) -> None:
        self.channel_sizes = channel_sizes
        temporal, self.sum = _learn(trials, bumps.shapes, basis, for_test)

        def as_noise(residuals: Floats) -> Floats:
            return residuals if for_test else self.sum.departures(residuals)

        sizes, eyes = (self.sum.residuals(rows @ temporal) for rows in (trials.data, trials.eyes))
        noise, eye_noise = as_noise(sizes), as_noise(eyes)
        of_blinks = _with_eyes(*(as_noise(self.sum.residuals(rows)) for rows in trials.rise)) if trials.rise else None
        self.template_sizes = np.sqrt(np.maximum((noise**2).mean(axis=(0, 1)), 1e-30))
        self.sizes, self.eyes = sizes / self.template_sizes, eyes / self.template_sizes

        likely = trials.likely / channel_sizes if for_test and trials.likely is not None else None
        noise, eye_noise = noise / self.template_sizes, eye_noise / self.template_sizes
        of_width = {float(width): bumps.widths == width for width in np.unique(bumps.widths)}
        self.filters = {
            width: _filters_for(noise[..., own], eye_noise[..., own], of_blinks, likely)
            for width, own in of_width.items()
        }

    def unit(self, template: int) -> Floats:
        """What 1 in a draw is on each channel."""
        return np.asarray(self.channel_sizes * self.template_sizes[template] * self.sum.scale)


class _Search(_Sizes):
    """With the statistics of each template, as observed and by chance."""

    def __init__(self, trials: ErpTrials, bumps: Templates, basis: Floats, channel_sizes: Floats) -> None:
        super().__init__(trials, bumps, basis, channel_sizes, for_test=True)
        self.draws = self.sum.draws()
        each = []
        self.largest = np.zeros((len(self.draws), len(channel_sizes)), dtype=np.float32)  # over templates
        observed = []
        for k, width in enumerate(bumps.widths):
            maps = self.maps(k)
            single = single_channels(maps, self.filters[width], self.spread(k, width))
            each.append(statistics(maps, self.filters[width], single))
            self.largest = np.maximum(self.largest, np.abs(single))
            observed.append(single[0])
        self.single = np.array(observed).T  # channels × templates
        self.observed = [{kind: float(values[0]) for kind, values in found.items()} for found in each]
        self.test = ArrayTest({kind: np.column_stack([found[kind] for found in each]) for kind in each[0]})

    def maps(self, template: int) -> Floats:
        """(1 + draws) × channels."""
        return np.asarray(self.draws @ np.ascontiguousarray(self.sizes[..., template]))

    def spread(self, template: int, width: float) -> Floats:
        return self.sum.spread(self.sizes[..., template] @ self.filters[width].blind.T)


def _likely_maps(search: _Search, trials: ErpTrials, of_width: Bools) -> Floats:
    """With a peak of 1, on the channels of one unit each. Without a cap they are as spread as the noise, or focal."""
    same_unit = np.equal.outer(trials.units, trials.units)
    spread = channel_covariance(search.sizes[..., of_width]) * search.channel_sizes * same_unit
    maps = np.vstack([spread, np.eye(len(spread))])
    if trials.likely is not None and len(trials.likely) == 1:
        maps = trials.likely
    elif trials.likely is not None:
        off_cap = np.tile(~trials.likely.any(axis=0), 2)
        maps = np.vstack([trials.likely, maps[off_cap]])
    return np.asarray(maps / np.maximum(np.abs(maps).max(axis=1, keepdims=True), 1e-30))


def _detectable(search: _Search, bumps: Templates, maps: Floats) -> float:
    """The peak of a bump of middling width, in the middle of the window."""
    widths = np.unique(bumps.widths)
    width = widths[len(widths) // 2]
    of_width = np.flatnonzero(bumps.widths == width)
    template = int(of_width[(len(of_width) - 1) // 2])
    effects = maps[np.linspace(0, len(maps) - 1, _PLANTED).astype(int)] / search.unit(template)
    chance = search.maps(template)[1 : 1 + _PLANTED]
    return detectable(search.test, chance, effects, search.filters[width], search.spread(template, width))


def _eye_size(search: _Search, template: int) -> float:
    eyes = search.eyes[..., template]
    sizes = np.abs(search.sum.value(eyes))
    return float(sizes[sizes > _CLEAR_T * search.sum.error(eyes)].max(initial=0) * search.template_sizes[template])


def _bump_sizes(found: _Sizes, bumps: Templates) -> BumpSizes:
    sizes = found.sum.value(found.sizes)
    blind = np.column_stack([found.filters[width].blind @ sizes[:, k] for k, width in enumerate(bumps.widths)])
    units = np.outer(found.channel_sizes, found.template_sizes)
    return BumpSizes(
        centres=bumps.centres,
        widths=bumps.widths,
        sizes=sizes * units,
        noise=found.template_sizes * found.sum.scale,
        whitening={width: (each.all / found.channel_sizes).astype(np.float32) for width, each in found.filters.items()},
        blind=blind * units,
        channel_sizes=found.channel_sizes,
    )


def erp_contrast(trials: ErpTrials, window: tuple[float, float], ignored: Sequence[Floats]) -> ErpContrast:
    """Looks for a bump that peaks within the window. No amount of an `ignored` waveform can pass for one."""
    bumps = templates(trials.times, window)
    basis = blind_basis(len(trials.times), ignored).astype(np.float32)
    channel_sizes = _scale_and_fill(trials, basis)
    search = _Search(trials, bumps, basis, channel_sizes)
    fair = _Sizes(trials, bumps, basis, channel_sizes, for_test=False)
    best = int(search.test.observed.argmax())
    width = bumps.widths[best]

    likely = _likely_maps(search, trials, bumps.widths == width)
    # MEG and EEG cannot be compared by their numbers, so each unit is as likely as its noise is large.
    usual = [np.median(search.channel_sizes[np.equal(trials.units, unit)]) for unit in trials.units]
    filters = fair.filters[width]
    observed = filters.all @ fair.sum.value(fair.sizes[..., best]) / fair.sum.scale
    mean = estimate_map(observed, filters.all, filters.noise, likely * usual / channel_sizes) * fair.unit(best)
    channel = int(np.abs(mean / usual).argmax())
    size = float(mean[channel])
    reach = abs(size) * search.test.margin(search.observed[best])
    in_its_unit = likely[:, np.equal(trials.units, trials.units[channel])].any(axis=1)

    own = np.abs(search.single).argmax(axis=1)
    own[channel] = best
    sizes = search.sizes[:, np.arange(len(own)), own]
    waves = search.sum.residuals(trials.data) * search.channel_sizes[:, None]
    null = search.largest[1:]
    return ErpContrast(
        p=search.test.p,
        time=float(bumps.centres[best]),
        map=mean,
        channel=channel,
        interval=(size - reach, size + reach),
        detectable=_detectable(search, bumps, likely[in_its_unit]),
        eye_size=_eye_size(search, best),
        t=search.sum.value(sizes) / np.maximum(search.sum.error(sizes), 1e-30),
        times=bumps.centres[own],
        p_alone=p_above(null, search.largest[0]),
        p_among=p_above(null.max(axis=1, keepdims=True), search.largest[0]),
        curve=search.sum.value(waves),
        curve_error=search.sum.error(waves),
        bumps=_bump_sizes(fair, bumps),
    )
