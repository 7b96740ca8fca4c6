"""One sender, followed through its restarts. Its samples never go under a header that they were not sent with."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rtmsi.streams.chunks import Chunk, Offset, Samples, Stream, text_sample
from rtmsi.streams.lsl.inlet import Inlet
from rtmsi.streams.protocol import LOG, RETURN_STEP, encode
from rtmsi.streams.restarts import change_message, is_same_header
from rtmsi.timing import now

SILENT_S = 2.0
_RESTART_GAP_S = 0.25  # liblsl takes longer than this to reconnect
_CONFIRM_S = 15.0


def stream_event(kind: str, stream: str, text: str = "") -> Samples:
    return text_sample(LOG.id, now(), encode(kind, stream=stream, text=text))


class Sender:
    def __init__(self, inlet: Inlet) -> None:
        self.inlet = inlet
        self.stream = inlet.stream
        self.has_sent = False
        self.in_doubt_since: float | None = None  # that liblsl reconnected, until the new header is known
        self._held: list[Offset | Samples] = []
        self._last_stamp = -np.inf
        self._unwatched = (0.0, 0.0)

    def allow_for_freeze(self, since: float) -> None:
        """This process stood still from then until now."""
        self._unwatched = (since, now())
        self.inlet.heard = now()

    @property
    def last_alive(self) -> float:
        """Samples that come just after a standstill may be as old as its start."""
        start, end = self._unwatched
        return start if self.inlet.heard < end + SILENT_S else self.inlet.heard

    @property
    def is_silent(self) -> bool:
        slowest = 3 / self.stream.sfreq if self.stream.sfreq else 0.0
        return now() - self.inlet.heard > max(SILENT_S, slowest)

    def poll(self) -> Iterator[Chunk]:
        chunks = list(self.inlet.poll())
        if self.inlet.has_reconnected() and self.in_doubt_since is None:
            self.in_doubt_since = now()
            before, chunks = self._split_at_restart(chunks)
            yield from self._deliver(before)
        if self.in_doubt_since is None:
            yield from self._deliver(chunks)
            return
        self._held += chunks
        if now() - self.in_doubt_since > _CONFIRM_S:
            yield from self.give_up()

    def returned(self, header: Stream, inlet: Inlet | None = None) -> Iterator[Chunk]:
        """With this header, and on a new `inlet` unless liblsl has reconnected the old one."""
        if not is_same_header(self.stream, header):
            message = change_message(self.stream, header)
            self.stream = replace(header, id=self.stream.id + RETURN_STEP)
            yield self.stream
            yield stream_event("stream_changed", header.name, message)
        held = self._held
        self._held = []
        self.in_doubt_since = None
        self.inlet = inlet or self.inlet
        yield from self._deliver(held)

    def give_up(self) -> Iterator[Chunk]:
        """A sender that has gone again before it gave its header is recorded under a name that says so."""
        if self.stream.format == "string" or not any(isinstance(chunk, Samples) for chunk in self._held):
            yield from self.returned(self.stream)
        else:
            yield from self.returned(replace(self.stream, name=f"{self.stream.name} (unconfirmed)", xml=""))

    def _deliver(self, chunks: list[Offset | Samples]) -> Iterator[Chunk]:
        for chunk in chunks:
            if isinstance(chunk, Samples):
                self._last_stamp = float(chunk.stamps[-1])
                self.has_sent = True
            yield chunk if chunk.stream == self.stream.id else replace(chunk, stream=self.stream.id)

    def _split_at_restart(
        self, chunks: list[Offset | Samples]
    ) -> tuple[list[Offset | Samples], list[Offset | Samples]]:
        """A recorder that has fallen behind gets samples from before the restart too. A gap parts them."""
        pieces = [chunk for chunk in chunks if isinstance(chunk, Samples)]
        if not pieces:
            return [], chunks
        stamps = np.concatenate([p.stamps for p in pieces])
        values = np.concatenate([p.values for p in pieces])
        is_gap = np.abs(np.diff(stamps, prepend=self._last_stamp)) > _RESTART_GAP_S
        cut = int(is_gap.argmax()) if is_gap.any() else len(stamps)
        before, after = (Samples(self.stream.id, stamps[part], values[part]) for part in (np.s_[:cut], np.s_[cut:]))
        offsets: list[Offset | Samples] = [chunk for chunk in chunks if isinstance(chunk, Offset)]
        return [before] if cut else [], [*offsets, after] if cut < len(stamps) else offsets
