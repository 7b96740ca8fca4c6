"""Cuts a long window into parts. Evidence grows with each look at a phase, so a few long trials give too little."""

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
_CLEAR_BINS = 2  # of the mains, which does keep its phase


class WindowParts:
    def __init__(self, starts: Sequence[float], bins: Sequence[Bin]) -> None:
        self.starts = starts
        self.bins = bins
        self._virtual = VirtualChannels()

    def of(self, epoch: Epoch) -> list[tuple[Complexes, Complexes]]:
        """The coefficients of each, as `VirtualChannels` gives them. Their phases all count from the trial's onset."""
        return [self._virtual.add(*coefficients(epoch.data, epoch.times, start, self.bins)) for start in self.starts]

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin._virtual = copy.copy(self._virtual)
        return twin


def plan_parts(
    window: tuple[float, float], whole: Sequence[Bin], lines: Sequence[float], bins_for: Callable[[float], list[Bin]]
) -> WindowParts | None:
    """As many as have all the `whole` window's frequencies, clear of these `lines`. None if that is too few."""
    length = window[1] - window[0]
    shortest = max(_SHORTEST_S, _FEWEST_CYCLES / min(item.fundamental for item in whole))
    for count in range(int(length / shortest + 1e-9), _FEWEST_PARTS - 1, -1):
        bins = bins_for(length / count)
        is_clear = all(
            abs(item.frequency - line) >= _CLEAR_BINS / item.duration
            for item in bins
            for line in harmonic_series(lines)
        )
        if is_clear and [item.frequency for item in bins] == [item.frequency for item in whole]:
            return WindowParts([window[0] + k * length / count for k in range(count)], bins)
    return None
