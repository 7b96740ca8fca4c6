"""Every stream of a recording on LSL again, with its header and its timing against the others."""

import heapq
import itertools
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from rtmsi.engine.timebase.clock import Clock
from rtmsi.inputs.recordings.recording import Recording
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Offset, Samples, Stream
from rtmsi.timing import now

_SLICE_S = 0.02
_ANOTHER_CLOCK_S = 86400.0


def _slices(recording: Recording, stream: Stream, clock: Clock) -> Iterator[Samples]:
    """Short pieces, stamped on the recorder's clock."""
    step = max(round(_SLICE_S * stream.sfreq), 1)
    for chunk in recording.chunks({stream.id}):
        if isinstance(chunk, Samples):
            for at in range(0, len(chunk.stamps), step):
                stamps = chunk.stamps[at : at + step]
                shift = clock.convert(float(stamps[-1]))[0] - stamps[-1]
                yield Samples(stream.id, stamps + shift, chunk.values[at : at + step])


class Resender:
    """Stamps keep their recorded spacing at any speed, so that frequencies stay what they were."""

    def __init__(self, recording: Recording) -> None:
        streams = [stream for stream in recording.streams if stream.type != "rtmsi-log"]
        clocks = {stream.id: Clock() for stream in streams}
        for chunk in recording.chunks(clocks):
            if isinstance(chunk, Offset):
                clocks[chunk.stream].add(chunk.time, chunk.offset)
        # A new source id keeps a client of the original from taking this for its sender's return.
        self._outlets = {s.id: lsl.open_outlet(replace(s, source_id=f"{s.source_id}-replay-{s.id}")) for s in streams}
        sources = [_slices(recording, stream, clocks[stream.id]) for stream in streams]
        started = [(first, rest) for rest in sources if (first := next(rest, None))]
        starts = [float(first.stamps[0]) for first, _ in started]
        timelines = []
        for (first, rest), start in zip(started, starts, strict=True):
            zero = min(other for other in starts if abs(other - start) < _ANOTHER_CLOCK_S or other is start)
            timelines.append(_from_zero(itertools.chain([first], rest), zero))
        self._timeline = heapq.merge(*timelines, key=lambda piece: piece.stamps[-1])
        self._next = next(self._timeline, None)
        self._zero: float | None = None

    @property
    def ended(self) -> bool:
        return self._next is None

    def wait_for_clients(self, seconds: float, interrupted: threading.Event) -> None:
        """Samples sent before a client has subscribed never reach it."""
        deadline = now() + seconds
        while now() < deadline and not all(outlet.have_consumers() for outlet in self._outlets.values()):
            if interrupted.wait(0.05):
                return

    def send(self, until: float) -> bool:
        """For a tenth of a second at most. Returns whether it got there."""
        self._zero = self._zero or now()
        deadline = now() + 0.1
        while (piece := self._next) and not until < piece.stamps[-1] < 1e7:
            outlet = self._outlets[piece.stream]
            stamps = (piece.stamps + self._zero).tolist()
            if piece.values.dtype == object or len(stamps) == 1:
                for row, stamp in zip(piece.values.tolist(), stamps, strict=True):
                    outlet.push_sample(row, stamp)
            else:
                outlet.push_chunk(np.array(piece.values, order="C"), stamps)
            self._next = next(self._timeline, None)
            if now() > deadline:
                return False
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if any(outlet.have_consumers() for outlet in self._outlets.values()):
            time.sleep(1.0)  # an outlet that closes takes its unsent samples with it


def _from_zero(pieces: Iterator[Samples], zero: float) -> Iterator[Samples]:
    return (replace(piece, stamps=piece.stamps - zero) for piece in pieces)
