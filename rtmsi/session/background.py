"""The tests on all trials, repeated beside a live run so that the page can show how they stand."""

import threading
import time

from rtmsi.analyses import run_tests
from rtmsi.analyses.protocol import Tested
from rtmsi.engine.snapshot import Totals

# It rests this many times as long as it works.
_REST = 3


class _Abandoned(Exception):
    pass


class Background:
    def __init__(self) -> None:
        self.tests: Tested | None = None
        self._thread: threading.Thread | None = None
        self._version = 0
        self._due = 0.0
        self._stop = threading.Event()

    def offer(self, totals: Totals, provisional: bool) -> None:
        """Never waits."""
        if totals.version < self._version:  # a replay went back
            self.close()
            self.tests, self._version, self._due = None, 0, 0.0
            self._stop.clear()
        idle = not (self._thread and self._thread.is_alive())
        stale = totals.version != self._version or (self.tests and self.tests.provisional != provisional)
        if idle and stale and (time.monotonic() >= self._due or not provisional):
            self._version = totals.version
            self._thread = threading.Thread(target=self._work, args=[totals, provisional], daemon=True)
            self._thread.start()

    def _work(self, totals: Totals, provisional: bool) -> None:
        def advance(*_: object) -> None:
            if self._stop.is_set():
                raise _Abandoned

        started = time.monotonic()
        try:
            self.tests = run_tests(totals, provisional, advance)
        except _Abandoned:
            return
        self._due = time.monotonic() + max(_REST * (time.monotonic() - started), 1.0)

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
