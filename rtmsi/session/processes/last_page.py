"""Serves the note box and the report of a finished run's page, while the command itself has ended."""

import threading
import time
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any

from rtmsi.session.live.finished_recording import FinishedRecording
from rtmsi.session.processes.children import Message, Parent, serve
from rtmsi.views.guarded import NO_SUCH_PAGE, GuardedServer, Reply, json_reply, report_reply, typed_text
from rtmsi.views.note_reply import note_reply

_POLL_S = 2.0
_CLOSED_S = 20.0  # with no poll for so long, the page has been closed


class _LastPage(GuardedServer):
    """The page stays loaded from the command's port and only talks to this one, so that no keystroke is lost."""

    def __init__(self, order: Message) -> None:
        super().__init__(order["listen"], 0)
        self.page_port = order["page_port"]
        self._report = Path(order["report"]) if order["report"] else None
        self._recording = FinishedRecording(Path(order["recording"]), self._report)
        self._writing = threading.Lock()
        self.polled = time.monotonic()

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        if path == "/report" and self._report:
            return report_reply(self._report)
        if path != "/page/state":
            return NO_SUCH_PAGE
        self.polled = time.monotonic()
        if query.get("after") == "last":
            time.sleep(_POLL_S)
        return json_reply({"serial": "last", "has_report": bool(self._report)})

    def act(self, body: Mapping[str, Any]) -> Reply:
        if body.get("action") != "note":
            return Reply("The run has ended, and takes only notes.", HTTPStatus.CONFLICT)
        with self._writing:
            return note_reply(self._recording.add, typed_text(body.get("text", "")))


def main(parent: Parent) -> None:
    with _LastPage(parent.order()) as page:
        parent.send(url=page.url)
        while time.monotonic() - page.polled < _CLOSED_S and not any(parent.poll()):
            time.sleep(0.5)


if __name__ == "__main__":
    serve(main)
