"""The tests on all trials, repeated beside a live run so that the page can show how they stand."""

import threading
import time

from rtmsi.engine.snapshot import Findings
from rtmsi.study.common import Study
from rtmsi.study.run import run_study

# It rests this many times as long as it works.
_REST = 3


class _Abandoned(Exception):
    pass


class Background:
    def __init__(self) -> None:
        self.study: Study | None = None
        self._thread: threading.Thread | None = None
        self._version = 0
        self._due = 0.0
        self._stop = threading.Event()

    def offer(self, findings: Findings, provisional: bool) -> None:
        """Never waits."""
        if findings.version < self._version:  # a replay went back
            self.close()
            self.study, self._version, self._due = None, 0, 0.0
            self._stop.clear()
        idle = not (self._thread and self._thread.is_alive())
        stale = findings.version != self._version or (self.study and self.study.provisional != provisional)
        if idle and stale and (time.monotonic() >= self._due or not provisional):
            self._version = findings.version
            self._thread = threading.Thread(target=self._work, args=[findings, provisional], daemon=True)
            self._thread.start()

    def _work(self, findings: Findings, provisional: bool) -> None:
        def advance(*_: object) -> None:
            if self._stop.is_set():
                raise _Abandoned

        started = time.monotonic()
        try:
            self.study = run_study(findings, provisional, advance)
        except _Abandoned:
            return
        self._due = time.monotonic() + max(_REST * (time.monotonic() - started), 1.0)

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
