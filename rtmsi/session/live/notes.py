"""Takes the live page's notes into the recording, during the run and after it."""

import threading
from collections import Counter
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol

from rtmsi.errors import RtmsiError
from rtmsi.session.live.finished_recording import FinishedRecording
from rtmsi.views.monitor_state import MonitorState

_CLOSED = "rtmsi has ended."


class NoteSource(Protocol):
    """The part of a live source that notes need."""

    @property
    def path(self) -> Path | None: ...

    @property
    def recorded_notes(self) -> list[str]:
        """The notes that have been read back from the file."""

    def log(self, event: str, text: str = "") -> None: ...


@dataclass
class _Note:
    text: str
    is_sent: bool = False  # to the recorder
    saved: Future[None] = field(default_factory=Future)


class Notes:
    """The notes of one run. The server's threads call `save`, and the run's own thread calls the rest."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._during_run: list[_Note] = []
        self._finished: FinishedRecording | None = None
        self._is_closed = False

    def save(self, text: str) -> None:
        """Return once the note is in the recording's file, or raise an RtmsiError that says why it is not."""
        note = _Note(text)
        with self._lock:
            if self._is_closed:
                raise RtmsiError(_CLOSED)
            if self._finished:
                self._finished.add(text)
                return
            self._during_run.append(note)
        note.saved.result()

    def pass_to(self, source: NoteSource) -> None:
        """Send the new notes to the recorder, and confirm those that have reached the file."""
        with self._lock:
            self._confirm(source)
            for note in self._during_run:
                if not note.is_sent:
                    source.log("note", note.text)
                    note.is_sent = True

    def end_run(self, source: NoteSource) -> None:
        """Add the notes that came too late for the recorder. The source must have been read to its end."""
        if not source.path:
            return
        with self._lock:
            self._confirm(source)
            self._finished = FinishedRecording(source.path)
            for note in self._unsaved():
                try:
                    self._finished.add(note.text)
                except RtmsiError as error:
                    note.saved.set_exception(error)
                else:
                    note.saved.set_result(None)

    def added_to(self, state: MonitorState) -> MonitorState:
        """Return the state with the notes that came after the engine had read the recording."""
        if not self._finished:
            return state
        actions = [*state.snapshot.actions, *self._finished.added_beyond(state.snapshot.actions)]
        return replace(state, snapshot=replace(state.snapshot, actions=actions))

    def follow_with(self, report: Path, reported: MonitorState) -> None:
        """Keep a report, which was written from this state, up to date."""
        with self._lock:
            if self._finished:
                self._finished.follow_with(report, reported.snapshot.actions)

    def close(self) -> None:
        """Refuse the notes that still wait, and all later ones."""
        with self._lock:
            self._is_closed = True
            for note in self._unsaved():
                note.saved.set_exception(RtmsiError(_CLOSED))

    def _unsaved(self) -> list[_Note]:
        return [note for note in self._during_run if not note.saved.done()]

    def _confirm(self, source: NoteSource) -> None:
        # The same text can be noted twice, so each note in the file confirms only one.
        unmatched = Counter(source.recorded_notes)
        for note in self._during_run:
            if not unmatched[note.text]:
                continue
            unmatched[note.text] -= 1
            if not note.saved.done():
                note.saved.set_result(None)
