"""Whether the eyes explain an ERP difference.

Two things must hold. The conditions differ in what the eyes did, which shows as a map that only eyes give. And the
difference in question follows the time course of that, or is too faint to be told from it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from rtmsi import criteria
from rtmsi.arrays import Bools, Floats
from rtmsi.stats.erp_sample import ErpSample, Place, mean_of_known

EyeMovement = Literal["sideways", "blinks", "on the EOG"]

_STEP_S = 0.05  # before and after a moment, whose means are compared
_SHARE_OF_RANGE = 0.8  # of the whole map, between the two sides of the eyes
_WEAKER_SIDE = 0.2  # of the gap between the sides. A source under one temple leaves the other alone
_STEEPNESS = 2.5  # a blink's peak, over the most that the map lies on the other side of its median
_FEWEST_FOR_A_MAP = 3
_FEWEST_FOR_ANY_SIZE = 8  # with fewer channels, the brain too can give a map that looks ocular


class NearEyes(NamedTuple):
    """Each marks some of a sample's channels."""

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


def _steps(waves: Floats, times: Floats) -> Floats:
    """Return for each time of these … × times how much the wave rises there. The eyes move in steps."""
    width = max(round(_STEP_S / (times[1] - times[0])), 1)
    if len(times) < 2 * width:
        return np.zeros_like(waves)
    means = np.lib.stride_tricks.sliding_window_view(waves, width, axis=-1).mean(axis=-1)
    steps = np.zeros_like(waves)
    steps[..., width : len(times) - width + 1] = means[..., width:] - means[..., :-width]
    return steps


def _is_clear(eyes: ErpSample, samples: slice) -> bool:
    values = eyes.means_at(Place(np.array([0]), samples))
    if np.count_nonzero(~np.isnan(values)) < 2:
        return False
    test = eyes.t_test(values)
    return abs(test.estimate) >= criteria.EYES_DIFFER_T * test.error


def _clear_maps(eyes: ErpSample, difference: Floats, samples: slice) -> list[Floats]:
    """Return the difference's maps where the eyes clearly differ: within these samples, and at their clearest step."""
    maps = [difference[:, samples].mean(axis=1)] if _is_clear(eyes, samples) else []
    steps = replace(eyes, data=_steps(eyes.data, eyes.times))
    rise, error = steps.difference()
    clearest = int(np.abs(rise / np.maximum(error, 1e-30)).argmax())
    if rise[0, clearest] and steps.t_test(steps.data[:, 0, clearest]).p <= criteria.EYE_STEP_P:
        maps.append(_steps(difference, eyes.times)[:, clearest])
    return maps


def _follows(wave: Floats, eye_wave: Floats, samples: slice) -> bool:
    """Return whether the eyes' time course, fitted to the wave, accounts for over half of its mean in these samples."""
    fitted = eye_wave * (eye_wave @ wave) / (eye_wave @ eye_wave)
    return bool(fitted[samples].mean() * wave[samples].mean() > criteria.EYES_EXPLAIN_SHARE * wave[samples].mean() ** 2)


def explaining_movement(
    sample: ErpSample, place: Place, is_faint: bool, near: NearEyes, eog: ErpSample
) -> EyeMovement | None:
    """Return the kind of eye movement that explains the difference at this place, if any does.

    A difference `is_faint` if a test found it, and the plain waveforms do not show it.
    """
    difference = sample.difference()[0]
    wave = difference[place.channels].mean(axis=0)

    def explains(first: Bools, second: Bools, has_its_map: Callable[[Floats, NearEyes], bool]) -> bool:
        if not first.any() or not second.any() or near.scalp.sum() < _FEWEST_FOR_A_MAP:
            return False
        eyes = _bipolar(sample, first, second)
        # Less its median, a map is the same against any reference.
        maps = [(own - np.median(own[near.scalp])) * near.scalp for own in _clear_maps(eyes, difference, place.samples)]
        least_uv = criteria.SURELY_OCULAR_UV if near.scalp.sum() < _FEWEST_FOR_ANY_SIZE else 0.0
        eyes_differ = any(has_its_map(own, near) and np.ptp(own) >= least_uv for own in maps)
        return eyes_differ and (is_faint or _follows(wave, eyes.difference()[0][0], place.samples))

    if explains(near.left, near.right, _looks_sideways):
        return "sideways"
    if explains(near.forehead, near.scalp & ~near.forehead, _looks_like_blinks):
        return "blinks"
    if near.left.any() and near.right.any() and near.forehead.any():
        return None

    # Without electrodes beside and above the eyes, only the EOG can tell.
    least_uv = criteria.SURELY_OCULAR_UV
    if near.scalp[place.channels[0]]:
        least_uv = max(least_uv, abs(wave[place.samples].mean()))
    for row, eog_wave in enumerate(eog.difference()[0]):
        if abs(eog_wave[place.samples].mean()) > least_uv and _is_clear(eog.averaged(np.array([row])), place.samples):
            width = max(round(_STEP_S / (sample.times[1] - sample.times[0])), 1)
            smooth = ndimage.uniform_filter1d([wave, eog_wave], width, mode="nearest")
            is_alike = abs(np.corrcoef(smooth)[0, 1]) >= criteria.EOG_CORRELATION
            if is_faint or (is_alike and _follows(wave, eog_wave, place.samples)):
                return "on the EOG"
    return None
