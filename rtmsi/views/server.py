"""Serves the live page. The engine only ever swaps in a new state, so no browser can hold it up."""

import hmac
import json
import math
import queue
import secrets
import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPStatus
from http.cookies import CookieError, SimpleCookie
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple, Self
from urllib.parse import parse_qsl, urlsplit

from rtmsi.errors import RtmsiError
from rtmsi.views.assets import SHARED_SCRIPTS, asset
from rtmsi.views.json_result import result
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.page import page_state

DEFAULT_PORT = 8765
_OWN_NAMES = ("127.0.0.1", "localhost")
_FILES = {
    "/": ("index.html", "text/html"),
    "/style.css": ("style.css", "text/css"),
    **{f"/{name}": (name, "text/javascript") for name in (*SHARED_SCRIPTS, "panels.js", "page.js")},
}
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
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
_LONGEST_BODY = 16_384
_POLL_S = 2.0


class Command(NamedTuple):
    action: str
    text: str = ""
    value: float = 0.0


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this would let two programs share a port.
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")
    owner: "Server"


class Server:
    def __init__(self, host: str, port: int | None) -> None:
        problem = None
        for candidate in (DEFAULT_PORT, 0) if port is None else (port,):
            try:
                self._listener = _Listener((host, candidate), _Handler)
                break
            except (OSError, OverflowError) as error:
                problem = error
        else:
            raise RtmsiError(f"The page cannot listen on {host}:{port} ({problem}). Choose another --port or --listen.")
        self._listener.owner = self
        self.port = self._listener.server_address[1]
        self.token = None if host in _OWN_NAMES else secrets.token_urlsafe(18)
        shown = socket.gethostname() if host == "0.0.0.0" else host
        self.url = f"http://{shown}:{self.port}/" + (f"?token={self.token}" if self.token else "")
        self.state: MonitorState | None = None
        self.serial = self.delivered = 0
        self.polled = -math.inf
        self.changed = threading.Condition()
        self.inbox: queue.SimpleQueue[Command] = queue.SimpleQueue()

    def publish(self, state: MonitorState) -> None:
        with self.changed:
            self.state, self.serial = state, self.serial + 1
            self.changed.notify_all()

    def commands(self) -> Iterator[Command]:
        while not self.inbox.empty():
            yield self.inbox.get()

    def __enter__(self) -> Self:
        threading.Thread(target=self._listener.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        if time.monotonic() - self.polled < 2 * _POLL_S:  # let an open page see the end
            with self.changed:
                self.changed.wait_for(lambda: self.delivered >= self.serial, _POLL_S)
        self._listener.shutdown()
        self.release_port()

    def release_port(self) -> None:
        self._listener.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: _Listener
    timeout = 30
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def handle(self) -> None:
        with suppress(OSError):  # the browser went away
            super().handle()

    def _send(self, code: HTTPStatus, body: bytes | str, kind: str = "text/plain", **headers: str) -> None:
        body = body.encode() if isinstance(body, str) else body
        self.send_response(code)
        fixed = {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Cache-Control": "no-store",
        }
        safe = {
            "Content-Security-Policy": _POLICY,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
        }
        for name, value in (fixed | safe | {name.replace("_", "-"): v for name, v in headers.items()}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _admitted(self, query: dict[str, str]) -> bool:
        owner = self.server.owner
        if owner.token is None:
            # Another site can point its own name at 127.0.0.1, but cannot make the browser send ours.
            allowed = self.headers.get("Host", "").rsplit(":", 1)[0] in _OWN_NAMES
        else:
            cookies = SimpleCookie()
            with suppress(CookieError):
                cookies.load(self.headers.get("Cookie", ""))
            kept = cookies.get(f"rtmsi{owner.port}")
            given = query.get("token") or (kept.value if kept else "")
            allowed = hmac.compare_digest(given.encode(), owner.token.encode())
        if not allowed:
            self._send(HTTPStatus.FORBIDDEN, "Open the address that rtmsi printed in its terminal.")
        return allowed

    def do_GET(self) -> None:
        owner = self.server.owner
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if not self._admitted(query):
            return
        if address.path in _FILES:
            name, kind = _FILES[address.path]
            cookie = f"rtmsi{owner.port}={owner.token}; HttpOnly; SameSite=Strict"
            self._send(HTTPStatus.OK, asset(name), kind, **({"Set_Cookie": cookie} if owner.token else {}))
        elif address.path == "/api/result":
            state = owner.state
            document = result(state) if state else None
            self._send(
                HTTPStatus.OK if state else HTTPStatus.SERVICE_UNAVAILABLE, json.dumps(document), "application/json"
            )
        elif address.path == "/page/state":
            self._state(query)
        else:
            self._send(HTTPStatus.NOT_FOUND, "There is no such page.")

    def _state(self, query: dict[str, str]) -> None:
        """Answers as soon as there is a state that the page has not seen."""
        owner = self.server.owner
        with owner.changed:
            owner.polled = time.monotonic()
            owner.changed.wait_for(lambda: owner.state and str(owner.serial) != query.get("after"), _POLL_S)
            state = owner.state
            serial = owner.serial
        page = page_state(state, query) if state else {}
        self._send(HTTPStatus.OK, json.dumps({"serial": serial, **page}, separators=(",", ":")), "application/json")
        with owner.changed:
            owner.delivered = serial
            owner.changed.notify_all()

    def do_POST(self) -> None:
        owner = self.server.owner
        address = urlsplit(self.path)
        if not self._admitted(dict(parse_qsl(address.query))):
            return
        origin = f"http://{self.headers.get('Host')}"
        # A form on another site cannot send JSON, and a script there cannot hide its origin.
        if self.headers.get("Origin", origin) != origin or self.headers.get_content_type() != "application/json":
            self._send(HTTPStatus.FORBIDDEN, "Controls take JSON, from this page alone.")
        elif address.path != "/api/action":
            self._send(HTTPStatus.NOT_FOUND, "There is no such control.")
        elif (command := self._command()) is None:
            self._send(HTTPStatus.BAD_REQUEST, f'Send {{"action": ...}} with one of: {", ".join(_ACTIONS)}.')
        elif not owner.state or _ACTIONS[command.action] not in owner.state.run.controls:
            self._send(HTTPStatus.CONFLICT, f"'{command.action}' is not possible now.")
        else:
            owner.inbox.put(command)
            self._send(HTTPStatus.ACCEPTED, "{}", "application/json")

    def _command(self) -> Command | None:
        try:
            length = int(self.headers.get("Content-Length", ""))
            if not 0 < length <= _LONGEST_BODY:
                return None
            body = json.loads(self.rfile.read(length))
            text = str(body.get("text", "")).encode(errors="replace").decode()
            command = Command(str(body["action"]), text, float(body.get("value", 0)))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
            return None
        sensible = 0 <= command.value < 1e9 and (command.action != "speed" or command.value > 0)
        return command if command.action in _ACTIONS and sensible else None
