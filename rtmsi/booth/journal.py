"""All that the presenter reports: LSL markers and events, every flip, and the trial table."""

import csv
import io
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtmsi.streams import lsl
from rtmsi.streams.protocol import FORMAT, Session, TrialRecord, encode, presenter_streams
from rtmsi.timing import now

COLUMNS = (
    *("subject", "block", "trial", "condition", "respond", "rt_ms", "button", "presses"),
    *("scheduled", "onset", "late_frames", "flags", "excluded", "format"),
)


class Journal:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._markers, self._events, self._frames = map(lsl.open_outlet, presenter_streams(session))
        self._table: io.FileIO | None = None
        self._unwritten = b""

    def open_table(self, path: Path) -> None:
        self._table = path.open("xb", buffering=0)
        self._row(COLUMNS)

    @property
    def is_heard(self) -> bool:
        return bool(self._events.have_consumers())

    def linger(self) -> None:
        """An outlet that closes takes its unsent samples with it."""
        if self.is_heard:
            time.sleep(0.5)

    def event(self, kind: str, stamp: float | None = None, **fields: Any) -> None:
        self._events.push_sample([encode(kind, **fields)], stamp or now())

    def marker(self, text: str, stamp: float) -> None:
        self._markers.push_sample([text], stamp)

    def frame(self, stamp: float, late: float, work: float, trial: int) -> None:
        self._frames.push_sample([late * 1000, work * 1000, trial], stamp)

    def trial(self, record: TrialRecord) -> None:
        self.event("trial", **record.model_dump())
        kept = self._session.rig.late_trials == "keep"
        excluded = (
            "practice" if not record.block else next((f for f in record.flags if f == "interrupted" or not kept), "")
        )
        rt = "" if record.rt is None else f"{record.rt * 1000:.2f}"
        self._row(
            (
                *(self._session.subject, record.block, record.trial, record.condition, int(record.respond)),
                *(rt, record.button or "", record.presses, f"{record.scheduled:.6f}", f"{record.onset:.6f}"),
                *(record.late_frames, " ".join(record.flags), excluded, FORMAT),
            )
        )

    def _row(self, cells: tuple[object, ...]) -> None:
        text = io.StringIO()
        csv.writer(text).writerow(cells)
        self._unwritten += text.getvalue().encode()
        self._flush()

    def _flush(self) -> None:
        # The recorder announces a full disk. Rows wait here until there is room.
        with suppress(OSError):
            while self._table and self._unwritten:
                self._unwritten = self._unwritten[self._table.write(self._unwritten) :]

    def close(self) -> None:
        self._flush()
        if self._table:
            self._table.close()
