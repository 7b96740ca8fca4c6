"""Live LSL streams as chunks: samples and stamps unprocessed, clock offsets beside them."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtmsi.errors import RtmsiError
from rtmsi.liblsl import pylsl
from rtmsi.streams import lsl
from rtmsi.streams.chunks import DTYPES, Chunk, Offset, Samples, Stream, text_sample
from rtmsi.streams.header import parse_header
from rtmsi.streams.protocol import LOG, encode
from rtmsi.timing import now

_OFFSET_EVERY_S = 2.0  # as often as liblsl measures it
_TICK_EVERY_S = 0.5
_OPEN_S = 10.0
_SILENT_S = 2.0


class Inlet:
    """One stream. If its sender goes away, it is looked for until it returns."""

    def __init__(self, found: lsl.Found, number: int) -> None:
        try:
            self._inlet = self._open(found.info)
            self.stream = parse_header(number, self._inlet.info(_OPEN_S).as_xml())
        except (LslTimeout, LostError, ValueError):
            raise RtmsiError(
                f"Stream {found.stream} was seen but does not answer. Check that its program still runs, "
                "and that the firewall lets TCP 16572-16603 through."
            ) from None
        self._rows = max(64, round(self.stream.sfreq / 4))
        self._buffer = np.empty((self._rows, len(self.stream.channels)), DTYPES[self.stream.format])
        self._offset_due = 0.0
        self._heard = now()
        self._source = self.stream.source_id
        self._searching = threading.Lock()
        self.offset(0.0)  # starts the measurement

    @staticmethod
    def _open(info: Any) -> Any:
        inlet = pylsl.StreamInlet(info, recover=True)
        inlet.open_stream(_OPEN_S)
        inlet.info(_OPEN_S)  # otherwise the first pull asks for it, and waits for ever if the sender has gone
        return inlet

    def offset(self, timeout: float) -> Offset | None:
        try:
            value = self._inlet.time_correction(timeout) if self._inlet else None
        except (LslTimeout, LostError):
            return None
        return None if value is None else Offset(self.stream.id, now() - value, value)

    def poll(self) -> Iterator[Chunk]:
        if now() >= self._offset_due and (offset := self.offset(0.0)):
            self._offset_due = now() + _OFFSET_EVERY_S
            yield offset
        try:
            while self._inlet and len((samples := self._pull()).stamps):
                self._heard = now()
                yield samples
                if len(samples.stamps) < self._rows:
                    break
        except LostError:
            self._inlet = None
        silent = self.stream.sfreq > 0 and now() - self._heard > _SILENT_S
        if (silent or not self._inlet) and self._searching.acquire(blocking=False):
            threading.Thread(target=self._search, daemon=True).start()

    def _pull(self) -> Samples:
        if self.stream.format != "string":
            values, stamps = self._inlet.pull_chunk(0.0, self._rows, self._buffer, as_numpy=True)
            return Samples(self.stream.id, np.array(stamps), values.copy())
        raw, stamps = self._inlet.pull_chunk(0.0, self._rows, as_numpy=True)
        text = [[value.decode(errors="replace") for value in row] for row in raw]
        return Samples(self.stream.id, np.array(stamps), np.array(text, dtype=object))

    def _search(self) -> None:
        """liblsl finds a source again by its id. This finds one that has no id, or a new one on each start."""

        def identity(stream: Stream) -> tuple[object, ...]:
            return (stream.name, stream.type, stream.hostname, stream.sfreq, stream.format, len(stream.channels))

        try:
            same = [f for f in lsl.discover() if identity(f.stream) == identity(self.stream)]
            if len(same) == 1 and (not self._inlet or same[0].stream.source_id != self._source):
                inlet = self._open(same[0].info)
                # One that ran beside ours is a second amplifier of the same model, perhaps on another head.
                if same[0].info.created_at() + inlet.time_correction(_OPEN_S) > self._heard - _SILENT_S:
                    self._inlet, self._source, self._offset_due = inlet, same[0].stream.source_id, 0.0
        except (LslTimeout, LostError):
            pass  # the next poll searches again
        finally:
            self._searching.release()


class Inlets:
    """Several streams, with the ticks by which a stall shows, even in a replay."""

    def __init__(self, found: Sequence[lsl.Found]) -> None:
        self._inlets = [Inlet(item, number) for number, item in enumerate(found, 1)]
        for inlet in self._inlets:
            if inlet.offset(_OPEN_S) is None:
                raise RtmsiError(
                    f"The clock of stream {inlet.stream} does not answer, so its samples cannot be aligned. "
                    "Let UDP 16572-16603 through the firewall."
                )
        self.streams = [*(inlet.stream for inlet in self._inlets), LOG]
        self._tick_due = 0.0

    def poll(self) -> Iterator[Chunk]:
        for inlet in self._inlets:
            yield from inlet.poll()
        if (time := now()) >= self._tick_due:
            self._tick_due = time + _TICK_EVERY_S
            yield text_sample(LOG.id, time, encode("tick"))
