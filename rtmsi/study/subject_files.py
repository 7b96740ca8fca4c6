"""All the files that a data folder holds of one subject: recordings, what lies beside them, and what was typed."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from rtmsi.design.subject_codes import is_same_subject
from rtmsi.design.thresholds import THRESHOLDS_SUFFIX
from rtmsi.inputs.recordings import files_of
from rtmsi.inputs.subjects import person_of, subject_in_name
from rtmsi.session.details import SUFFIX
from rtmsi.session.set_aside import REPEATED, SET_ASIDE
from rtmsi.study.files import DataFile, is_in_data
from rtmsi.study.noted import LEFT_OUT_SUFFIX

UNDONE = "undone"  # the folder that a session is set aside into if nothing was recorded in it
WITHDRAWN = "withdrawn"


def named_subject(name: Path) -> str:
    """Return the subject that a file's path within the data folder names, or nothing."""
    for suffix in (SUFFIX, THRESHOLDS_SUFFIX, LEFT_OUT_SUFFIX):
        if name.name.startswith("sub-") and name.name.endswith(suffix):
            return person_of(name.name.removeprefix("sub-").removesuffix(suffix))
    # "_report" would be taken for a part of the code.
    without_report = name.with_name(name.name.replace("_report.html", ".html"))
    return person_of(subject_in_name(without_report))


def with_companions(recordings: Iterable[Path]) -> list[Path]:
    """Return these recordings with all their parts, and the table and the report of each."""
    paths = set()
    for recording in recordings:
        paths.update(files_of(recording))
        beside = [recording.with_name(recording.stem + suffix) for suffix in ("_trials.csv", "_report.html")]
        paths.update(path for path in beside if path.exists())
    return sorted(paths)


def is_named_after(name: Path, subject: str) -> bool:
    named = named_subject(name)
    return bool(named) and is_same_subject(named, subject)


def _files_named_after(folder: Path, subject: str) -> list[Path]:
    """Return the files whose names say that they are this subject's, also of other paradigms and of replaced runs."""
    paths = [path for path in folder.rglob("*") if is_in_data(path, folder)]
    for subfolder in (REPEATED, UNDONE):
        paths += [path for path in folder.glob(f"{SET_ASIDE}/{subfolder}*/**/*") if path.is_file()]
    return [path for path in paths if is_named_after(path.relative_to(folder), subject)]


def files_of_subject(folder: Path, files: Sequence[DataFile], subject: str) -> list[Path]:
    """Return the files of a subject. A recording may also say whose it is in its header alone."""
    recorded = with_companions(file.path for file in files if file.subject == subject)
    of_others = with_companions(file.path for file in files if file.subject != subject)
    candidates = {*recorded, *_files_named_after(folder, subject)}
    return sorted(candidates.difference(of_others))


def withdrawn_folder(folder: Path, subject: str) -> Path:
    return folder / SET_ASIDE / WITHDRAWN / f"sub-{subject}"


def withdrawn_subjects(folder: Path) -> list[str]:
    """Return the codes of those who withdrew. A code stays taken while its folder is there, even if that is empty."""
    return sorted(path.name.removeprefix("sub-") for path in folder.glob(f"{SET_ASIDE}/{WITHDRAWN}/sub-*"))
