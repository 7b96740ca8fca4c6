"""What all of rtmsi's pages share: a small web server that obeys its own page, and no other site or account."""

import json
import socket
import socketserver
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from rtmsi.errors import RtmsiError
from rtmsi.views.assets import REPORT_POLICY, asset
from rtmsi.views.tokens import Token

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
NO_TOKEN = Reply("Open the whole address that rtmsi printed in its terminal, with its token.", HTTPStatus.FORBIDDEN)


def json_reply(document: object, code: HTTPStatus = HTTPStatus.OK) -> Reply:
    return Reply(json.dumps(document, separators=(",", ":")), code, "application/json")


def report_reply(path: Path) -> Reply:
    """Serve a report from the data folder, in an origin of its own, so that it cannot work the page's controls."""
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


def _listen(host: str, ports: Sequence[int]) -> _Listener:
    """Listen on the first of the ports that is free."""
    problem = None
    for port in ports:
        try:
            return _Listener((host, port), _Handler)
        except (OSError, OverflowError) as error:
            problem = error
    raise RtmsiError(f"The page cannot listen on {host}:{ports[-1]} ({problem}). Choose another --port or --listen.")


class GuardedServer:
    """A page names its `files`, and answers the rest in `get` and `act`. Only `get_openly` needs no token."""

    files: tuple[str, ...] = ()  # the first is the page itself
    page_port: int | None = None  # of a page from this host that has been handed over, and may talk to this server
    hands_over = False  # whether its own page may go on with a server on another port of this host

    def __init__(self, host: str, *ports: int) -> None:
        self.token = Token()
        self._listener = _listen(host, ports)
        self._listener.owner = self
        self.port = self._listener.server_address[1]
        self.cookie_name = f"rtmsi{self.port}"  # browsers share cookies between the ports of a host
        self.is_local = host in _OWN_NAMES
        host_name = socket.gethostname() if host == "0.0.0.0" else host
        self.url = f"http://{host_name}:{self.port}/?token={self.token.text}"

    def get(self, path: str, query: Mapping[str, str]) -> Reply:
        raise NotImplementedError

    def get_openly(self, path: str) -> Reply:
        """Answer a program on this computer that has no token."""
        return NO_TOKEN

    def act(self, body: Mapping[str, Any]) -> Reply:
        """Answer what was posted to /api/action. `body` is empty if that was no JSON object."""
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
        if self._is_from_handed_over_page():
            self.send_header("Access-Control-Allow-Origin", self.headers["Origin"])
            self.send_header("Access-Control-Allow-Headers", "Content-Type")
        if cookie:
            self.send_header("Set-Cookie", cookie)
        self.end_headers()
        self.wfile.write(body)
        reply.sent.set()

    def _is_misaddressed(self) -> bool:
        """Return whether a request to a local page names another host.

        Another site can point its own name at 127.0.0.1, but cannot make the browser send ours.
        """
        return self.server.owner.is_local and self._host_name() not in _OWN_NAMES

    def _host_name(self) -> str:
        return self.headers.get("Host", "").rsplit(":", 1)[0]

    def _is_from_handed_over_page(self) -> bool:
        port = self.server.owner.page_port
        return port is not None and self.headers.get("Origin") == f"http://{self._host_name()}:{port}"

    def _page_policy(self) -> str:
        if not self.server.owner.hands_over:
            return _POLICY
        return f"{_POLICY}; connect-src 'self' http://{self._host_name()}:*"

    def _tokens_in_cookies(self) -> list[str]:
        # Other programs on this address set cookies too, and the library's parser gives up at an odd one.
        tokens = []
        for cookie in self.headers.get("Cookie", "").split(";"):
            name, _, value = cookie.strip().partition("=")
            if name == self.server.owner.cookie_name:
                tokens.append(value)
        return tokens

    def _has_token(self, query: Mapping[str, str]) -> bool:
        token = self.server.owner.token
        if token.redeem(query.get("ticket", "")):
            return True
        candidates = [*self._tokens_in_cookies(), query.get("token", "")]
        return any(token.matches(candidate) for candidate in candidates)

    def _is_json_from_this_page(self) -> bool:
        # A form on another site cannot send JSON, and a script there cannot hide its origin.
        page_origin = f"http://{self.headers.get('Host')}"
        is_same_origin = self.headers.get("Origin", page_origin) == page_origin
        is_json = self.headers.get_content_type() == "application/json"
        return is_json and (is_same_origin or self._is_from_handed_over_page())

    def do_OPTIONS(self) -> None:
        """Answer the browser's question whether a page from another port may post. The headers say which one may."""
        self._send(Reply(""))

    def do_GET(self) -> None:
        owner = self.server.owner
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        name = address.path.removeprefix("/")
        if not name and owner.files:
            name = owner.files[0]
        if self._is_misaddressed():
            self._send(NO_TOKEN)
        elif not self._has_token(query):
            self._send(owner.get_openly(address.path) if owner.is_local else NO_TOKEN)
        elif name in owner.files:
            cookie = f"{owner.cookie_name}={owner.token.text}; HttpOnly; SameSite=Strict"
            self._send(Reply(asset(name), kind=_KINDS[Path(name).suffix], policy=self._page_policy()), cookie)
        else:
            self._send(owner.get(address.path, query))

    def do_POST(self) -> None:
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if self._is_misaddressed() or not self._has_token(query):
            self._send(NO_TOKEN)
        elif not self._is_json_from_this_page():
            self._send(Reply("Controls take JSON, from this page alone.", HTTPStatus.FORBIDDEN))
        elif address.path != "/api/action":
            self._send(Reply("There is no such control.", HTTPStatus.NOT_FOUND))
        else:
            self._send(self.server.owner.act(self._body()))

    def _body(self) -> dict[str, Any]:
        try:
            length = int(self.headers.get("Content-Length", ""))
            if not 0 < length <= _LONGEST_BODY:
                return {}
            body = json.loads(self.rfile.read(length))
        except (ValueError, RecursionError):
            return {}
        return body if isinstance(body, dict) else {}


def typed_text(value: object) -> str:
    """Return typed text that a file can hold. JSON may carry half a character, which becomes a question mark."""
    return str(value).encode(errors="replace").decode()
