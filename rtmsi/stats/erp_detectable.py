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
_PLANTED_IN_CLUSTERS = 50  # This many draws are given an effect in the cluster test.
_SEARCH_FACTOR = 300.0  # The search runs from a first guess divided by this, up to that guess times this.
_BISECTIONS = 8  # They find the size to within 5%.


class Detectable(NamedTuple):
    """The smallest peaks that would be found, in the channels' unit. They are infinite where none would be."""

    any_kind: float
    narrow_dipole: float  # the easiest kind, and the one that `rtmsi plan` simulates


class Detector(Protocol):
    """A test that can say what it would have found."""

    def detectable(self, shape: Shape, maps: Floats, alpha: float) -> float:
        """Return the peak at which this shape, with these maps × channels, is found four times in five."""


def smallest_found(is_found: Callable[[float], Bools], guess: float) -> float:
    """Return the smallest size at which `POWER` of the planted effects are found, by bisection."""
    low = guess / _SEARCH_FACTOR
    high = guess * _SEARCH_FACTOR
    if not math.isfinite(guess) or is_found(high).mean() < POWER:
        return math.inf
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if is_found(middle).mean() >= POWER:
            high = middle
        else:
            low = middle
    return high


def critical_value(statistic: Floats, alpha: float) -> float:
    """Return what a statistic must exceed for its p to be at most α. The observation is the first draw."""
    return float(np.quantile(statistic[1:], 1 - alpha, method="higher"))


def evenly_from(rows: Floats, count: int) -> Floats:
    """Return `count` evenly spaced rows. If there are fewer, they repeat."""
    indices = np.linspace(0, len(rows) - 1, count).astype(int)
    return np.asarray(rows[indices])


class ClusterDetector:
    """The `Detector` of a cluster-mass test."""

    def __init__(self, test: ClusterTest, times: Floats) -> None:
        self._test = test
        self._times = times
        self._null_t, self._t_per_unit = test.null_t_maps(_PLANTED_IN_CLUSTERS)

    def detectable(self, shape: Shape, maps: Floats, alpha: float) -> float:
        maps = evenly_from(maps, _PLANTED_IN_CLUSTERS)
        if self._test.filters is not None:
            maps = maps @ self._test.filters.T
        # What an effect with a peak of 1 adds to t, as draws × channels × times.
        effects = (self._t_per_unit * maps[..., None] * shape(self._times)).astype(np.float32)
        critical_mass = critical_value(self._test.masses, alpha)

        def is_found(size: float) -> Bools:
            t = self._null_t + np.float32(size) * effects
            return self._test.masses_of(t) > critical_mass

        typical_peak_t = float(np.median(np.abs(effects).max(axis=(1, 2))))
        first_guess = 1 / typical_peak_t if typical_peak_t else math.inf
        return smallest_found(is_found, first_guess)


def shapes_within(window: tuple[float, float]) -> tuple[Shape, Shape]:
    """Return a narrow Gaussian in the middle of the window, and an arch over all of it."""
    start, stop = window
    middle = (start + stop) / 2
    width = min(_NARROW_SD_S, (stop - start) / 4)

    def narrow(times: Floats) -> Floats:
        gaussian = np.exp(-0.5 * ((times - middle) / width) ** 2)
        return np.where(times >= start, gaussian, 0.0)

    def broad(times: Floats) -> Floats:
        share_of_window = np.clip((times - start) / (stop - start), 0, 1)
        return np.asarray(np.sin(np.pi * share_of_window))

    return narrow, broad


def detectable_peak(
    tests: Sequence[Detector], window: tuple[float, float], kinds_of_maps: Sequence[Floats]
) -> Detectable:
    """Return the peak that these tests need, for a narrow and a broad shape with each kind of map.

    An effect is found if any test finds it, each at its share of α. Dipoles must be the first kind of map.
    """
    alpha = ALPHA / len(tests)
    peaks = []
    for shape in shapes_within(window):
        for maps in kinds_of_maps:
            peaks.append(min(test.detectable(shape, maps, alpha) for test in tests))
    return Detectable(any_kind=max(peaks), narrow_dipole=peaks[0])
