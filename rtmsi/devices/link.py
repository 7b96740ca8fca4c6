"""A port whose writes happen at set times, on a thread of their own."""

import heapq
import itertools
import os
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import serial

from rtmsi.timing import now, sleep_until

# Windows wakes a waiting thread up to 16 ms late, so the last stretch is slept in small steps.
_COARSE_S = 0.02 if os.name == "nt" else 0.002
_STEP_S = 0.001

Write = tuple[bytes, float]  # bytes to write, and how long the port then rests


@dataclass
class Sent:
    time: float | None = None  # when the first bytes were written
    held_up: float = 0.0  # by how much that write took longer, if this thread lost its core just then
    began: float | None = None  # the same as `time`, but known before the write returns, and so before any reply


class Port(Protocol):
    @property
    def in_waiting(self) -> int: ...

    def write(self, data: bytes, /) -> object: ...

    def read(self, size: int, /) -> bytes: ...

    def close(self) -> None: ...


def open_serial(name: str, baud: int) -> Port:
    options = {"exclusive": True} if os.name == "posix" and "://" not in name else {}
    port = serial.serial_for_url(name, baud, timeout=0.05, write_timeout=0.5, **options)  # type: ignore[arg-type]
    with suppress(AttributeError, ValueError, NotImplementedError, OSError):
        port.set_low_latency_mode(True)  # an FTDI chip otherwise holds replies for 16 ms
    connection = getattr(port, "_socket", None)
    if connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return port


class Link:
    def __init__(self, port: Port, received: Callable[[bytes, float], None]) -> None:
        self._port = port
        self.error: str | None = None
        self._received = received
        self._jobs: list[tuple[float, int, Sequence[Write], Sent]] = []
        self._order = itertools.count()
        self._changed = threading.Condition()
        self._closing = False
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def send(self, steps: Sequence[Write], at: float = 0.0, sent: Sent | None = None) -> Sent:
        """Returns at once. Steps are never interleaved with those of another call."""
        sent = sent or Sent()
        with self._changed:
            heapq.heappush(self._jobs, (at or now(), next(self._order), steps, sent))
            self._changed.notify()
        return sent

    def cancel(self) -> None:
        """Drop what is not yet due."""
        with self._changed:
            self._jobs = sorted(job for job in self._jobs if job[0] <= now())

    def close(self, last: Sequence[Write]) -> None:
        self.cancel()
        self.send(last)
        with self._changed:
            self._closing = True
            self._changed.notify()
        for thread in self._threads:
            thread.join(5)
        with suppress(OSError):
            self._port.close()

    def _write(self) -> None:
        while job := self._next_job():
            steps, sent = job
            try:
                for data, rest in steps:
                    started = now()
                    sent.began = sent.began or started
                    self._port.write(data)
                    if sent.time is None:
                        # On Windows a write returns only once its bytes have left, so its length says nothing.
                        sent.held_up = 0.0 if os.name == "nt" else now() - started
                        sent.time = started
                    sleep_until(now() + rest)
            except OSError as error:
                sent.time = None
                self.error = str(error)

    def _next_job(self) -> tuple[Sequence[Write], Sent] | None:
        while True:
            with self._changed:
                if not self._jobs and self._closing:
                    return None
                due = self._jobs[0][0] if self._jobs else None
                if due is None or due - now() > _COARSE_S:
                    self._changed.wait(None if due is None else due - now() - _COARSE_S)
                    continue
                if due <= now():
                    return heapq.heappop(self._jobs)[2:]
            sleep_until(due) if due - now() < 2 * _STEP_S else time.sleep(_STEP_S)

    def _read(self) -> None:
        # Even a device that never replies is read, because that is how its unplugging shows.
        try:
            while not self._closing:
                data = self._port.read(1)
                if data:
                    arrived = now()
                    self._received(data + self._port.read(self._port.in_waiting), arrived)
        except OSError as error:
            self.error = str(error)
