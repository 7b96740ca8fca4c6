"""Whose files a study's data folder holds. They are its only state."""

import functools
import os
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

_SILENT_S = 10  # a recorder writes twice a second, so it has left a file that is unchanged for this long
_FOOTER_END = b"</info>"  # the last bytes of a finished XDF file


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


def _ends_with_footer(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - len(_FOOTER_END), 0))
        return file.read() == _FOOTER_END


def _first_hostname(path: Path) -> str:
    with XdfReader(path, only=()) as reader:
        for chunk in reader.read(growing=True):
            if isinstance(chunk, Stream):
                return chunk.hostname
    return ""


def recording_computer(path: Path) -> str | None:
    """Return the computer that is still writing this file, "" if the file does not say yet, or None if it rests."""
    if path.suffix != ".xdf":
        return None
    with suppress(OSError, RtmsiError):
        seconds_unchanged = abs(time.time() - path.stat().st_mtime)
        if seconds_unchanged <= _SILENT_S and not _ends_with_footer(path):
            return _first_hostname(path)
    return None


def is_in_data(path: Path, folder: Path) -> bool:
    """Return whether this file counts as in the data folder: an export or another study within that does not."""
    name = path.relative_to(folder)
    is_hidden = any(part.startswith((".", "~$")) for part in name.parts)  # Excel's lock files start with ~$
    if name.parts[0] == SET_ASIDE or is_hidden or not path.is_file():
        return False
    subfolders = [folder / parent for parent in name.parents[:-1]]
    is_in_a_dataset = any((parent / "dataset_description.json").exists() for parent in (*subfolders, folder))
    is_in_another_study = any((parent / OWNER_FILE).exists() for parent in subfolders)
    return not is_in_a_dataset and not is_in_another_study


def is_table_of_a_run(path: Path) -> bool:
    """Return whether this is the table that a run leaves beside its recording, which would count its trials twice."""
    recording = path.with_name(path.name.removesuffix("_trials.csv") + ".xdf")
    return path.name.endswith(".trials.csv") or recording.exists()


def _is_data(path: Path, folder: Path) -> bool:
    if not is_in_data(path, folder):
        return False
    if is_named_like_a_table(path):
        return bool(subject_in_name(path)) and not is_table_of_a_run(path)
    return any(path.name.lower().endswith(file_format.suffixes) for file_format in FORMATS)


def _companions(path: Path) -> list[Path]:
    """Return the tables that belong to a recording, like its events."""
    with suppress(RtmsiError):
        return [file for file in files_of(path) if is_named_like_a_table(file)]
    return []


class _Contents(NamedTuple):
    run: RecordedRun | None = None
    is_damaged: bool = False
    is_simulated: bool = False


def _read_contents(path: Path) -> _Contents:
    is_xdf = path.suffix.lower() == ".xdf"
    try:
        is_simulated = is_simulated_recording(open_recording(path))
        run = read_run(path) if is_xdf else None
    except RtmsiError:
        return _Contents(is_damaged=is_xdf)
    return _Contents(run=run, is_simulated=is_simulated)


@functools.lru_cache(maxsize=4096)  # the start page asks every second
def _cached_contents(path: Path, state: str, cache: Cache) -> _Contents:
    name = ("run", str(path))
    contents: _Contents | None = cache.get(name, state)
    if contents is None:
        contents = _read_contents(path)
        cache.put(name, state, contents)
    return contents


def _begins_as_simulated(path: Path) -> bool:
    with suppress(RtmsiError):
        session = session_at_start(path)
        return bool(session and session.simulated)
    return False


def _data_file(path: Path, study: Study, cache: Cache) -> DataFile:
    """Identify a file. Its name comes before its header, since renaming is how a mistake is corrected."""
    recorded_on = recording_computer(path)
    if is_named_like_a_table(path):
        contents = _Contents(is_simulated=is_simulated_table(path))
    elif recorded_on is None:
        contents = _cached_contents(path, repr(state_of_files([path])), cache)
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


def natural_order(path: Path) -> list[str]:
    """Return a key that sorts by the numbers in a path, so that run-100 follows run-99."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def _data_paths(folder: Path) -> list[Path]:
    paths = [path for path in folder.rglob("*") if _is_data(path, folder)]
    paths.sort(key=natural_order)
    companions = set()
    for path in paths:
        if not is_named_like_a_table(path):
            companions.update(_companions(path))
    return [path for path in recordings_in(paths) if path not in companions]


def data_files(study: Study, cache: Cache) -> tuple[list[DataFile], list[Alert]]:
    """Return the files of the study's paradigms, in the order of their runs, and a warning of any others."""
    check_owner(study)
    all_files = [_data_file(path, study, cache) for path in _data_paths(study.data)]
    spelling = one_spelling(file.subject for file in all_files)
    files = []
    stray_names = []
    for file in all_files:
        if file.paradigm in study.paradigms:
            files.append(replace(file, subject=spelling[file.subject]))
        else:
            stray_names.append(file.path.name)
    if not stray_names:
        return files, []
    message = (
        f"Not part of this study: {some(stray_names)}. Its paradigms are {', '.join(study.paradigms)}. "
        "Another program's file is known by a name like sub-01_task-NAME."
    )
    return files, [Alert("not_in_study", message)]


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
