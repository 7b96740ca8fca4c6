"""Dropouts that the driver does not report, as WASAPI never does: the card has played less than the clock says."""

import statistics
from collections import deque

_REMEMBERED = 50  # buffers; over so few, the card's own clock drifts by next to nothing
_TO_CONFIRM = 3  # a dropout delays all later buffers, where one late stamp is only that
_LEAST_S = 0.003


class DropoutWatch:
    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._samples = -1.0
        self._delays: deque[float] = deque(maxlen=_REMEMBERED)
        self.count = 0

    def add(self, samples: float, time: float) -> None:
        """How many samples the card has been given, and when the last of them will sound."""
        if samples == self._samples:
            return
        self._samples = samples
        self._delays.append(time - samples / self._rate)
        delays = list(self._delays)
        before = delays[:-_TO_CONFIRM]
        latest = delays[-_TO_CONFIRM:]
        if len(before) < _TO_CONFIRM:
            return
        usual = statistics.median(before)
        jitter = statistics.median(abs(delay - usual) for delay in before)
        if min(latest) - usual > max(_LEAST_S, 5 * jitter):
            self.count += 1
            self._delays = deque(latest, maxlen=_REMEMBERED)
