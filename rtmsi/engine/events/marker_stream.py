"""A marker stream's samples as events, on the sender's clock."""

import math
import re
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from rtmsi import limits
from rtmsi.engine.events.codes import Codes, Event, WordChange
from rtmsi.engine.events.trigger_line import TriggerLine
from rtmsi.streams.chunks import Samples, Stream

# These connectors send a marker for each change of their trigger lines, the return to rest too.
_SENDS_WORDS = re.compile("actichamp|brainamp|liveamp|netamp|eegosports", re.IGNORECASE)
_LONGEST_PULSE_S = 0.25


class MarkerStream:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._labels = [channel.label for channel in stream.channels]
        is_sampled = stream.format != "string" and stream.sfreq > 0
        self.lines = [TriggerLine(stream.sfreq) for _ in self._labels] if is_sampled else []
        self._codes = Codes() if _SENDS_WORDS.search(stream.name) else None
        self._received = 0
        self._last_code_at = -math.inf
        self._zero_ends_pulses = False

    def push(self, samples: Samples) -> list[Event]:
        first = self._received
        self._received += len(samples.stamps)
        if self.lines:
            columns = enumerate(self.lines)
            return self._merge(
                [line.push(first, samples.values[:, column], samples.stamps) for column, line in columns]
            )
        events = []
        for stamp, row in zip(samples.stamps.tolist(), samples.values, strict=True):
            events += self._events_of(self._texts(row), stamp)
        return events

    def finish(self) -> list[Event]:
        if self._codes and not self.lines:
            return [event._replace(sample=None) for event in self._codes.finish()]
        return self._merge([line.finish(self._received) for line in self.lines])

    def _merge(self, events_by_line: list[Iterator[Event]]) -> list[Event]:
        """Return the events of all lines in order of time. Of several lines, each is called by its label first."""
        merged = []
        for label, events in zip(self._labels, events_by_line, strict=False):
            for event in events:
                texts = event.texts
                if len(self.lines) > 1:
                    with_code = f"{label}:{texts[0]}"
                    plainest = label if texts[0] == "1" else with_code
                    texts = (plainest, with_code, *texts)
                merged.append(event._replace(texts=texts, sample=None))
        return sorted(merged, key=lambda event: event.time)

    def _texts(self, row: NDArray[Any]) -> tuple[str, ...]:
        """Return the names that one sample goes by. Numbers are spelled as people type them: 7, and not 7.0."""
        if self._stream.format == "string":
            texts = [value[: limits.MARKER_CHARACTERS].strip() for value in row]
            return tuple(text for text in texts if text)
        nonzero = [column for column, value in enumerate(row) if value]
        if self._stream.type == "annotations":  # mne-lsl has a channel for each, which holds its duration or −1.
            return tuple(self._labels[column] for column in nonzero)
        column = nonzero[0] if nonzero else 0
        number = f"{row[column]:.12g}"
        is_one_hot = len(row) > 1 and len(nonzero) == 1 and abs(row[column]) == 1
        if is_one_hot and self._labels[column] != "Ch1":
            return (self._labels[column], number)
        return (number,)

    def _events_of(self, texts: tuple[str, ...], stamp: float) -> list[Event]:
        """Return the events that one marker gives. One that only ends a pulse gives none."""
        if not texts:
            return []
        if len(texts) == 1 and re.fullmatch("[0-9]{1,5}", texts[0]):
            code = int(texts[0])
            if self._codes:
                events = self._codes.add(WordChange(code, stamp, sample=0), rest=0)
                return [event._replace(sample=None) for event in events]
            if self._ends_pulse(code, stamp):
                return []
        return [Event(texts, stamp)]

    def _ends_pulse(self, code: int, stamp: float) -> bool:
        """Return whether this is the 0 after a code. Where 0 is a condition, it never comes hard on another code."""
        if code:
            self._last_code_at = stamp
            return False
        if 0 <= stamp - self._last_code_at <= _LONGEST_PULSE_S:
            self._zero_ends_pulses = True
        return self._zero_ends_pulses
