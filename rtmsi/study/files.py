"""Whose files a study's data folder holds. They are its only state."""

import functools
import re
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.design.subject_codes import one_spelling
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.groups.cache import Cache, state_of_files
from rtmsi.groups.units import SubjectSession, session_of
from rtmsi.inputs.noted import session_at_start
from rtmsi.inputs.recordings import FORMATS, files_of, open_recording, recordings_in
from rtmsi.inputs.simulated import is_simulated_recording, is_simulated_table
from rtmsi.inputs.subjects import person_of, subject_in_name, subject_of, task_in_name
from rtmsi.inputs.tables.formats import is_named_like_a_table
from rtmsi.session.run_files import RecordedRun, read_run
from rtmsi.session.set_aside import SET_ASIDE
from rtmsi.streams.chunks import Stream
from rtmsi.streams.xdf.reader import XdfReader
from rtmsi.study.model import Study
from rtmsi.study.ownership import OWNER_FILE, check_owner

_SILENT_S = 10  # a recorder writes twice a second
_FOOTER_END = b"</info>"


@dataclass(frozen=True, eq=False)
class DataFile:
    path: Path
    subject: str
    session: str
    paradigm: str
    run: RecordedRun | None = None  # if rtmsi presented it
    recorded_on: str | None = None  # the computer that is still writing it
    is_damaged: bool = False
    is_simulated: bool = False

    @property
    def unit(self) -> SubjectSession:
        return SubjectSession(self.subject, self.session)

    @property
    def is_growing(self) -> bool:
        return self.recorded_on is not None

    @property
    def holds_trials(self) -> bool:
        is_false_start = self.run is not None and self.run.is_false_start
        return not self.is_growing and not is_false_start

    @property
    def is_recorded_here(self) -> bool:
        return self.recorded_on in ("", socket.gethostname())

    @property
    def is_table(self) -> bool:
        return not self.run and is_named_like_a_table(self.path)

    @property
    def is_foreign_recording(self) -> bool:
        """Return whether another program made this recording."""
        return not (self.run or self.is_table or self.is_damaged)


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


def is_in_data(path: Path, folder: Path) -> bool:
    """Return whether this file counts as in the data folder: an export or another study within that does not."""
    inner = path.relative_to(folder)
    if inner.parts[0] == SET_ASIDE or any(part.startswith((".", "~$")) for part in inner.parts) or not path.is_file():
        return False
    if any((folder / parent / "dataset_description.json").exists() for parent in inner.parents):
        return False
    return not any((folder / parent / OWNER_FILE).exists() for parent in inner.parents[:-1])


def _is_data(path: Path, folder: Path) -> bool:
    """The tables that runs leave would count everyone twice."""
    if not is_in_data(path, folder):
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


class _Contents(NamedTuple):
    run: RecordedRun | None = None
    is_damaged: bool = False
    is_simulated: bool = False


@functools.lru_cache(maxsize=4096)  # the start page asks every second
def _contents(path: Path, state: str, cache: Cache) -> _Contents:
    name = ("run", str(path))
    known: _Contents | None = cache.get(name, state)
    if known is None:
        is_xdf = path.suffix.lower() == ".xdf"
        try:
            is_simulated = is_simulated_recording(open_recording(path))
            known = _Contents(read_run(path) if is_xdf else None, is_simulated=is_simulated)
        except RtmsiError:
            known = _Contents(is_damaged=is_xdf)
        cache.put(name, state, known)
    return known


def _begins_as_simulated(path: Path) -> bool:
    with suppress(RtmsiError):
        session = session_at_start(path)
        return bool(session and session.simulated)
    return False


def _data_file(path: Path, study: Study, cache: Cache) -> DataFile:
    """Identify a file. Its name comes before its header, since renaming is how a mistake is corrected."""
    recorded_on = _recording_computer(path)
    if is_named_like_a_table(path):
        contents = _Contents(is_simulated=is_simulated_table(path))
    elif recorded_on is None:
        contents = _contents(path, repr(state_of_files([path])), cache)
    else:
        contents = _Contents(is_simulated=_begins_as_simulated(path))

    name = path.relative_to(study.data)
    if contents.run:
        header = contents.run.session
        subject = subject_of(path, header.subject)
        session = session_of(name, header.subject, header.visit)
        paradigm = header.paradigm.name
    else:
        subject = subject_of(path)
        session = session_of(name)
        paradigm = task_in_name(path)
    if not paradigm and len(study.parts) == 1:
        paradigm = study.parts[0].name
    return DataFile(
        path=path,
        subject=person_of(subject),
        session=session,
        paradigm=paradigm,
        run=contents.run,
        recorded_on=recorded_on,
        is_damaged=contents.is_damaged,
        is_simulated=contents.is_simulated,
    )


def _by_number(path: Path) -> list[str]:
    """So that run-100 follows run-99."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def data_files(study: Study, cache: Cache) -> tuple[list[DataFile], list[Alert]]:
    """Those of the study's paradigms, in the order of their runs, and a warning of any others."""
    check_owner(study)
    paths = sorted((path for path in study.data.rglob("*") if _is_data(path, study.data)), key=_by_number)
    beside = {file for path in paths if not is_named_like_a_table(path) for file in _companions(path)}
    found = [_data_file(path, study, cache) for path in recordings_in(paths) if path not in beside]
    spelling = one_spelling(file.subject for file in found)
    found = [replace(file, subject=spelling[file.subject]) for file in found]
    names = [part.name for part in study.parts]
    others = [file.path.name for file in found if file.paradigm not in names]
    message = (
        f"Not part of this study: {some(others)}. Its paradigms are {', '.join(names)}. "
        "Another program's file is known by a name like sub-01_task-NAME."
    )
    return [file for file in found if file.paradigm in names], [Alert("not_in_study", message)] * bool(others)


def has_real_people(files: Sequence[DataFile]) -> bool:
    """Return whether any file is of a real person. One that cannot be read may be of either kind."""
    return any(not file.is_simulated and not file.is_damaged for file in files)


def counting_files(study: Study, files: Sequence[DataFile]) -> tuple[list[DataFile], list[Alert]]:
    """Return the files that a test or a dataset may hold: those of real people, or with none of them a rehearsal's."""
    simulated = list(dict.fromkeys(file.subject for file in files if file.is_simulated))
    if simulated and has_real_people(files):
        message = f"The simulated runs of {some(simulated)} do not count, since this study has real people."
        return [file for file in files if not file.is_simulated], [Alert("simulated", message)]
    if simulated and study.has_real_booth:
        return list(files), [Alert("simulated", "Nobody real has taken part yet, so this is of the rehearsal alone.")]
    return list(files), []
