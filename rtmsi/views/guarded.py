"""What all of rtmsi's pages share: a small web server that obeys its own page, and no other site."""

import hmac
import json
import secrets
import socket
import socketserver
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.cookies import CookieError, SimpleCookie
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from rtmsi.errors import RtmsiError
from rtmsi.views.assets import REPORT_POLICY, asset

_OWN_NAMES = ("127.0.0.1", "localhost")
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"
_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_LONGEST_BODY = 16_384


@dataclass(frozen=True)
class Reply:
    body: str | bytes
    code: HTTPStatus = HTTPStatus.OK
    kind: str = "text/plain"
    policy: str = _POLICY
    sent: threading.Event = field(default_factory=threading.Event)


NO_SUCH_PAGE = Reply("There is no such page.", HTTPStatus.NOT_FOUND)


def json_reply(document: object, code: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply(json.dumps(document, separators=(",", ":")), code, "application/json")


def report_reply(path: Path) -> Reply:
    """A file from the data folder gets an origin of its own, so that it cannot work the page's controls."""
    try:
        content = path.read_bytes()
    except OSError:
        return Reply(f"{path.name} has been moved or removed.", HTTPStatus.NOT_FOUND)
    return Reply(content, kind="text/html", policy=f"{REPORT_POLICY}; sandbox allow-scripts allow-downloads")


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows this would let two programs share a port.
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")
    owner: "GuardedServer"


class GuardedServer:
    """A page names its `files`, and answers the rest in `get` and `act`. On another address it asks for a token."""

    files: tuple[str, ...] = ()  # the first is the page itself

    def __init__(self, host: str, *ports: int) -> None:
        """It takes the first of the `ports` that is free."""
        problem = None
        for port in ports:
            try:
                self._listener = _Listener((host, port), _Handler)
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

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        raise NotImplementedError

    def act(self, body: Mapping[str, Any]) -> Reply:
        """`body` is what was posted to /api/action. It is empty if that was no JSON object."""
        raise NotImplementedError

    def __enter__(self) -> Self:
        threading.Thread(target=self._listener.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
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

    def _send(self, reply: Reply, cookie: str = "") -> None:
        body = reply.body.encode(errors="replace") if isinstance(reply.body, str) else reply.body
        self.send_response(reply.code)
        self.send_header("Content-Type", f"{reply.kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", f"{reply.policy}; frame-ancestors 'none'")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Referrer-Policy", "same-origin")
        if cookie:
            self.send_header("Set-Cookie", cookie)
        self.end_headers()
        self.wfile.write(body)
        reply.sent.set()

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
            self._send(Reply("Open the address that rtmsi printed in its terminal.", HTTPStatus.FORBIDDEN))
        return allowed

    def do_GET(self) -> None:
        owner = self.server.owner
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if not self._admitted(query):
            return
        name = address.path.removeprefix("/") or owner.files[0]
        if name in owner.files:
            cookie = f"rtmsi{owner.port}={owner.token}; HttpOnly; SameSite=Strict" if owner.token else ""
            self._send(Reply(asset(name), kind=_KINDS[Path(name).suffix]), cookie)
        else:
            self._send(owner.get(address.path, query))

    def do_POST(self) -> None:
        address = urlsplit(self.path)
        if not self._admitted(dict(parse_qsl(address.query))):
            return
        origin = f"http://{self.headers.get('Host')}"
        # A form on another site cannot send JSON, and a script there cannot hide its origin.
        if self.headers.get("Origin", origin) != origin or self.headers.get_content_type() != "application/json":
            self._send(Reply("Controls take JSON, from this page alone.", HTTPStatus.FORBIDDEN))
        elif address.path != "/api/action":
            self._send(Reply("There is no such control.", HTTPStatus.NOT_FOUND))
        else:
            self._send(self.server.owner.act(self._body()))

    def _body(self) -> dict[str, Any]:
        try:
            length = int(self.headers.get("Content-Length", ""))
            body = json.loads(self.rfile.read(length)) if 0 < length <= _LONGEST_BODY else None
        except (ValueError, RecursionError):
            return {}
        return body if isinstance(body, dict) else {}


def typed_text(value: object) -> str:
    """JSON can hold half a character, which no file could."""
    return str(value).encode(errors="replace").decode()
