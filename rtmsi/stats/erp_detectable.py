"""The smallest ERP difference that a test would have found, whether it was narrow or broad.

Effects are planted in the test's own draws. Its answer is the peak that the hardest of a few kinds needs.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA, POWER
from rtmsi.stats.clusters import ClusterTest

Shape = Callable[[Floats], Floats]  # a waveform with a peak of 1, at these times

_NARROW_SD_S = 0.015
_PLANTED_IN_CLUSTERS = 50
_RANGE = 300.0  # sizes are searched from a first guess over this, up to that guess times this
_HALVINGS = 8


class Detectable(NamedTuple):
    """Peaks, in the channels' unit. They are infinite where no effect would be found."""

    any_kind: float
    narrow_dipole: float  # the easiest kind, and the one that `rtmsi plan` simulates


class Detector(Protocol):
    def detectable(self, shape: Shape, maps: Floats, alpha: float) -> float:
        """Return the peak at which this shape, with these maps × channels, is found four times in five."""


def smallest_found(is_found: Callable[[float], Bools], guess: float) -> float:
    """Return the smallest size at which `POWER` of the planted effects are found, by bisection."""
    low = guess / _RANGE
    high = guess * _RANGE
    if not math.isfinite(guess) or is_found(high).mean() < POWER:
        return math.inf
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        if is_found(middle).mean() >= POWER:
            high = middle
        else:
            low = middle
    return high


def critical_value(statistic: Floats, alpha: float) -> float:
    """Return what a statistic must exceed for its p to be at most α. The observation is the first draw."""
    return float(np.quantile(statistic[1:], 1 - alpha, method="higher"))


def evenly_from(maps: Floats, count: int) -> Floats:
    return np.asarray(maps[np.linspace(0, len(maps) - 1, count).astype(int)])


class ClusterDetector:
    def __init__(self, test: ClusterTest, times: Floats) -> None:
        self._test = test
        self._times = times
        self._noise, self._gains = test.noise(_PLANTED_IN_CLUSTERS)

    def detectable(self, shape: Shape, maps: Floats, alpha: float) -> float:
        maps = evenly_from(maps, _PLANTED_IN_CLUSTERS)
        if self._test.filters is not None:
            maps = maps @ self._test.filters.T
        effects = (self._gains * maps[..., None] * shape(self._times)).astype(np.float32)
        limit = critical_value(self._test.masses, alpha)

        def is_found(size: float) -> Bools:
            return self._test.masses_of(self._noise + np.float32(size) * effects) > limit

        largest_t = float(np.median(np.abs(effects).max(axis=(1, 2))))
        return smallest_found(is_found, 1 / largest_t if largest_t else math.inf)


def shapes_within(window: tuple[float, float]) -> tuple[Shape, Shape]:
    """Return a narrow Gaussian in the middle of the window, and an arch over all of it."""
    start, stop = window
    width = min(_NARROW_SD_S, (stop - start) / 4)

    def narrow(times: Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * ((times - (start + stop) / 2) / width) ** 2) * (times >= start))

    def broad(times: Floats) -> Floats:
        return np.asarray(np.sin(np.pi * np.clip((times - start) / (stop - start), 0, 1)))

    return narrow, broad


def detectable_peak(
    tests: Sequence[Detector], window: tuple[float, float], kinds_of_maps: Sequence[Floats]
) -> Detectable:
    """An effect is found if any of these tests finds it, each at its share of α. Dipoles are the first kind of map."""
    peaks = []
    for shape in shapes_within(window):
        for maps in kinds_of_maps:
            peaks.append(min(test.detectable(shape, maps, ALPHA / len(tests)) for test in tests))
    return Detectable(max(peaks), peaks[0])
