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
        self._received = self._received + len(samples.stamps)
        if self.lines:
            return self._of_lines(
                [line.push(first, samples.values[:, k], samples.stamps) for k, line in enumerate(self.lines)]
            )
        rows = zip(samples.stamps.tolist(), samples.values, strict=True)
        return [event for stamp, row in rows for event in self._read(self._texts(row), stamp)]

    def finish(self) -> list[Event]:
        if self._codes and not self.lines:
            return [event._replace(sample=None) for event in self._codes.finish()]
        return self._of_lines([line.finish(self._received) for line in self.lines])

    def _of_lines(self, by_channel: list[Iterator[Event]]) -> list[Event]:
        """Of several lines, each is called by its label."""
        found = []
        for label, events in zip(self._labels, by_channel, strict=False):
            for event in events:
                code = event.texts[0]
                by_label = (
                    (label if code == "1" else f"{label}:{code}", f"{label}:{code}") if len(self.lines) > 1 else ()
                )
                found.append(event._replace(texts=(*by_label, *event.texts), sample=None))
        return sorted(found, key=lambda event: event.time)

    def _texts(self, row: NDArray[Any]) -> tuple[str, ...]:
        """Numbers are spelled as people type them: 7, not 7.0."""
        if self._stream.format == "string":
            return tuple(text for value in row if (text := value[: limits.MARKER_CHARACTERS].strip()))
        texts = [f"{value:.12g}" for value in row]
        on = [k for k, value in enumerate(row) if value]
        if self._stream.type == "annotations":  # mne-lsl has a channel for each, which holds its duration or −1
            return tuple(self._labels[k] for k in on)
        if len(row) > 1 and len(on) == 1 and abs(row[on[0]]) == 1 and self._labels[on[0]] != "Ch1":
            return (self._labels[on[0]], texts[on[0]])
        return (texts[on[0] if on else 0],)

    def _read(self, texts: tuple[str, ...], stamp: float) -> Iterator[Event]:
        is_code = len(texts) == 1 and re.fullmatch("[0-9]{1,5}", texts[0])
        if is_code and self._codes:
            yield from (
                event._replace(sample=None) for event in self._codes.add(WordChange(int(texts[0]), stamp, 0), 0)
            )
        elif texts and not (is_code and self._ends_pulse(int(texts[0]), stamp)):
            yield Event(texts, stamp)

    def _ends_pulse(self, code: int, stamp: float) -> bool:
        """0 can also be a condition of its own, but then it never comes hard on another code."""
        if code:
            self._last_code_at = stamp
        else:
            self._zero_ends_pulses |= 0 <= stamp - self._last_code_at <= _LONGEST_PULSE_S
        return not code and self._zero_ends_pulses
