"""The running average of one condition."""

import copy

import numpy as np

from rtmsi.arrays import Floats, Ints
from rtmsi.engine.trials.epochs import Epoch, grid, within


class Evoked:
    def __init__(self, span: tuple[float, float], baseline: tuple[float, float], sfreq: float) -> None:
        self._span = span
        self.times = grid(*span, sfreq)
        chosen = np.flatnonzero(within(self.times, baseline))
        self._baseline = slice(chosen[0], chosen[-1] + 1)
        self.n = 0
        self._counts: Ints = np.zeros((), dtype=int)
        self._sum: Floats = np.zeros((), dtype=np.float32)
        self._squares: Floats = np.zeros((), dtype=np.float32)

    def add(self, epoch: Epoch) -> None:
        data = epoch.crop(*self._span)
        data = data - data[:, self._baseline].mean(axis=1, keepdims=True)
        self.n += 1
        self._counts = self._counts + epoch.valid[:, None]
        self._sum = self._sum + data
        self._squares = self._squares + np.square(data, out=data)

    @property
    def mean(self) -> Floats:
        """Channels × times."""
        return np.asarray(self._sum / np.maximum(self._counts, 1))

    @property
    def error(self) -> Floats:
        """The standard error of the mean; 0 until there are two trials."""
        scatter = np.maximum(self._squares - self._counts * self.mean**2, 0) * (self._counts > 1)
        return np.asarray(np.sqrt(scatter / np.maximum(self._counts * (self._counts - 1), 1)))

    def frozen(self) -> "Evoked":
        return copy.copy(self)
