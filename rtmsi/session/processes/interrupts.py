"""Ctrl-C, a request to terminate and a closed terminal, turned into an orderly stop."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CONSOLE_CLOSED = 2  # Windows' CTRL_CLOSE_EVENT; those for logging off and shutting down follow it
_GRACE_S = 5.0  # after which Windows ends a process whose console was closed


@contextmanager
def _on_console_closed(act: Callable[[], None]) -> Iterator[None]:
    if sys.platform == "win32":
        import ctypes

        def handle(event: int) -> bool:
            if event >= _CONSOLE_CLOSED:
                act()
                time.sleep(_GRACE_S)  # the process ends as soon as this returns
            return False

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield


@contextmanager
def interrupts(hand_over: Callable[[], None] = lambda: None) -> Iterator[threading.Event]:
    """Each sets the event, and breaks nothing off. `hand_over` is called if this process has only seconds left."""
    event = threading.Event()

    def last_seconds() -> None:
        hand_over()
        event.set()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    previous = [signal.signal(number, lambda *_: event.set()) for number in numbers]
    try:
        with _on_console_closed(last_seconds):
            yield event
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            # The report is still to be written, and needs no terminal.
            signal.signal(number, signal.SIG_IGN if number.name == "SIGHUP" else handler)
