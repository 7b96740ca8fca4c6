"""What was noted of a subject for one session. It is kept beside the recordings, and each run takes it in."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from rtmsi.design.subject_codes import file_of_subject
from rtmsi.design.toml_files import read_toml, validate
from rtmsi.errors import RtmsiError
from rtmsi.private import write_private
from rtmsi.settings import Format, Label, Settings

SUFFIX = "_details.toml"


def _fingerprint(note: str) -> str:
    return hashlib.sha256(note.encode(errors="replace")).hexdigest()[:12]


class Details(Settings):
    format: Format = 1
    notes: tuple[str, ...] = ()
    details: dict[Label, str | float] = {}
    # A study's random arm. No recording takes it in, since a blind run's report would then show it.
    allocated: dict[Label, str] = {}
    # A recording never changes, so a note in one is corrected here: by its fingerprint, and to nothing if deleted.
    corrected: dict[str, str] = {}

    def _corrected(self, note: str) -> str:
        return self.corrected.get(_fingerprint(note), note)

    def with_notes_of_runs(self, of_runs: Sequence[str]) -> list[str]:
        """Return all notes on the session: this file's, and then those from its recordings as they now read."""
        notes = [*self.notes, *map(self._corrected, of_runs)]
        return list(dict.fromkeys(filter(None, notes)))

    def with_note_changed(self, old: str, new: str, of_runs: Sequence[str]) -> "Details":
        """Return these details with `new` in the place of a note. If that is empty, the note is deleted."""
        if old not in self.with_notes_of_runs(of_runs):
            raise RtmsiError("That note has been changed meanwhile. Look at it again.")
        notes = [new if note == old else note for note in self.notes]
        corrected = {_fingerprint(note): new for note in of_runs if self._corrected(note) == old}
        return self.model_copy(update={"notes": tuple(filter(None, notes)), "corrected": self.corrected | corrected})


def details_path(folder: Path, label: str) -> Path:
    return file_of_subject(folder, label, SUFFIX)


def load_details(path: Path) -> Details:
    return validate(Details, read_toml(path), path) if path.exists() else Details()


def save_details(details: Details, path: Path) -> None:
    unused = {key for key in ("allocated", "corrected") if not getattr(details, key)}
    tables = details.model_dump(exclude=unused)
    try:
        write_private(path, tomli_w.dumps(tables).encode(errors="replace"))
    except OSError as error:
        raise RtmsiError(f"{path} cannot be written ({error.strerror}). Check the disk and your rights.") from None
