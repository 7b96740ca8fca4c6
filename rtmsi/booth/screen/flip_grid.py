"""When the screen really refreshes, from the stamps of recent flips.

A stamp is taken when the presenter wakes up, which is never before the refresh and sometimes well after it. So the
refreshes lie on a line under the stamps.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rtmsi.stats.lines import theil_sen

_ON_GRID_S = 0.001
_ON_GRID_SHARE = 0.15  # of a frame, on a screen so fast that this is less
_BATCH = 12  # flips, of which the earliest is fitted
_FITTED = 24
_FEWEST_FITTED = 4
# After this many stamps in a row off the grid, it is the screen that has moved, as one with a variable rate does.
_LOST_AFTER = 12


class Flip(NamedTuple):
    number: int  # counts every refresh, with or without a new frame
    time: float


class FlipGrid:
    def __init__(self, period: float, time: float) -> None:
        self.period = period
        self._anchor = Flip(0, time)
        self._earliest: deque[Flip] = deque(maxlen=_FITTED)
        self._batch: list[Flip] = []
        self._strays: deque[float] = deque(maxlen=_LOST_AFTER)

    @classmethod
    def through(cls, stamps: Sequence[float], roughly: float) -> Self:
        """The grid with a period near this one that most of these stamps lie on."""
        periods = roughly * np.linspace(0.97, 1.03, 1201)
        phases = np.exp(2j * np.pi * (np.array(stamps) - stamps[0]) / periods[:, None])
        grid = cls(float(periods[np.abs(phases.sum(axis=1)).argmax()]), 0.0)
        grid._anchor = Flip(0, min(grid._largest_cluster(stamps)))
        for stamp in stamps:
            if grid.holds(stamp):
                grid.place(stamp)
        return grid

    @property
    def tolerance(self) -> float:
        return min(_ON_GRID_S, _ON_GRID_SHARE * self.period)

    @property
    def is_confirmed(self) -> bool:
        """Whether the last stamp lay on the grid."""
        return not self._strays

    @property
    def is_lost(self) -> bool:
        return len(self._strays) == _LOST_AFTER

    def at(self, number: int) -> Flip:
        return Flip(number, self._anchor.time + (number - self._anchor.number) * self.period)

    def nearest(self, time: float) -> Flip:
        return self.at(self._anchor.number + round((time - self._anchor.time) / self.period))

    def last_before(self, time: float) -> Flip:
        return self.at(self._anchor.number + math.floor((time - self._anchor.time) / self.period))

    def holds(self, stamp: float) -> bool:
        return abs(stamp - self.nearest(stamp).time) < self.tolerance

    def place(self, stamp: float) -> Flip:
        """The refresh that this stamp belongs to."""
        if self.is_lost and len(cluster := self._largest_cluster(self._strays)) > _LOST_AFTER / 2:
            self._anchor = Flip(self.nearest(min(cluster)).number, min(cluster))
            self._earliest.clear()
            self._batch.clear()
        flip = self.last_before(stamp + self.tolerance)
        if not self.holds(stamp):
            self._strays.append(stamp)
            return flip
        self._strays.clear()
        self._batch.append(Flip(flip.number, stamp))
        if len(self._batch) == _BATCH:
            self._refit()
        return flip

    def _largest_cluster(self, stamps: Sequence[float]) -> list[float]:
        """Those that are whole periods apart."""
        times = np.array(stamps)
        apart = (times[:, None] - times + self.period / 2) % self.period - self.period / 2
        together = np.abs(apart) < self.tolerance / 2
        return list(times[together[together.sum(axis=1).argmax()]].tolist())

    def _refit(self) -> None:
        self._earliest.append(min(self._batch, key=lambda flip: flip.time - self.at(flip.number).time))
        self._batch.clear()
        self._anchor = self._earliest[-1]
        if len(self._earliest) >= _FEWEST_FITTED:
            numbers = [float(f.number) for f in self._earliest]
            times = [f.time for f in self._earliest]
            _, time, self.period = theil_sen(numbers, times)
            self._anchor = Flip(self._anchor.number, time)
