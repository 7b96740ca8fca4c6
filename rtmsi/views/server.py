"""Serves the live page. The engine only ever swaps in a new state, so no browser can hold it up."""

import queue
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any, NamedTuple

from rtmsi.errors import RtmsiError
from rtmsi.streams.protocol import NOTHING_PERSONAL
from rtmsi.views.assets import LIVE_PAGE
from rtmsi.views.guarded import NO_SUCH_PAGE, NO_TOKEN, GuardedServer, Reply, json_reply, typed_text
from rtmsi.views.json_result import result
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.note_reply import SaveNote, note_reply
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
_NO_RECORDING = "Nothing is being recorded, so a note has no place to go. rtmsi monitor records with --record FILE."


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


@dataclass
class _Tab:
    """A browser's tab that follows the page, or a program that does."""

    is_browser: bool
    polled_at: float
    serial: int | None = None  # of the state in its latest reply
    reply: Reply | None = None

    @property
    def patience_s(self) -> float:
        """How long it may take between a reply and its next poll."""
        return _DRAWING_S if self.is_browser else _POLL_S

    @property
    def is_open(self) -> bool:
        return time.monotonic() - self.polled_at < _POLL_S + self.patience_s


def _refuse_note(text: str) -> None:
    raise RtmsiError(_NO_RECORDING)


class Server(GuardedServer):
    files = LIVE_PAGE
    hands_over = True

    def __init__(self, host: str, port: int | None, save_note: SaveNote = _refuse_note) -> None:
        ports = [DEFAULT_PORT, _ANY_FREE_PORT] if port is None else [port]
        super().__init__(host, *ports)
        self._save_note = save_note
        self._run_id = uuid.uuid4().hex  # The next run can get the same port.
        self._state: MonitorState | None = None
        self._serial = 0  # counts the states that have been published
        self._tabs: dict[str, _Tab] = {}
        self._changed = threading.Condition()
        self._inbox: queue.SimpleQueue[Command] = queue.SimpleQueue()

    def publish(self, state: MonitorState) -> None:
        with self._changed:
            self._state = state
            self._serial += 1
            self._changed.notify_all()

    def commands(self) -> Iterator[Command]:
        while not self._inbox.empty():
            yield self._inbox.get()

    def _open_tabs(self) -> list[_Tab]:
        with self._changed:
            return [tab for tab in self._tabs.values() if tab.is_open]

    @property
    def has_open_tab(self) -> bool:
        return any(tab.is_browser for tab in self._open_tabs())

    def _let_tabs_see_the_end(self) -> None:
        def is_seen_by_all() -> bool:
            return all(tab.serial == self._serial for tab in self._open_tabs())

        patience_s = max((tab.patience_s for tab in self._open_tabs()), default=0.0)
        with self._changed:
            self._changed.wait_for(is_seen_by_all, patience_s)
        for tab in self._open_tabs():
            if tab.reply:
                tab.reply.sent.wait(_POLL_S)

    def __exit__(self, *_: object) -> None:
        self._let_tabs_see_the_end()
        super().__exit__()

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        if path == "/api/result":
            return self._result(withheld={})
        if path == "/page/state":
            return self._next_page(query)
        if path == "/page/closed":
            return self._forget_tab(query)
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
            is_browser = "have" in query or "after" in query
            tab = self._tabs.setdefault(query.get("tab", ""), _Tab(is_browser, time.monotonic()))
            tab.is_browser |= is_browser
            tab.polled_at = time.monotonic()
            self._changed.wait_for(lambda: self._state and str(self._serial) != query.get("after"), _POLL_S)
            state = self._state
            serial = self._serial
        page = page_state(state, query) if state else {}
        reply = json_reply({"serial": serial, "run_id": self._run_id, **page})
        with self._changed:
            if serial == self._serial:
                tab.serial = serial
                tab.reply = reply
                self._changed.notify_all()
        return reply

    def _forget_tab(self, query: Mapping[str, str]) -> Reply:
        with self._changed:
            self._tabs.pop(query.get("tab", ""), None)
            self._changed.notify_all()
        return json_reply({})

    def act(self, body: Mapping[str, Any]) -> Reply:
        command = _command(body)
        if not command:
            return Reply(f'Send {{"action": ...}} with one of: {", ".join(_ACTIONS)}.', HTTPStatus.BAD_REQUEST)
        controls = self._state.run.controls if self._state else ()
        if command.action == "note":
            return note_reply(self._save_note if "note" in controls else _refuse_note, command.text)
        if _ACTIONS[command.action] not in controls:
            return Reply(f"'{command.action}' is not possible now.", HTTPStatus.CONFLICT)
        self._inbox.put(command)
        return json_reply({}, HTTPStatus.ACCEPTED)
