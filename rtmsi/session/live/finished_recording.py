"""Notes that come after a run has ended."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtmsi.engine.recorder_log import Action
from rtmsi.errors import RtmsiError
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf.appending import append_text
from rtmsi.views.report_file import add_note


def _file_status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None


class FinishedRecording:
    """Adds notes to the end of a recording that its recorder has closed, and to its report once there is one."""

    def __init__(self, path: Path, report: Path | None = None) -> None:
        self._path = path
        self._status_at_end = _file_status(path)
        self._report = report
        self._added: list[Action] = []

    def _is_in_place(self) -> bool:
        """Return whether the path still leads to this run. After a renaming, it can be another person's."""
        status = _file_status(self._path)
        if not status or not self._status_at_end:
            return False
        return os.path.samestat(status, self._status_at_end)

    def add(self, text: str) -> None:
        if not self._is_in_place():
            raise RtmsiError(f"{self._path.name} has been moved or removed. Keep this note elsewhere.")
        seconds = append_text(self._path, LOG, encode("note", text=text))
        self._added.append(Action(seconds, "note", text))
        self._add_to_report(text)

    def added_beyond(self, actions: Sequence[Action]) -> list[Action]:
        """Return the added notes that these actions lack."""
        # All added notes have the same time, so two with one text differ only in their identity.
        known = {id(action) for action in actions}
        return [note for note in self._added if id(note) not in known]

    def follow_with(self, report: Path, reported: Sequence[Action]) -> None:
        """Give a new report the notes that came while it was being written, and all later ones."""
        self._report = report
        for note in self.added_beyond(reported):
            self._add_to_report(note.text)

    def _add_to_report(self, text: str) -> None:
        if self._report:
            with suppress(OSError, RtmsiError):  # The recording has the note, and so will any new report.
                add_note(self._report, text)
