"""Markers that come at once, like an A and a V, as the one marker that --event A+V=AV names."""

import bisect
import math

from rtmsi.engine.events.codes import Event
from rtmsi.engine.events.meanings import MarkerMeanings

TOGETHER_S = 0.05
_PATIENCE_S = 2.0  # of recording, for a marker's partner, which may be on another stream


class Coincidences:
    """Every marker waits here, responses too, so that they stay in order."""

    def __init__(self, meanings: MarkerMeanings) -> None:
        self._meanings = meanings
        self._waiting: list[tuple[Event, bool, float]] = []  # each with whether it may start a trial, and its arrival

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, event: Event, is_stimulus: bool, elapsed: float) -> None:
        bisect.insort(self._waiting, (event, is_stimulus, elapsed), key=lambda item: item[0].time)

    def ready(self, elapsed: float = math.inf) -> list[tuple[Event, bool]]:
        found = []
        while self._waiting and self._waiting[0][2] + _PATIENCE_S < elapsed:
            event, is_stimulus, _ = self._waiting.pop(0)
            found.append((self._joined(event) if is_stimulus else event, is_stimulus))
        return found

    def _joined(self, first: Event) -> Event:
        """Its partners are taken out. Of A+V and A+V+T, the longer counts."""
        name = self._meanings.named(first)
        near = {}
        for item in self._waiting:
            if item[0].time > first.time + TOGETHER_S:
                break
            if item[1]:
                near[self._meanings.named(item[0])] = item
        for marker, parts in sorted(self._meanings.combinations.items(), key=lambda entry: -len(entry[1])):
            if name in parts and set(parts) <= {name, *near}:
                for part in set(parts) - {name}:
                    self._waiting.remove(near[part])
                return first._replace(texts=(marker,))
        return first
