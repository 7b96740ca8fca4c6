"""A lab's own script on LSL: its markers out, and on a thread of its own the monitor's results in."""

import threading
import time
from contextlib import suppress
from typing import Any

from rtmsi.liblsl import pylsl
from rtmsi.streams import lsl
from rtmsi.streams.files.recording import RESPONSE
from rtmsi.streams.protocol import RESPONSE_PREFIX, RESULTS_STREAM, SCRIPT_END, decode, script_stream
from rtmsi.timing import now

_POLL_S = 0.02
_LINGER_S = 0.5  # an outlet that closes takes its unsent samples with it


class ScriptLink:
    def __init__(self, responses: bool) -> None:
        self._stream = script_stream(responses)
        self._outlet = lsl.open_outlet(self._stream)
        self.result: dict[str, Any] = {"conclusions": [], "trials": {}, "steady_state": [], "race": [], "warnings": []}
        self._closed = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()

    def now(self) -> float:
        return now()

    @property
    def is_heard(self) -> bool:
        return bool(self._outlet and self._outlet.have_consumers())

    def wait_until_heard(self, seconds: float) -> bool:
        deadline = now() + seconds
        while not self.is_heard and now() < deadline:  # short waits let Ctrl-C through
            time.sleep(_POLL_S)
        return self.is_heard

    def send_onset(self, condition: str, stamp: float) -> None:
        if self._outlet:
            self._outlet.push_sample([condition], stamp)

    def send_response(self, key: str, stamp: float) -> None:
        self.send_onset(RESPONSE_PREFIX + key if key else RESPONSE, stamp)

    def close(self) -> None:
        if self.is_heard:
            self.send_onset(SCRIPT_END, now())
            time.sleep(_LINGER_S)
        self._closed.set()
        self._outlet = None

    def _listen(self) -> None:
        """Every monitor in reach is heard, and only one that follows this script is believed."""
        resolver, inlets = pylsl.ContinuousResolver("name", RESULTS_STREAM), dict[str, Any]()
        while not self._closed.wait(_POLL_S):
            for info in resolver.results():
                if info.uid() not in inlets:
                    inlets[info.uid()] = pylsl.StreamInlet(info, recover=False)
            for inlet in inlets.values():
                with suppress(RuntimeError):  # that monitor has gone
                    while sample := inlet.pull_sample(timeout=0.0)[0]:
                        if self._stream.source_id in (result := decode(sample[0])).get("marker_sources", ()):
                            self.result = self.result | result
