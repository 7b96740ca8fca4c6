"""What spoils EEG between blinks: slow drifts, electrode pops and bursts of muscle. In µV."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats

# The mean seconds from one to the next, on the whole cap.
_MEAN_INTERVAL_S = {"drift": 4.0, "pop": 40.0, "muscle": 20.0}


class Burst(NamedTuple):
    """A passing signal, which is `wave` times `pattern` for `length` seconds."""

    start: float
    length: float
    pattern: Floats  # over channels
    wave: Callable[[Floats], Floats]  # of the time from `start`


def bump(times: Floats, start: float, stop: float) -> Floats:
    """Return a Hann window that peaks at 1 between `start` and `stop`, and is 0 outside them."""
    progress = np.clip((times - start) / (stop - start), 0, 1)
    return np.asarray(np.sin(np.pi * progress) ** 2)


class Artefacts:
    def __init__(self, places: Floats, rng: np.random.Generator) -> None:
        self._places = places
        self._rng = rng
        self._next_start: dict[str, float] = {}  # by kind

    def starting_within(self, times: Floats) -> list[Burst]:
        """Return the artefacts that start up to the last of these times. Each kind is a Poisson process."""
        bursts = []
        for kind, make_burst in (("drift", self._drift), ("pop", self._pop), ("muscle", self._muscle)):
            mean_interval = _MEAN_INTERVAL_S[kind]
            if kind not in self._next_start:
                self._next_start[kind] = times[0] + self._rng.exponential(mean_interval)
            while self._next_start[kind] <= times[-1]:
                bursts.append(make_burst(self._next_start[kind]))
                self._next_start[kind] += self._rng.exponential(mean_interval)
        return bursts

    def _pattern_around(self, channel: int, reach_mm: float) -> Floats:
        """Return a pattern that is 1 on this channel, and falls exponentially with the distance from it."""
        distances = np.linalg.norm(self._places - self._places[channel], axis=1)
        return np.asarray(np.exp(-distances / reach_mm))

    def _drift(self, start: float) -> Burst:
        length = self._rng.uniform(5, 20)
        size_uv = self._rng.normal(0, 60)
        channel = int(self._rng.integers(len(self._places)))
        pattern = size_uv * self._pattern_around(channel, reach_mm=25)
        return Burst(start, length, pattern, wave=lambda t: bump(t, 0, length))

    def _pop(self, start: float) -> Burst:
        """Return a step on one channel, which then decays."""
        sign = self._rng.choice([-1, 1])
        size_uv = self._rng.uniform(100, 600)
        channel = self._rng.integers(len(self._places))
        pattern = np.zeros(len(self._places))
        pattern[channel] = sign * size_uv
        return Burst(start, length=3.0, pattern=pattern, wave=lambda t: np.exp(-t / 0.4))

    def _muscle(self, start: float) -> Burst:
        """Return a burst of white noise near one of the ears."""
        length = self._rng.uniform(0.5, 2)
        side = self._rng.choice([-1, 1])
        outermost_channel = int(np.argmax(side * self._places[:, 0]))
        size_uv = self._rng.uniform(10, 30)
        pattern = size_uv * self._pattern_around(outermost_channel, reach_mm=40)
        return Burst(start, length, pattern, wave=lambda t: bump(t, 0, length) * self._rng.standard_normal(len(t)))
