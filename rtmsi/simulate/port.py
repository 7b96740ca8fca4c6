"""An emulator behind a port that pyserial can open on any system: socket://127.0.0.1:PORT."""

import socket
import threading
from contextlib import suppress
from typing import Self

from rtmsi.simulate.emulators import Emulator
from rtmsi.timing import now


class SocketPort:
    def __init__(self, emulator: Emulator, port: int = 0) -> None:
        self._emulator = emulator
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.settimeout(0.05)
        self.port: int = self._server.getsockname()[1]
        self.url = f"socket://127.0.0.1:{self.port}"
        self._connection: socket.socket | None = None
        self._open = True
        emulator.reply = self._reply
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _reply(self, data: bytes) -> None:
        with suppress(OSError):
            if self._connection:
                self._connection.sendall(data)

    def _serve(self) -> None:
        while self._open:
            with suppress(OSError), self._server.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                connection.settimeout(None)
                self._connection = connection
                self._receive_until_closed(connection)

    def _receive_until_closed(self, connection: socket.socket) -> None:
        while True:
            data = connection.recv(4096)
            if not data:
                return
            self._emulator.receive(data, now())

    def close(self) -> None:
        """Drop the connection. To the driver, this is the cable being pulled."""
        self._open = False
        with suppress(OSError):
            if self._connection:
                self._connection.shutdown(socket.SHUT_RDWR)
        self._thread.join(2)
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
