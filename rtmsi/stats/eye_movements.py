"""Whether the eyes explain an ERP difference.

Two things must hold. The conditions differ in what the eyes did, which shows as a map that only eyes give. And the
difference in question follows the time course of that, or is too faint to be told from it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from rtmsi import criteria
from rtmsi.arrays import Bools, Floats
from rtmsi.stats.erp_sample import ErpSample, Place, mean_of_known

EyeMovement = Literal["sideways", "blinks", "on the EOG"]

_STEP_S = 0.05  # A step is the difference between the means over so long after and before a moment.
_SHARE_OF_RANGE = 0.8  # In a sideways movement, the gap between the two sides spans this share of the map's range.
_WEAKER_SIDE = 0.2  # Each side needs this share of that gap, since a source under one temple leaves the other alone.
_STEEPNESS = 2.5  # A blink's peak is this many times the map's largest value of the other sign.
_FEWEST_FOR_A_MAP = 3
_FEWEST_FOR_ANY_SIZE = 8  # With fewer channels, the brain too can give a map that looks ocular.


class NearEyes(NamedTuple):
    """Masks over a sample's channels: the electrodes, and those of them beside and above the eyes."""

    scalp: Bools
    left: Bools
    right: Bools
    forehead: Bools


def _looks_sideways(scalp_map: Floats, near: NearEyes) -> bool:
    """Return whether the two sides of the eyes are the two poles of the map."""
    left = max(scalp_map[near.left], key=abs)
    right = max(scalp_map[near.right], key=abs)
    gap = abs(left - right)
    are_opposed = left * right < 0 and min(abs(left), abs(right)) >= _WEAKER_SIDE * gap
    return bool(are_opposed and gap >= _SHARE_OF_RANGE * np.ptp(scalp_map))


def _looks_like_blinks(scalp_map: Floats, near: NearEyes) -> bool:
    """Return whether the map peaks on the forehead, and falls steeply from there."""
    peak = int(np.abs(scalp_map).argmax())
    other_side = np.max(-np.sign(scalp_map[peak]) * scalp_map)
    return bool(near.forehead[peak] and abs(scalp_map[peak]) >= _STEEPNESS * other_side)


def _bipolar(sample: ErpSample, first: Bools, second: Bools) -> ErpSample:
    """Return the mean of some channels less that of others."""
    waves = mean_of_known(sample.data[:, first], axis=1) - mean_of_known(sample.data[:, second], axis=1)
    return replace(sample, data=waves[:, None])


def _step_samples(times: Floats) -> int:
    return max(round(float(_STEP_S / (times[1] - times[0]))), 1)


def _steps(waves: Floats, times: Floats) -> Floats:
    """Return for each time of these … × times how much the wave rises there. The eyes move in steps."""
    width = _step_samples(times)
    steps = np.zeros_like(waves)
    if len(times) < 2 * width:
        return steps
    running_means = np.lib.stride_tricks.sliding_window_view(waves, width, axis=-1).mean(axis=-1)
    after = running_means[..., width:]
    before = running_means[..., :-width]
    steps[..., width : len(times) - width + 1] = after - before
    return steps


def _differs_clearly(eyes: ErpSample, samples: slice) -> bool:
    """Return whether the conditions clearly differ in the mean of this one channel over these samples."""
    values = eyes.means_at(Place(np.array([0]), samples))
    if np.count_nonzero(~np.isnan(values)) < 2:
        return False
    test = eyes.t_test(values)
    return abs(test.estimate) >= criteria.EYES_DIFFER_T * test.error


def _maps_where_eyes_differ(eyes: ErpSample, difference: Floats, samples: slice) -> list[Floats]:
    """Return the difference's maps where the eyes clearly differ: within these samples, and at their clearest step."""
    maps = []
    if _differs_clearly(eyes, samples):
        maps.append(difference[:, samples].mean(axis=1))

    steps = replace(eyes, data=_steps(eyes.data, eyes.times))
    rise, error = steps.difference()
    clearest = int(np.abs(rise / np.maximum(error, 1e-30)).argmax())
    if rise[0, clearest] and steps.t_test(steps.data[:, 0, clearest]).p <= criteria.EYE_STEP_P:
        maps.append(_steps(difference, eyes.times)[:, clearest])
    return maps


