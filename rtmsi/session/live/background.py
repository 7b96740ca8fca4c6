"""The tests on all trials, repeated beside a live run so that the page can show how they stand."""

import threading
import time

from rtmsi.analyses import run_tests
from rtmsi.analyses.protocol import Tested
from rtmsi.engine.snapshot import Totals

# It rests this many times as long as it works.
_REST = 3


class _Abandoned(BaseException):
    """No failure, so it must pass by the code that catches those."""


def in_words(what: str, done: int, total: int) -> str:
    return f"{what}, {done} of {total}"


class Background:
    def __init__(self) -> None:
        self.tests: Tested | None = None
        self.progress = ""
        self._thread: threading.Thread | None = None
        self._version, self._provisional = 0, True  # of the last that was started
        self._due = 0.0
        self._stop = threading.Event()

    def offer(self, totals: Totals, provisional: bool) -> None:
        """Waits for no test, but only for one to be given up that is no longer wanted."""
        went_back = totals.version < self._version  # as a replay can
        if went_back or provisional != self._provisional:
            self.close()
            self._stop.clear()
            self.tests = None if went_back else self.tests
            self._due = 0.0
        elif totals.version == self._version or (self._thread and self._thread.is_alive()):
            return
        if time.monotonic() >= self._due or not provisional:
            self._version = totals.version
            self._provisional = provisional
            self._thread = threading.Thread(target=self._work, args=[totals, provisional], daemon=True)
            self._thread.start()

    def _work(self, totals: Totals, provisional: bool) -> None:
        def advance(what: str, done: int, total: int) -> None:
            if self._stop.is_set():
                raise _Abandoned
            self.progress = in_words(what, done, total)

        started = time.monotonic()
        try:
            self.tests = run_tests(totals, provisional, advance, threads=1 if provisional else None)
        except _Abandoned:
            return
        finally:
            self.progress = ""
        self._due = time.monotonic() + max(_REST * (time.monotonic() - started), 1.0)

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
