"""Looks, on a thread of its own, for streams that are wanted and for senders that have come back."""

import queue
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtmsi.errors import RtmsiError
from rtmsi.link import SCRIPT_STREAM
from rtmsi.streams import lsl, roles
from rtmsi.streams.chunks import Stream
from rtmsi.streams.lsl.inlet import OPEN_S, Inlet, full_header
from rtmsi.streams.lsl.sender import SILENT_S, Sender
from rtmsi.streams.protocol import PRESENTER_STREAMS
from rtmsi.timing import now

_REST_S = 0.1


@dataclass(frozen=True)
class Wanted:
    """What to follow whenever it appears."""

    names: Sequence[str] = ()
    markers: bool = False  # any marker stream, until one has sent something
    types: Sequence[str] = ()  # a stream with such a word in its type, if it comes from the amplifier's computer


class Arrival(NamedTuple):
    header: Stream
    inlet: Inlet | None  # None where liblsl has reconnected by itself
    sender: Sender | None  # whose return this is


def _is_recovered(stream: Stream, found: Stream) -> bool:
    """Whether liblsl takes the one for the other."""
    keys = [(item.name, item.type, item.source_id, item.format, len(item.channels)) for item in (stream, found)]
    return bool(stream.source_id) and keys[0] == keys[1]


def _is_namesake(stream: Stream, found: Stream) -> bool:
    return (stream.name, stream.type, stream.hostname) == (found.name, found.type, found.hostname)


class Discovery:
    def __init__(self, senders: list[Sender], wanted: Wanted) -> None:
        """`senders` grows as its owner takes arrivals in."""
        self._senders = senders
        self._names = wanted.names
        self._types = wanted.types
        self.wants_markers = wanted.markers
        self.arrivals: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self.refusals: dict[str, str] = {}  # why a wanted stream could not be opened, by its name
        self._handled = {sender.inlet.uid for sender in senders}
        self._closed = threading.Event()
        if wanted.names:
            self.sweep()  # those that are there already miss none of the run
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        self.sweep()  # for the wanted types
        while not self._closed.wait(_REST_S):
            is_missing = any(sender.is_silent or sender.in_doubt_since for sender in self._others())
            if is_missing or self._names or self.wants_markers:
                self.sweep()

    def _others(self) -> list[Sender]:
        """A presenter never returns: each run has streams of its own."""
        return [sender for sender in list(self._senders) if sender.stream.name not in PRESENTER_STREAMS]

    def sweep(self) -> None:
        senders = self._others()
        in_doubt = [sender for sender in senders if sender.in_doubt_since]
        seen = lsl.discover()
        uids = {found.info.uid() for found in seen}
        for sender in senders:
            if sender.inlet.uid in uids and not sender.stream.sfreq:
                sender.inlet.heard = now()  # markers may rest for long
        gone = [sender for sender in senders if sender.inlet.uid not in uids]
        new = [found for found in seen if found.info.uid() not in self._handled]
        for found in new:
            try:
                self._meet(found, new, gone, in_doubt)
            except RtmsiError as error:  # the next sweep tries again
                self.refusals[found.stream.name] = str(error)

    def _meet(self, found: lsl.Found, new: list[lsl.Found], gone: list[Sender], in_doubt: list[Sender]) -> None:
        stream = found.stream
        sender = next((s for s in gone if _is_recovered(s.inlet.stream, stream)), None)
        if sender:
            if sender in in_doubt:
                header = full_header(found)
                sender.inlet.uid = found.info.uid()
                self._post(found, Arrival(header, None, sender))
            return
        # A script that is started again may have another person before it, so it is never taken for a return.
        namesakes = [s for s in gone if _is_namesake(s.inlet.stream, stream) and stream.name != SCRIPT_STREAM]
        same_source = [s for s in namesakes if stream.source_id and s.stream.source_id == stream.source_id]
        candidates = same_source or namesakes
        if candidates:
            is_only = same_source or sum(_is_namesake(stream, other.stream) for other in new) == 1
            if is_only and len(candidates) == 1 and candidates[0].is_silent:
                self._try_as_return(found, candidates[0])
        elif self._is_wanted(stream):
            self._post(found, Arrival((inlet := Inlet(found, 0)).stream, inlet, None))

    def _try_as_return(self, found: lsl.Found, sender: Sender) -> None:
        inlet = Inlet(found, 0)
        offset = inlet.offset(OPEN_S)
        if offset is None:
            return
        # One that ran beside ours is a second amplifier of the same model, perhaps on another head.
        if found.info.created_at() + offset.offset > sender.last_alive - SILENT_S:
            self._post(found, Arrival(inlet.stream, inlet, sender))
        else:
            self._handled.add(found.info.uid())

    def _is_wanted(self, stream: Stream) -> bool:
        for word in self._types:
            if any(roles.is_beside(stream, sender.stream, word) for sender in self._senders):
                return True
        if stream.name == SCRIPT_STREAM and any(_is_namesake(sender.stream, stream) for sender in self._senders):
            return True
        is_markers = roles.is_markers(stream) or stream.name in PRESENTER_STREAMS
        return any(roles.matches(stream, name) for name in self._names) or (self.wants_markers and is_markers)

    def _post(self, found: lsl.Found, arrival: Arrival) -> None:
        self._handled.add(found.info.uid())
        self.refusals.pop(found.stream.name, None)
        self.arrivals.put(arrival)
