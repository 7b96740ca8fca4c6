"""Where a test over the array found its difference, how large that is there, and what it could have found."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData, against_the_average
from rtmsi.analyses.erp.result import (
    Size,
)
from rtmsi.analyses.verdict import ChosenPlace
from rtmsi.arrays import Bools, Floats
from rtmsi.stats.erp_detectable import Detectable, Detector, detectable_peak
from rtmsi.stats.erp_sample import Place
from rtmsi.stats.erp_size import (
    FoundBump,
    HeldOutSize,
    choosing_rows,
    held_out_size,
    moved_to_peak,
    place_of_bump,
    place_of_cluster,
)
from rtmsi.stats.whitening import channel_covariance


class MeasuredErp(NamedTuple):
    data: ErpData  # in the reference in which it was measured
    size: HeldOutSize
    is_still_growing: bool = False


def at_cluster(data: ErpData, neighbours: Bools) -> MeasuredErp:
    """Measure the difference where its largest cluster is strongest."""
    choosing = choosing_rows(data.sample.terms)
    differences, errors = data.tested.differences_among(choosing)
    places = [
        place_of_cluster(difference, error, data.tested.times, neighbours)
        for difference, error in zip(differences, errors, strict=True)
    ]
    return MeasuredErp(data, held_out_size(data.tested, choosing, places, data.used_layout.units))


def _place_of(bump: FoundBump, data: ErpData) -> Place:
    is_eeg = np.equal(data.used_layout.kinds, "eeg")
    if data.is_re_referenced and is_eeg[bump.channel]:
        fitted = (bump.map - bump.map[is_eeg].mean()) * is_eeg
        bump = bump._replace(map=fitted, channel=int(np.abs(fitted).argmax()))
    if not data.has_data.all():
        fitted = bump.map * data.has_data
        bump = bump._replace(map=fitted, channel=int(np.abs(fitted).argmax()))
    return place_of_bump(bump, data.tested.times, data.used_layout.units)


def _is_at_the_end(time: float, window: tuple[float, float]) -> bool:
    return time > max(window[1] - criteria.WINDOW_EDGE_S, criteria.EARLIEST_BLINK_S)


def _in_longer_windows(data: ErpData, places: Sequence[Place], choosing: Bools) -> MeasuredErp:
    """Each person's filters read all of their own window, so a group's evidence may lie after the group's window."""
    longer = replace(data, window=(data.window[0], float(data.sample.times[-1])))
    differences, _ = longer.tested.differences_among(choosing)
    later = [moved_to_peak(place, difference) for place, difference in zip(places, differences, strict=True)]
    return MeasuredErp(longer, held_out_size(longer.tested, choosing, later, data.used_layout.units))


def at_bump(data: ErpData, clearest_bumps: Callable[[Bools], list[FoundBump]], neighbours: Bools) -> MeasuredErp:
    """Measure the difference where the whitened test finds it clearest."""
    data = against_the_average(data)
    choosing = choosing_rows(data.sample.terms)
    bumps = clearest_bumps(choosing)
    places = [_place_of(bump, data) for bump in bumps]
    measured = MeasuredErp(data, held_out_size(data.tested, choosing, places, data.used_layout.units))
    if not data.is_early:
        return measured

    if _is_at_the_end(bumps[0].time, data.window):
        # The early test is blind to a ramp, so it sees a broad wave best where that falls again.
        cluster = at_cluster(data, neighbours)
        last_time = data.tested.times[cluster.size.place.samples][-1]
        if _is_at_the_end(last_time, data.window) or cluster.size.holds_zero:
            return measured._replace(is_still_growing=True)
        return cluster

    reaches_the_end = places[0].samples.stop == len(data.tested.times)
    if data.is_group and reaches_the_end and measured.size.holds_zero:
        return _in_longer_windows(data, places, choosing)
    return measured


def _kinds_of_maps(data: ErpData, unit: str) -> list[Floats]:
    """Return maps that an effect may have: those of dipoles or of single channels, and as broad as the noise's own."""
    of_unit = np.equal(data.used_layout.units, unit)
    likely = data.focus.likely(data.used_layout)
    if data.focus.map and likely is not None:
        return [likely]
    focal = likely if likely is not None and likely[:, of_unit].any() else np.eye(len(of_unit))[of_unit]

    noise = np.nan_to_num(data.noise()[:, data.used])
    broad = channel_covariance(noise)[of_unit] * of_unit
    return [focal, broad / np.maximum(np.abs(broad).max(axis=1, keepdims=True), 1e-30)]


def _share_if_focal(detectable: Detectable) -> float:
    return detectable.narrow_dipole / detectable.any_kind if math.isfinite(detectable.any_kind) else 1.0


def chosen_size(data: ErpData, measured: MeasuredErp, tests: Sequence[Detector], is_found: bool) -> Size:
    """Return the size as it is reported. `tests` are those that give the verdict on `data`."""
    held_out = measured.size
    layout = data.used_layout
    strongest = held_out.place.channels[0]
    times = measured.data.tested.times[held_out.place.samples]
    detectable = detectable_peak(tests, data.window, _kinds_of_maps(data, layout.units[strongest]))
    is_re_referenced = measured.data.is_re_referenced and layout.kinds[strongest] == "eeg"
    has_variance = math.isfinite(held_out.error)
    return Size(
        estimate=held_out.estimate,
        estimate_ci=None if is_found and held_out.holds_zero else held_out.interval,
        standard_error=held_out.error,
        plain_mean=held_out.plain_mean,
        mean_channels=[layout.names[k] for k in held_out.place.channels],
        mean_window=(round(float(times[0]), 6), round(float(times[-1]), 6)),
        mean_reference="average" if is_re_referenced else None,
        mean_people=data.people_among(held_out.values),
        unit=layout.units[strongest],
        detectable=detectable.any_kind if math.isfinite(detectable.any_kind) else None,
        standardized=measured.data.tested.t_test(held_out.values).effect_size if has_variance else None,
        chosen=ChosenPlace(held_out.plain_mean, held_out.error, _share_if_focal(detectable)),
    )
