"""Cuts a long window into parts. Evidence grows with each phase measured, so a few long trials give too little."""

import copy
from collections.abc import Callable, Sequence
from typing import Self

from rtmsi.arrays import Complexes
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats import VirtualChannels
from rtmsi.stats.fourier import Bin, coefficients, harmonic_series

# No rhythm of the brain keeps its phase for so long, so with no response the parts are independent.
_SHORTEST_S = 4.0
_FEWEST_CYCLES = 8
_FEWEST_PARTS = 3
_BINS_FROM_INTERFERENCE = 2  # The mains does keep its phase, so a part's frequencies must lie this far from it.


class WindowParts:
    """The equal parts of a long window. They share their `bins`, and open at `starts` seconds from the onset."""

    def __init__(self, starts: Sequence[float], bins: Sequence[Bin]) -> None:
        self.starts = starts
        self.bins = bins
        self._virtual = VirtualChannels()

    def coefficients_of(self, epoch: Epoch) -> list[tuple[Complexes, Complexes]]:
        """Return each part's coefficients, as `VirtualChannels` gives them. All phases count from the trial's onset."""
        parts = []
        for start in self.starts:
            z, neighbours = coefficients(epoch.data, epoch.times, start, self.bins)
            parts.append(self._virtual.add(z, neighbours))
        return parts

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin._virtual = copy.copy(self._virtual)
        return twin


def _any_near_interference(bins: Sequence[Bin], interfering_hz: Sequence[float]) -> bool:
    lines = harmonic_series(interfering_hz)
    for fourier_bin in bins:
        least_distance = _BINS_FROM_INTERFERENCE / fourier_bin.duration
        if any(abs(fourier_bin.frequency - line) < least_distance for line in lines):
            return True
    return False


def plan_parts(
    window: tuple[float, float],
    whole_window_bins: Sequence[Bin],
    interfering_hz: Sequence[float],
    bins_for: Callable[[float], list[Bin]],
) -> WindowParts | None:
    """Return as many parts as still resolve all of the whole window's frequencies, or None if that is too few.

    `bins_for` plans the bins of a window that lasts so many seconds.
    """
    length = window[1] - window[0]
    frequencies = [fourier_bin.frequency for fourier_bin in whole_window_bins]
    slowest_hz = min(fourier_bin.fundamental for fourier_bin in whole_window_bins)
    shortest_part = max(_SHORTEST_S, _FEWEST_CYCLES / slowest_hz)
    most_parts = int(length / shortest_part + 1e-9)

    for count in reversed(range(_FEWEST_PARTS, most_parts + 1)):
        bins = bins_for(length / count)
        has_all_frequencies = [fourier_bin.frequency for fourier_bin in bins] == frequencies
        if has_all_frequencies and not _any_near_interference(bins, interfering_hz):
            starts = [window[0] + part * length / count for part in range(count)]
            return WindowParts(starts, bins)
    return None
