"""Which parts of the engine get each stream's chunks."""

from collections.abc import Collection, Sequence
from typing import Any, Protocol

from rtmsi.engine.further.base import FurtherStream
from rtmsi.streams.chunks import Offset, Samples, Stream


class Receiver(Protocol):
    """The signal, a feed of markers, the recorder's log, or a further stream."""

    def push(self, samples: Samples) -> None: ...

    def add_offset(self, offset: Offset) -> None: ...


class Routes:
    """The receivers of one run's streams."""

    def __init__(self, further_streams: Sequence[FurtherStream[Any]]) -> None:
        self._further_streams = further_streams
        self._receivers: dict[int, list[Receiver]] = {}
        self._offered: set[int] = set()

    @property
    def stream_ids(self) -> Collection[int]:
        """The streams that have a receiver. It is a view, which grows as further streams are chosen."""
        return self._receivers.keys()

    def add(self, stream_id: int, receiver: Receiver) -> None:
        self._receivers.setdefault(stream_id, []).append(receiver)

    def offer(self, stream: Stream) -> None:
        """Let each kind of further stream choose this one, unless it has been offered before."""
        if stream.id in self._offered:
            return
        self._offered.add(stream.id)
        for further in self._further_streams:
            if further.choose(stream):
                self.add(stream.id, further)

    def deliver(self, chunk: Samples | Offset) -> None:
        for receiver in self._receivers.get(chunk.stream, ()):
            if isinstance(chunk, Samples):
                receiver.push(chunk)
            else:
                receiver.add_offset(chunk)
