"""One live LSL stream as chunks: samples and stamps unprocessed, clock offsets beside them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from rtmsi.errors import RtmsiError
from rtmsi.liblsl import pylsl
from rtmsi.streams import lsl
from rtmsi.streams.chunks import DTYPES, Offset, Samples, Stream
from rtmsi.streams.header import parse_header
from rtmsi.timing import now

OPEN_S = 10.0
_OFFSET_EVERY_S = 2.0  # as often as liblsl measures it


def _connect(found: lsl.Found, number: int, subscribe: bool) -> tuple[Any, Stream]:
    try:
        inlet = pylsl.StreamInlet(found.info, recover=True)
        if subscribe:
            inlet.open_stream(OPEN_S)
        # Otherwise the first pull asks for the header, and waits for ever if the sender has gone.
        return inlet, parse_header(number, inlet.info(OPEN_S).as_xml())
    except (LslTimeout, LostError, ValueError):
        raise RtmsiError(
            f"Stream {found.stream} was seen but does not answer. Check that its program still runs, "
            "and that the firewall lets TCP 16572-16603 through."
        ) from None


def full_header(found: lsl.Found) -> Stream:
    """With the channels and the session, which discovery leaves out."""
    return _connect(found, found.stream.id, subscribe=False)[1]


class Inlet:
    def __init__(self, found: lsl.Found, number: int) -> None:
        self._inlet, self.stream = _connect(found, number, subscribe=True)
        self.uid: str = found.info.uid()  # new each time that a sender starts
        self.heard = now()
        self._rows = max(64, round(self.stream.sfreq / 4))
        self._buffer = np.empty((self._rows, len(self.stream.channels)), DTYPES[self.stream.format])
        self._offset_due = 0.0
        self.offset(0.0)  # starts the measurement

    def offset(self, timeout: float) -> Offset | None:
        try:
            value = self._inlet.time_correction(timeout)
        except (LslTimeout, LostError):
            return None
        return Offset(self.stream.id, now() - value, value)

    def has_reconnected(self) -> bool:
        """Since the last call. liblsl takes any new sender with the same name, source id, width and format."""
        return bool(self._inlet.was_clock_reset())

    def poll(self) -> Iterator[Offset | Samples]:
        if now() >= self._offset_due and (offset := self.offset(0.0)):
            self._offset_due = now() + _OFFSET_EVERY_S
            yield offset
        try:
            while len((samples := self._pull()).stamps):
                self.heard = now()
                yield samples
                if len(samples.stamps) < self._rows:
                    break
        except LostError:  # a sender without a source id has gone
            return

    def _pull(self) -> Samples:
        if self.stream.format != "string":
            values, stamps = self._inlet.pull_chunk(0.0, self._rows, self._buffer, as_numpy=True)
            return Samples(self.stream.id, np.array(stamps), values.copy())
        raw, stamps = self._inlet.pull_chunk(0.0, self._rows, as_numpy=True)
        text = [[value.decode(errors="replace") for value in row] for row in raw]
        return Samples(self.stream.id, np.array(stamps), np.array(text, dtype=object))
