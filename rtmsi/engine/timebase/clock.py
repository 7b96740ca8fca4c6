"""From a sender's clock to the recorder's, by the offsets that were measured between them."""

import bisect
import math
from dataclasses import dataclass, field

from rtmsi.stats.lines import theil_sen

_FIT_POINTS = 16
_RESET_S = 0.5  # no drift moves an offset this far between two measurements
_REACH_S = 30.0
# An offset is used only for stamps this much later, by when it has surely arrived. That keeps the result
# independent of how chunks were interleaved.
_MARGIN_S = 1.0


@dataclass
class _Era:
    """The offsets between two resets of a clock."""

    times: list[float] = field(default_factory=list)
    offsets: list[float] = field(default_factory=list)

    def distance(self, stamp: float) -> float:
        return max(self.times[0] - stamp, stamp - self.times[-1], 0.0)


class Clock:
    def __init__(self) -> None:
        self._eras: list[_Era] = []
        self._era = 0
        self._fitted = (-1, -1)
        self._line = (0.0, 0.0, 0.0)
        self.given_up = False  # on offsets that match this stream's stamps

    @property
    def resets(self) -> int:
        return max(len(self._eras) - 1, 0)

    @property
    def latest_offset(self) -> float | None:
        return self._eras[-1].offsets[-1] if self._eras else None

    def ran_through(self, stamp: float) -> bool:
        """Whether offsets were measured both before and after this reading of the sender's clock."""
        return any(era.times[0] < stamp < era.times[-1] for era in self._eras)

    def add(self, time: float, offset: float) -> None:
        if not (math.isfinite(time) and math.isfinite(offset)):
            return
        last = self._eras[-1] if self._eras else None
        if not last or time < last.times[-1] - _RESET_S or abs(offset - last.offsets[-1]) > _RESET_S:
            self._eras.append(last := _Era())
        if not last.times or time > last.times[-1]:
            last.times.append(time)
            last.offsets.append(offset)

    def ready(self, stamp: float, out_of_patience: bool) -> bool:
        """Whether this stamp can be converted. At the start, and after a reset, offsets lag behind samples."""
        for era in self._eras[self._era :]:
            if era.times[0] - _REACH_S <= stamp <= era.times[-1] + _REACH_S:
                self.given_up = False
                return True
        self.given_up |= out_of_patience
        return self.given_up

    def convert(self, stamp: float) -> tuple[float, float]:
        """The recorder's time, and its seconds per second of the sender's."""
        if not self._eras:
            return stamp, 1.0
        if self._era < self.resets:
            self._era = min(range(self._era, len(self._eras)), key=lambda k: self._eras[k].distance(stamp))
        era = self._eras[self._era]
        count = max(bisect.bisect_right(era.times, stamp - _MARGIN_S), 1)
        if self._fitted != (self._era, count):
            self._fitted = (self._era, count)
            recent = slice(max(count - _FIT_POINTS, 0), count)
            self._line = theil_sen(era.times[recent], era.offsets[recent])
        time, offset, drift = self._line
        return stamp + offset + drift * min(max(stamp - time, -_REACH_S), _REACH_S), 1.0 + drift
