"""The engine behind a live source: the recorder's growing file, or LSL itself."""

import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rtmsi.analyses import starts
from rtmsi.design.options import Options
from rtmsi.engine.alerts import Alert
from rtmsi.engine.fold import Engine
from rtmsi.engine.inputs import choose_inputs
from rtmsi.errors import RtmsiError
from rtmsi.session.children import Child
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Chunk, Samples, Stream, text_sample
from rtmsi.streams.inlets import Inlets
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf_reader import XdfReader
from rtmsi.timing import now
from rtmsi.views.terminal import say

_TURN_S = 0.1  # of engine work, before the page and the controls get theirs


class FileSource(ExitStack):
    """Starts the recorder, and reads back what it writes."""

    def __init__(self, recorder: Child, path: Path, keys: list[str], network: lsl.Network) -> None:
        super().__init__()
        self._recorder = recorder
        recorder.send(path=str(path), streams=keys, network=[network.scope, network.peers])
        recorder.expect()
        self._reader = self.enter_context(XdfReader(path))
        self.streams: list[Stream] = []
        for chunk in self._reader.read(growing=True):
            if isinstance(chunk, Stream):
                self.streams.append(chunk)
                if chunk.id == LOG.id:  # the last header
                    break
        self.problem: Alert | None = None
        self.raised: dict[str, Alert] = {}
        self.failure: str | None = None
        self._stopped = False

    def chunks(self) -> Iterator[Chunk]:
        for message in self._recorder.poll():
            self.problem = Alert(*message["problem"]) if message.get("problem") else None
            if self.problem:
                self.raised[self.problem.code] = self.problem
        if self._recorder.closed and not self._stopped:
            self.failure = self.failure or self._recorder.obituary()
        return self._reader.read(growing=not self._stopped)

    def log(self, event: str, text: str = "") -> None:
        self._recorder.send(do="log", event=event, text=text)

    def stop(self) -> None:
        self._stopped = True
        self._recorder.stop(patience=120)


class LslSource(ExitStack):
    def __init__(self, found: list[lsl.Found]) -> None:
        super().__init__()
        self._inlets = Inlets(found)
        self.streams = self._inlets.streams
        self._logged: list[Chunk] = []
        self.problem = self.failure = None
        self.raised: dict[str, Alert] = {}

    def chunks(self) -> Iterator[Chunk]:
        while self._logged:
            yield self._logged.pop(0)
        yield from self._inlets.poll()

    def log(self, event: str, text: str = "") -> None:
        self._logged.append(text_sample(LOG.id, now(), encode(event, text=text)))

    def stop(self) -> None:
        pass


class Follower:
    """A fault in the analysis is reported, and never ends a recording."""

    def __init__(self, source: FileSource | LslSource, options: Options) -> None:
        self.source = source
        self.engine = Engine(choose_inputs(source.streams, options), options, starts())
        self.broken: Alert | None = None
        self.behind = 0.0
        self._rest: Iterator[Chunk] | None = None

    def step(self) -> None:
        """Take in what has arrived, for one turn at most."""
        deadline = time.monotonic() + _TURN_S
        self._rest = self._rest or self.source.chunks()
        for chunk in self._rest:
            self._feed(chunk)
            if isinstance(chunk, Samples) and chunk.stream == LOG.id:
                self.behind = now() - float(chunk.stamps[-1])
            if time.monotonic() > deadline:
                return
        self._rest, self.behind = None, 0.0
        time.sleep(0.015)

    def finish(self) -> None:
        self.source.stop()
        for chunks in (self._rest or (), self.source.chunks()):
            for chunk in chunks:
                self._feed(chunk)
        self.behind = 0.0
        if not self.broken:
            self.engine.finish()
            self.engine.conclude()

    def _feed(self, chunk: Chunk) -> None:
        try:
            if not self.broken:
                self.engine.feed(chunk)
        except Exception as error:
            if not isinstance(error, RtmsiError):
                say(traceback.format_exc())
            self.broken = Alert("analysis_failed", f"The analysis has stopped, but any recording goes on. {error}")

    @property
    def alerts(self) -> tuple[Alert, ...]:
        late = f"The analysis is {self.behind:.0f} s behind. No sample is lost by that; --channel lightens its work."
        found = (self.source.problem, self.broken, Alert("engine_behind", late) if self.behind > 1.5 else None)
        return tuple(alert for alert in found if alert)

    @property
    def raised(self) -> tuple[Alert, ...]:
        return (*self.source.raised.values(), *filter(None, [self.broken]))
