"""The plain waveforms that a verdict on an ERP contrast reads, and what they show at a place."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtmsi.analyses.erp.result import (
    FEWEST_ON_A_CAP,
    DrawnErp,
    Focus,
)
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import slice_of
from rtmsi.figures.plots import Curve
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_sample import ErpSample, Place, mean_of_known
from rtmsi.stats.eye_movements import NearEyes, explaining_movement
from rtmsi.streams.channels import on_forehead, side_of_eyes

_EYE_MOVEMENTS = {
    "sideways": "the eyes moved further to one side in one condition",
    "blinks": "the eyes blinked or moved up more in one condition",
    "on the EOG": "the EOG differs between the conditions",
}
_QUIETER = 0.6  # the noise against the average, over that as recorded
_ROWS_FOR_NOISE = 100  # enough to tell how far the noise spreads over the channels


@dataclass(frozen=True)
class ErpData:
    """All that a verdict reads of the plain waveforms."""

    sample: ErpSample  # on every usable channel, since the eyes may show outside a region
    eyes: ErpSample  # on the EOG and the forehead as recorded
    means: Floats  # people × conditions × channels × times
    weights: Mapping[str, float]  # of those conditions
    layout: Layout  # of those channels
    window: tuple[float, float]
    focus: Focus
    is_early: bool
    is_group: bool = False
    drift: Floats | None = None  # channels × times: what was subtracted from the contrast for a shared drift
    is_re_referenced: bool = False

    @cached_property
    def used(self) -> Ints:
        """The channels that the question reads."""
        return np.flatnonzero(self.focus.covers(self.layout))

    @cached_property
    def used_layout(self) -> Layout:
        return replace(self.layout, picks=self.layout.picks[self.used])

    @cached_property
    def inside(self) -> slice:
        return slice_of(self.sample.times, self.window)

    @cached_property
    def tested(self) -> ErpSample:
        """The sample within the window, on the used channels."""
        cropped = self.sample.cropped(self.inside)
        return replace(cropped, data=cropped.data[:, self.used])

    def within_sample(self, place: Place) -> Place:
        """Turn a place within `tested` into one within `sample`."""
        first = self.inside.start
        return Place(
            self.used[place.channels], slice(first + place.samples.start, first + place.samples.stop), place.sign
        )

    @cached_property
    def has_data(self) -> Bools:
        """Of the used channels. A group's data lack those that too few of its people have."""
        return np.asarray(~np.isnan(self.tested.data).all(axis=(0, 2)))

    def noise(self) -> Floats:
        """Return some rows × channels × times of noise alone, within the window: the steps from one row to the next."""
        return np.diff(self.sample.data[:_ROWS_FOR_NOISE, :, self.inside], axis=0)

    def people_among(self, values: Floats) -> int | None:
        """Return how many people have one of these values, or None if that is all of them."""
        count = int(np.count_nonzero(~np.isnan(values)))
        return count if count < len(values) else None

    def problems(self) -> list[Reason | None]:
        """Return for each channel why the question does not read it, or None."""
        return self.focus.narrowed(self.layout, [None] * len(self.layout.picks))


def against_the_average(data: ErpData) -> ErpData:
    """Re-reference the electrodes to their average, if that takes most of their noise away.

    The whitened test ignores noise that all electrodes share. What it finds may be lost in the waveforms as recorded.
    """
    is_eeg = np.equal(data.layout.kinds, "eeg")
    if is_eeg.sum() < FEWEST_ON_A_CAP:
        return data

    def re_referenced(waves: Floats) -> Floats:
        average = mean_of_known(waves[..., is_eeg, :], axis=-2)[..., None, :]
        return np.asarray(waves - average * is_eeg[:, None], dtype=waves.dtype)

    noise = data.noise()
    if np.nanmedian(np.abs(re_referenced(noise)[:, is_eeg])) > _QUIETER * np.nanmedian(np.abs(noise[:, is_eeg])):
        return data
    sample = replace(data.sample, data=re_referenced(data.sample.data))
    return replace(data, sample=sample, means=re_referenced(data.means), is_re_referenced=True)


def eye_problem(data: ErpData, place: Place, is_faint: bool = False) -> Reason | None:
    """Return the reason to withhold a difference at this place, if the eyes explain it."""
    scalp = np.equal(data.layout.kinds, "eeg")
    sides = side_of_eyes(data.layout.channels) * scalp
    forehead = np.array([on_forehead(channel) for channel in data.layout.channels])
    near = NearEyes(scalp, sides < 0, sides > 0, forehead & scalp)
    movement = explaining_movement(data.sample, place, is_faint, near, data.eyes)
    if movement == "blinks" and data.is_early and not data.focus.is_region:  # that whitened test ignores their map
        return None
    if not movement:
        return None
    return Reason(
        Cause.EYE_MOVEMENTS,
        f"{_EYE_MOVEMENTS[movement]}, which explains the difference. Ask about a window before they "
        "move, or take those trials out",
    )


def picture_at(data: ErpData, place: Place, values: Floats) -> DrawnErp:
    """`values` are each row's part in the estimate. A person who has none is not drawn."""
    counted = data.sample.of_rows(~np.isnan(values))
    difference, error = counted.averaged(place.channels).difference()
    plain_map = np.full(len(data.layout.picks), np.nan)
    plain_map[data.used] = counted.cropped(place.samples).difference()[0].mean(axis=1)[data.used]
    of_people = data.means[~np.isnan(values)] if data.is_group else data.means
    means = mean_of_known(mean_of_known(of_people[:, :, place.channels], axis=2), axis=0)
    return DrawnErp(
        difference=Curve(data.sample.times, difference[0], error[0]),
        means=dict(zip(data.weights, means, strict=True)),
        map=plain_map,
        each_row=values,
        is_early=data.is_early,
        lost_drift=data.drift is not None,
    )
