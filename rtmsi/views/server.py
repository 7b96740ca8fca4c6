"""Serves the live page. The engine only ever swaps in a new state, so no browser can hold it up."""

import math
import queue
import threading
import time
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any, NamedTuple

from rtmsi.streams.protocol import NOTHING_PERSONAL
from rtmsi.views.assets import LIVE_PAGE
from rtmsi.views.guarded import NO_SUCH_PAGE, NO_TOKEN, GuardedServer, Reply, json_reply, typed_text
from rtmsi.views.json_result import result
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.page import page_state

DEFAULT_PORT = 8765
_ANY_FREE_PORT = 0
# The control that each action needs.
_ACTIONS = {
    "pause": "pause",
    "resume": "pause",
    "stop": "stop",
    "note": "note",
    "mark_bad": "mark",
    "mark_good": "mark",
    "seek": "seek",
    "speed": "speed",
}
_POLL_S = 2.0
_DRAWING_S = 10.0  # that a browser on a busy computer may take between two polls


class Command(NamedTuple):
    action: str
    text: str = ""
    value: float = 0.0


def _command(body: Mapping[str, Any]) -> Command | None:
    """Return the command that was posted, or None if it makes no sense."""
    try:
        action = str(body["action"])
        text = typed_text(body.get("text", ""))
        value = float(body.get("value", 0))
    except (ValueError, TypeError, KeyError, OverflowError):
        return None
    if action not in _ACTIONS or not 0 <= value < 1e9:
        return None
    if action == "speed" and value == 0:
        return None
    return Command(action, text, value)


class Server(GuardedServer):
    files = LIVE_PAGE

    def __init__(self, host: str, port: int | None) -> None:
        ports = [DEFAULT_PORT, _ANY_FREE_PORT] if port is None else [port]
        super().__init__(host, *ports)
        self._state: MonitorState | None = None
        self._serial = 0  # counts the states that have been published
        self._polled_at = -math.inf
        self._query: Mapping[str, str] = {}  # of the latest poll by a browser
        self._reply_of_present_state: Reply | None = None
        self._changed = threading.Condition()
        self._inbox: queue.SimpleQueue[Command] = queue.SimpleQueue()

    def publish(self, state: MonitorState) -> None:
        with self._changed:
            self._state = state
            self._serial += 1
            self._reply_of_present_state = None
            self._changed.notify_all()

    def commands(self) -> Iterator[Command]:
        while not self._inbox.empty():
            yield self._inbox.get()

    @property
    def _patience_s(self) -> float:
        return _DRAWING_S if self._query else _POLL_S

    @property
    def _is_watched(self) -> bool:
        return time.monotonic() - self._polled_at < _POLL_S + self._patience_s

    def page_that_is_open(self, state: MonitorState) -> dict[str, Any] | None:
        """Return the page with every panel of the view that a browser shows, or None if no browser does."""
        if not self._query or not self._is_watched:
            return None
        return page_state(state, {**self._query, "have": ""})

    def __exit__(self, *_: object) -> None:
        if self._is_watched:  # let an open page see the end
            with self._changed:
                reply = self._changed.wait_for(lambda: self._reply_of_present_state, self._patience_s)
            if reply:
                reply.sent.wait(_POLL_S)
        super().__exit__()

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        if path == "/api/result":
            return self._result(withheld={})
        if path == "/page/state":
            return self._next_page(query)
        return NO_SUCH_PAGE

    def get_openly(self, path: str) -> Reply:
        return self._result(withheld=NOTHING_PERSONAL) if path == "/api/result" else NO_TOKEN

    def _result(self, withheld: Mapping[str, Any]) -> Reply:
        """Answer with the JSON result, in which the entries of `withheld` replace the real ones."""
        state = self._state
        if not state:
            return json_reply(None, HTTPStatus.SERVICE_UNAVAILABLE)
        return json_reply({**result(state), **withheld})

    def _next_page(self, query: Mapping[str, str]) -> Reply:
        """Answer as soon as there is a state that the page has not seen."""
        with self._changed:
            self._polled_at = time.monotonic()
            is_from_browser = "have" in query or "after" in query
            if is_from_browser:
                self._query = query
            self._changed.wait_for(lambda: self._state and str(self._serial) != query.get("after"), _POLL_S)
            state = self._state
            serial = self._serial
        page = page_state(state, query) if state else {}
        reply = json_reply({"serial": serial, **page})
        with self._changed:
            if serial == self._serial:
                self._reply_of_present_state = reply
                self._changed.notify_all()
        return reply

    def act(self, body: Mapping[str, Any]) -> Reply:
        command = _command(body)
        if not command:
            return Reply(f'Send {{"action": ...}} with one of: {", ".join(_ACTIONS)}.', HTTPStatus.BAD_REQUEST)
        if not self._state or _ACTIONS[command.action] not in self._state.run.controls:
            return Reply(f"'{command.action}' is not possible now.", HTTPStatus.CONFLICT)
        self._inbox.put(command)
        return json_reply({}, HTTPStatus.ACCEPTED)
