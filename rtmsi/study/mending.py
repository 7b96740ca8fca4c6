"""Mends a mistake by setting files aside. Nothing here deletes or changes a recording."""

from collections.abc import Sequence

from rtmsi.errors import RtmsiError
from rtmsi.groups.units import SubjectSession
from rtmsi.session.details import Details, load_details, save_details
from rtmsi.session.set_aside import REPEATED, move_all, set_aside
from rtmsi.study.files import DataFile
from rtmsi.study.model import Study
from rtmsi.study.noted import details_file, notes_of_runs
from rtmsi.study.subject_files import (
    UNDONE,
    files_of_subject,
    with_companions,
    withdrawn_folder,
    withdrawn_subjects,
)

REHEARSAL = "rehearsal"  # the folder that simulated runs are set aside into


def withdraw(study: Study, files: Sequence[DataFile], subject: str) -> None:
    """Move all of a subject's files into one folder, which can be deleted if they ask for that."""
    place = withdrawn_folder(study.data, subject)
    paths = files_of_subject(study.data, files, subject)
    move_all({path: place / path.relative_to(study.data) for path in paths}, study.data)


def take_back(study: Study, subject: str) -> None:
    """Undo a withdrawal."""
    place = withdrawn_folder(study.data, subject)
    paths = []
    if subject in withdrawn_subjects(study.data):
        paths = [path for path in place.rglob("*") if path.is_file()]
    if not paths:
        raise RtmsiError(f"There is no file of a withdrawn subject {subject[:70]}, so nothing can be taken back.")
    move_all({path: study.data / path.relative_to(place) for path in paths}, study.data)


def set_runs_aside(study: Study, runs: Sequence[DataFile]) -> None:
    """Make way for a new run of a paradigm, which then counts alone. The old runs' notes stay with the session."""
    recordings = [run.path for run in runs]
    recorded_notes = notes_of_runs(recordings)
    if recorded_notes:
        path = details_file(study, runs[0].unit)
        noted = load_details(path)
        all_notes = tuple(noted.with_notes_of_runs(recorded_notes))
        save_details(noted.model_copy(update={"notes": all_notes}), path)
    set_aside(with_companions(recordings), study.data, REPEATED)


def undo_session(study: Study, files: Sequence[DataFile], unit: SubjectSession) -> None:
    """Set aside what was typed for a session in which no trial was recorded, and any start that came to nothing.

    An arm that was drawn stays, or undoing would be a way to draw again.
    """
    runs = [file for file in files if file.unit == unit]
    if any(run.holds_trials for run in runs):
        raise RtmsiError(f"Session {unit.session} of subject {unit.subject} holds trials, so it cannot be undone.")
    paths = with_companions(run.path for run in runs)
    details = details_file(study, unit)
    allocated = load_details(details).allocated if study.settings.allocate else {}
    if details.exists():
        paths.append(details)
    set_aside(paths, study.data, UNDONE)
    if allocated:
        save_details(Details(allocated=allocated), details)


def set_rehearsal_aside(study: Study, files: Sequence[DataFile]) -> None:
    """Set every simulated run aside, with what was typed for people who have no real one."""
    simulated = [file for file in files if file.is_simulated]
    paths = set(with_companions(file.path for file in simulated))
    simulated_subjects = {file.subject for file in simulated}
    real_subjects = {file.subject for file in files if not file.is_simulated}
    for subject in simulated_subjects - real_subjects:
        paths.update(files_of_subject(study.data, files, subject))
    set_aside(paths, study.data, REHEARSAL)
