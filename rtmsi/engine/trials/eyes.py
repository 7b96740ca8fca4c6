"""What the eyes did in a trial, before any correction. Tests use it to tell a blink from the brain."""

import math

import numpy as np

from rtmsi.arrays import Floats, Ints
from rtmsi.cleaning.step import lacks_values
from rtmsi.engine.layout import Layout
from rtmsi.engine.timebase.samples import SampleWindow

_FEWEST_FOR_AVERAGE, _MOST_FOR_AVERAGE = 8, 16


class EyeRows:
    """Each EOG channel, and the forehead against the rest of the head."""

    def __init__(self, layout: Layout) -> None:
        self._eog = layout.columns("eog")
        self._forehead = layout.forehead
        others = np.setdiff1d(layout.columns("eeg"), self._forehead)
        has_cap = len(others) >= _FEWEST_FOR_AVERAGE
        self._others = others[:: math.ceil(len(others) / _MOST_FOR_AVERAGE)] if has_cap else others[:0]

    def read(self, layout: Layout, window: SampleWindow) -> Floats:
        """Rows × samples. A channel that lacks values counts as 0."""

        def rows(columns: Ints) -> Floats:
            values = layout.physical(window.values, columns).T
            return np.where(lacks_values(values)[:, None], 0, values)

        if not len(self._forehead):
            return rows(self._eog)
        forehead = rows(self._forehead).mean(axis=0)
        if len(self._others):
            forehead -= rows(self._others).mean(axis=0)
        return np.vstack([rows(self._eog), forehead])