def _follows(wave: Floats, eye_wave: Floats, samples: slice) -> bool:
    """Return whether the eyes' time course, fitted to the wave, accounts for over half of its mean in these samples."""
    fitted = eye_wave * (eye_wave @ wave) / (eye_wave @ eye_wave)
    mean = wave[samples].mean()
    # This compares fitted / mean with the share, and avoids dividing by 0.
    return bool(fitted[samples].mean() * mean > criteria.EYES_EXPLAIN_SHARE * mean**2)


def _has_ocular_map(maps: Sequence[Floats], near: NearEyes, looks_ocular: Callable[[Floats, NearEyes], bool]) -> bool:
    """Return whether any of these maps looks ocular, and is large enough for so many electrodes."""
    least_uv = criteria.SURELY_OCULAR_UV if near.scalp.sum() < _FEWEST_FOR_ANY_SIZE else 0.0
    for scalp_map in maps:
        # Less its median, a map is the same against any reference.
        centred = (scalp_map - np.median(scalp_map[near.scalp])) * near.scalp
        if looks_ocular(centred, near) and np.ptp(centred) >= least_uv:
            return True
    return False


def _movement_on_scalp(
    sample: ErpSample, difference: Floats, place: Place, is_faint: bool, near: NearEyes
) -> EyeMovement | None:
    """Return the kind of eye movement that shows in the electrodes' map and explains the difference, if any does."""
    if near.scalp.sum() < _FEWEST_FOR_A_MAP:
        return None
    wave = difference[place.channels].mean(axis=0)

    def explains(first_pole: Bools, second_pole: Bools, looks_ocular: Callable[[Floats, NearEyes], bool]) -> bool:
        if not first_pole.any() or not second_pole.any():
            return False
        eyes = _bipolar(sample, first_pole, second_pole)
        maps = _maps_where_eyes_differ(eyes, difference, place.samples)
        if not _has_ocular_map(maps, near, looks_ocular):
            return False
        eye_difference, _ = eyes.difference()
        return is_faint or _follows(wave, eye_difference[0], place.samples)

    if explains(near.left, near.right, _looks_sideways):
        return "sideways"
    if explains(near.forehead, near.scalp & ~near.forehead, _looks_like_blinks):
        return "blinks"
    return None


def _eog_explains(eog: ErpSample, wave: Floats, samples: slice, is_faint: bool, least_uv: float) -> bool:
    """Return whether any row of the EOG differs by over `least_uv` in these samples, and the wave follows it."""
    eog_difference, _ = eog.difference()
    for row, eog_wave in enumerate(eog_difference):
        is_large = abs(eog_wave[samples].mean()) > least_uv
        if not is_large or not _differs_clearly(eog.averaged(np.array([row])), samples):
            continue
        if is_faint:
            return True
        smoothed = ndimage.uniform_filter1d([wave, eog_wave], _step_samples(eog.times), mode="nearest")
        correlation = np.corrcoef(smoothed)[0, 1]
        if abs(correlation) >= criteria.EOG_CORRELATION and _follows(wave, eog_wave, samples):
            return True
    return False


def explaining_movement(
    sample: ErpSample, place: Place, is_faint: bool, near: NearEyes, eog: ErpSample
) -> EyeMovement | None:
    """Return the kind of eye movement that explains the difference at this place, if any does.

    A difference `is_faint` if a test found it, and the plain waveforms do not show it.
    """
    difference, _ = sample.difference()
    movement = _movement_on_scalp(sample, difference, place, is_faint, near)
    if movement:
        return movement
    if near.left.any() and near.right.any() and near.forehead.any():
        return None

    # Without electrodes beside and above the eyes, only the EOG can tell.
    wave = difference[place.channels].mean(axis=0)
    least_uv = criteria.SURELY_OCULAR_UV
    if near.scalp[place.channels[0]]:  # What comes from the eyes is larger there than on the scalp.
        least_uv = max(least_uv, abs(wave[place.samples].mean()))
    if _eog_explains(eog, wave, place.samples, is_faint, least_uv):
        return "on the EOG"
    return None
