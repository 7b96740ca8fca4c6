"""All the streams of a recording, with the log by which a stall or a missing stream shows, even in a replay."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtmsi.errors import RtmsiError
from rtmsi.streams import lsl, roles
from rtmsi.streams.chunks import Chunk, text_sample
from rtmsi.streams.lsl.discovery import Arrival, Discovery, Wanted
from rtmsi.streams.lsl.inlet import OPEN_S, Inlet
from rtmsi.streams.lsl.sender import SILENT_S, Sender, stream_event
from rtmsi.streams.protocol import LOG, encode
from rtmsi.timing import now

_TICK_EVERY_S = 0.5
_LAST_SWEEP_S = 3.0


class Inlets:
    def __init__(self, found: Sequence[lsl.Found], wanted: Wanted) -> None:
        self._senders = [Sender(Inlet(item, number)) for number, item in enumerate(found, 1)]
        for sender in self._senders:
            if sender.inlet.offset(OPEN_S) is None:
                raise RtmsiError(
                    f"The clock of stream {sender.stream} does not answer, so its samples cannot be aligned. "
                    "Let UDP 16572-16603 through the firewall."
                )
        self.streams = [*(sender.stream for sender in self._senders), LOG]
        self._further: list[Sender] = []
        self._numbers = itertools.count(LOG.id + 1)
        self._names = wanted.names
        self._missing: dict[str, str] = {}  # what has been said of each
        self._silent: set[Sender] = set()
        self._discovery = Discovery(self._senders, wanted)
        self._ticked = now() - _TICK_EVERY_S
        for sender in self._senders:
            sender.inlet.heard = now()

    def poll(self) -> Iterator[Chunk]:
        since = now() - self._ticked
        if since > SILENT_S:
            # This process stood still. Its tick says so before the backlog comes, and no sender is blamed.
            for sender in self._senders:
                sender.allow_for_freeze(self._ticked)
            yield self._tick()
        for sender in self._senders:
            yield from sender.poll()
        while not self._discovery.arrivals.empty():
            yield from self._take_in(self._discovery.arrivals.get())
        if _TICK_EVERY_S <= since <= SILENT_S:
            yield self._tick()
            yield from self._absences()

    def finish(self) -> Iterator[Chunk]:
        """What is still held."""
        deadline = now() + _LAST_SWEEP_S
        while any(sender.in_doubt_since for sender in self._senders) and now() < deadline:
            time.sleep(0.05)
            yield from self.poll()
        self._discovery.close()
        for sender in self._senders:
            yield from sender.give_up()

    def _tick(self) -> Chunk:
        self._ticked = now()
        return text_sample(LOG.id, self._ticked, encode("tick"))

    def _take_in(self, arrival: Arrival) -> Iterator[Chunk]:
        if arrival.sender:
            yield from arrival.sender.returned(arrival.header, arrival.inlet)
        elif arrival.inlet:
            arrival.inlet.stream = replace(arrival.header, id=next(self._numbers))
            self._senders.append(sender := Sender(arrival.inlet))
            self._further.append(sender)
            yield sender.stream
            yield text_sample(LOG.id, now(), encode("following", text=str(sender.stream)))

    def _absences(self) -> Iterator[Chunk]:
        if any(sender.has_sent and roles.is_markers(sender.stream) for sender in self._further):
            self._discovery.wants_markers = False
        for name in self._names:
            if any(roles.matches(sender.stream, name) for sender in self._senders):
                if self._missing.pop(name, None):
                    yield stream_event("stream_found", name)
                continue
            text = f"Stream '{name}' has not been seen, so nothing of it is kept. Start its program, or check its name."
            if self._missing.get(name) != (text := self._discovery.refusals.get(name, text)):
                self._missing[name] = text
                yield stream_event("stream_missing", name, text)
        for sender in self._further:
            if not roles.is_signal(sender.stream) or roles.is_impedances(sender.stream):  # those are meant to stop
                continue
            name = sender.stream.name
            if sender.is_silent and sender not in self._silent:
                self._silent.add(sender)
                yield stream_event("stream_silent", name, f"{name} stopped sending. Check its device and its program.")
            elif not sender.is_silent and sender in self._silent:
                self._silent.remove(sender)
                yield stream_event("stream_back", name)
