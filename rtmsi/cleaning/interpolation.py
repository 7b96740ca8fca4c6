"""Makes an electrode that sits a trial out from the others. With it on, a few over a limit do not cost the trial."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.cleaning.step import ChannelSet, Cleaner, Segment, Step
from rtmsi.stats.sphere import directions_on_head
from rtmsi.stats.splines import spline_kernel, spline_weights

FEWEST_CHANNELS = 16
SPARED_SHARE = 0.1  # of the channels may fail in a trial that is kept
_LEAST_GOOD_SHARE = 0.75


class Interpolation(Step):
    interpolate: bool = False

    def further_columns(self, channels: ChannelSet) -> Sequence[int]:
        return list(channels.columns("eeg")) if self._can_work(channels) else ()

    def start(self, channels: ChannelSet) -> Cleaner | None:
        return _Splines(channels) if self._can_work(channels) else None

    def _can_work(self, channels: ChannelSet) -> bool:
        has_cap = len(channels.columns("eeg")) >= FEWEST_CHANNELS
        return self.interpolate and has_cap and bool(channels.rows_are("eeg").any())


class _Splines(Cleaner):
    def __init__(self, channels: ChannelSet) -> None:
        self._channels = channels
        self._is_eeg = channels.rows_are("eeg")

    @functools.cached_property
    def _cap(self) -> tuple[Bools, Floats]:
        """The rows that have a place on the head, and the kernel of all rows."""
        places = np.where(self._is_eeg[:, None], self._channels.positions()[self._channels.rows], np.nan)
        directions = directions_on_head(places)
        if directions is None:
            return np.zeros(len(places), dtype=bool), np.empty((0, 0))
        return ~np.isnan(directions[:, 0]), spline_kernel(np.nan_to_num(directions))

    def clean(self, segment: Segment, learn: bool) -> Segment:
        if segment.valid[self._is_eeg].all():
            return segment
        placed, kernel = self._cap
        bad = placed & ~segment.valid
        good = placed & segment.valid & segment.trusted
        if not bad.any() or good.sum() < _LEAST_GOOD_SHARE * placed.sum():
            return segment

        weights = spline_weights(kernel[np.ix_(good, good)], kernel[np.ix_(bad, good)])
        data = segment.data.copy()
        data[bad] = weights.astype(data.dtype) @ data[good]
        if learn:
            self.phrases = [
                "spherical-spline interpolation (Perrin et al., 1989) of electrodes that were left out of a trial"
            ]
        return replace(segment, data=data, valid=segment.valid | bad, trusted=segment.trusted | bad, interpolated=bad)
