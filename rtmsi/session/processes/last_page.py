"""Keeps a finished run's page up, with its note box and its report, while the command itself has ended."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import Any

from rtmsi.errors import RtmsiError
from rtmsi.session.processes.children import Message, Parent, serve
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf.appending import append_text
from rtmsi.views.assets import LIVE_PAGE
from rtmsi.views.guarded import NO_SUCH_PAGE, GuardedServer, Reply, json_reply, report_reply, typed_text
from rtmsi.views.report_file import add_note

_POLL_S = 2.0
_CLOSED_S = 20.0  # with no poll for so long, the page has been closed


class _LastPage(GuardedServer):
    files = LIVE_PAGE

    def __init__(self, order: Message) -> None:
        super().__init__(order["listen"], 0)
        self._recording = Path(order["recording"])
        self._report = Path(order["report"]) if order["report"] else None
        self._page = order["page"] | {"serial": "last", "last": True, "has_report": bool(self._report)}
        self._page["status"]["controls"] = ["note"]
        self._writing = threading.Lock()
        self.polled = time.monotonic()

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        if path == "/report" and self._report:
            return report_reply(self._report)
        if path != "/page/state":
            return NO_SUCH_PAGE
        self.polled = time.monotonic()
        if query.get("after") != "last":
            return json_reply(self._page)
        time.sleep(_POLL_S)
        return json_reply({})

    def act(self, body: Mapping[str, Any]) -> Reply:
        text = typed_text(body.get("text", ""))
        if body.get("action") != "note" or not text:
            return Reply("The run has ended, and takes only notes.", HTTPStatus.CONFLICT)
        with self._writing:
            try:
                append_text(self._recording, LOG, encode("note", text=text))
            except RtmsiError as error:
                return Reply(str(error), HTTPStatus.CONFLICT)
            if self._report:
                with suppress(OSError, RtmsiError):  # the recording has it, and so will any new report
                    add_note(self._report, text)
        return json_reply({}, HTTPStatus.ACCEPTED)


def main(parent: Parent) -> None:
    with _LastPage(parent.order()) as page:
        parent.send(url=page.url)
        while time.monotonic() - page.polled < _CLOSED_S and not any(parent.poll()):
            time.sleep(0.5)


if __name__ == "__main__":
    serve(main)
