"""Whose files a study's data folder holds. They are its only state."""

import functools
import re
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.groups.cache import Cache, state_of_files
from rtmsi.inputs.recordings import FORMATS, files_of, open_recording, recordings_in
from rtmsi.inputs.subjects import person_of, subject_in_name, subject_of, task_in_name
from rtmsi.inputs.tables.formats import is_named_like_a_table
from rtmsi.session.run_files import FIRST_SESSION, RecordedRun, read_run
from rtmsi.streams.chunks import Stream
from rtmsi.streams.xdf.reader import XdfReader
from rtmsi.study.model import Study

_SILENT_S = 10  # a recorder writes twice a second
_FOOTER_END = b"</info>"


@dataclass(frozen=True)
class DataFile:
    path: Path
    subject: str
    session: str
    paradigm: str
    run: RecordedRun | None = None  # if rtmsi presented it
    recorded_on: str | None = None  # the computer that is still writing it
    is_damaged: bool = False

    @property
    def holds_trials(self) -> bool:
        return self.recorded_on is None and not (self.run and self.run.is_false_start)

    @property
    def is_recorded_here(self) -> bool:
        return self.recorded_on in ("", socket.gethostname())

    @property
    def is_table(self) -> bool:
        return not self.run and is_named_like_a_table(self.path)


def _recording_computer(path: Path) -> str | None:
    """None unless the file still grows."""
    with suppress(OSError, RtmsiError):
        facts = path.stat()
        if path.suffix != ".xdf" or abs(time.time() - facts.st_mtime) > _SILENT_S:
            return None
        with path.open("rb") as file:
            file.seek(max(facts.st_size - len(_FOOTER_END), 0))
            if file.read() == _FOOTER_END:
                return None
        with XdfReader(path, only=()) as reader:
            return next((chunk.hostname for chunk in reader.read(growing=True) if isinstance(chunk, Stream)), "")
    return None


def _is_data(path: Path, folder: Path) -> bool:
    """An export within the folder would count everyone twice, and so would the tables that runs leave."""
    inner = path.relative_to(folder)
    if any(part.startswith((".", "~$")) for part in inner.parts) or not path.is_file():
        return False
    if any((folder / parent / "dataset_description.json").exists() for parent in inner.parents):
        return False
    if is_named_like_a_table(path):
        is_beside_recording = path.name.endswith(".trials.csv") or (
            path.with_name(path.name.removesuffix("_trials.csv") + ".xdf").exists()
        )
        return bool(subject_in_name(path)) and not is_beside_recording
    return any(path.name.lower().endswith(known.suffixes) for known in FORMATS)


def _companions(path: Path) -> list[Path]:
    """The tables that belong to a recording, like its events."""
    with suppress(RtmsiError):
        return [file for file in files_of(path) if is_named_like_a_table(file)]
    return []


def _session_of(name: str) -> str:
    found = re.search(r"(?:^|[_/])ses-([A-Za-z0-9]+)", name)
    return found[1] if found else ""


class _Contents(NamedTuple):
    run: RecordedRun | None = None
    is_damaged: bool = False


@functools.lru_cache(maxsize=4096)  # the start page asks every second
def _contents(path: Path, state: str, cache: Cache) -> _Contents:
    name = ("run", str(path))
    known: _Contents | None = cache.get(name, state)
    if known is None:
        try:
            open_recording(path)
            known = _Contents(read_run(path))
        except RtmsiError:
            known = _Contents(is_damaged=True)
        cache.put(name, state, known)
    return known


def _data_file(path: Path, study: Study, cache: Cache) -> DataFile:
    """The name comes first, since renaming a file is how a mistake is corrected."""
    recorded_on = _recording_computer(path)
    is_at_rest = recorded_on is None and path.suffix.lower() == ".xdf"
    run, is_damaged = _contents(path, repr(state_of_files([path])), cache) if is_at_rest else _Contents()
    recorded = run.session.subject if run else ""
    session = _session_of(path.relative_to(study.data).as_posix())
    if run and not session and not subject_in_name(path, recorded):
        session = run.session.visit
    paradigm = run.session.paradigm.name if run else task_in_name(path)
    if not paradigm and len(study.parts) == 1:
        paradigm = study.parts[0].name
    subject = person_of(subject_of(path, recorded))
    return DataFile(path, subject, session or FIRST_SESSION, paradigm, run, recorded_on, is_damaged)


def _by_number(path: Path) -> list[str]:
    """So that run-100 follows run-99."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def data_files(study: Study, cache: Cache) -> tuple[list[DataFile], list[Alert]]:
    """Those of the study's paradigms, in the order of their runs, and a warning of any others."""
    paths = sorted((path for path in study.data.rglob("*") if _is_data(path, study.data)), key=_by_number)
    beside = {file for path in paths if not is_named_like_a_table(path) for file in _companions(path)}
    found = [_data_file(path, study, cache) for path in recordings_in(paths) if path not in beside]
    names = [part.name for part in study.parts]
    others = [file.path.name for file in found if file.paradigm not in names]
    message = (
        f"Not part of this study: {some(others)}. Its paradigms are {', '.join(names)}. "
        "Another program's file is known by a name like sub-01_task-NAME."
    )
    return [file for file in found if file.paradigm in names], [Alert("not_in_study", message)] * bool(others)
