"""What spoils EEG between blinks: slow drifts, electrode pops and bursts of muscle. In µV."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats

# The mean seconds from one to the next, on the whole cap.
_EVERY_S = {"drift": 4.0, "pop": 40.0, "muscle": 20.0}


class Burst(NamedTuple):
    start: float
    length: float
    pattern: Floats  # over channels
    wave: Callable[[Floats], Floats]  # of the time from `start`


def bump(times: Floats, start: float, stop: float) -> Floats:
    return np.asarray(np.sin(np.pi * np.clip((times - start) / (stop - start), 0, 1)) ** 2)


class Artefacts:
    def __init__(self, places: Floats, rng: np.random.Generator) -> None:
        self._places = places
        self._rng = rng
        self._next: dict[str, float] = {}

    def starting_within(self, times: Floats) -> list[Burst]:
        found = []
        for kind, make in (("drift", self._drift), ("pop", self._pop), ("muscle", self._muscle)):
            if kind not in self._next:
                self._next[kind] = times[0] + self._rng.exponential(_EVERY_S[kind])
            while self._next[kind] <= times[-1]:
                found.append(make(self._next[kind]))
                self._next[kind] += self._rng.exponential(_EVERY_S[kind])
        return found

    def _around(self, channel: int, reach_mm: float) -> Floats:
        return np.asarray(np.exp(-np.linalg.norm(self._places - self._places[channel], axis=1) / reach_mm))

    def _drift(self, start: float) -> Burst:
        length = self._rng.uniform(5, 20)
        pattern = self._rng.normal(0, 60) * self._around(int(self._rng.integers(len(self._places))), 25)
        return Burst(start, length, pattern, lambda t: bump(t, 0, length))

    def _pop(self, start: float) -> Burst:
        pattern = np.zeros(len(self._places))
        pattern[self._rng.integers(len(pattern))] = self._rng.choice([-1, 1]) * self._rng.uniform(100, 600)
        return Burst(start, 3.0, pattern, lambda t: np.exp(-t / 0.4))

    def _muscle(self, start: float) -> Burst:
        """Near an ear."""
        length = self._rng.uniform(0.5, 2)
        side = int(np.argmax(self._rng.choice([-1, 1]) * self._places[:, 0]))
        pattern = self._rng.uniform(10, 30) * self._around(side, 40)
        return Burst(start, length, pattern, lambda t: bump(t, 0, length) * self._rng.standard_normal(len(t)))
