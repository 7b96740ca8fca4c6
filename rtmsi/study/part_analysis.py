"""Analyses the runs of one of a study's paradigms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rtmsi.design.differences import Facts, differing_keys, flattened
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import Everyone, analyze_each_person, analyze_everyone
from rtmsi.groups.roster import make_roster
from rtmsi.options import Options, TableOptions
from rtmsi.study.files import DataFile
from rtmsi.study.model import SessionPart


def _has_foreign_recordings(files: Sequence[DataFile]) -> bool:
    return any(file.is_foreign_recording for file in files)


def analyze_part(
    part: SessionPart,
    files: Sequence[DataFile],
    options: Options,
    table_options: TableOptions,
    computing: Computing,
    pools_sessions: bool = True,
) -> Everyone:
    """Analyse these files. rtmsi's own recordings follow the paradigm that they hold, and other files the study's."""
    paradigm = options.paradigm
    if not paradigm and _has_foreign_recordings(files):
        paradigm = part.path
    options = replace(options, paradigm=paradigm, analyses=(*part.analyses, *options.analyses))
    if not table_options.paradigm and any(file.is_table for file in files):
        table_options = replace(table_options, paradigm=part.path)

    sessions = {file.path: file.session for file in files}
    roster = make_roster(list(sessions), table_options, computing, sessions)
    if pools_sessions:
        return analyze_each_person(roster, options, table_options, computing)
    return analyze_everyone(roster, options, table_options, computing)


def _analysis_settings(paradigm: Paradigm) -> Facts:
    """Return the settings that decide how a paradigm is analysed.

    The groups of sensors differ between people, and the files of the user's analyses between computers.
    """
    tables = paradigm.model_dump(
        mode="json",
        include={"analysis", "questions", "regions"},
        exclude={"analysis": {"files": True, "sensors": {"groups"}}},
    )
    return flattened(tables)


def changed_paradigm_warnings(part: SessionPart, files: Sequence[DataFile], options: Options) -> Iterator[Alert]:
    """Warn where recordings follow their own paradigm, and the study's file of it has changed since."""
    recorded_paradigms = {file.subject: file.run.session.paradigm for file in files if file.run}
    follows_the_file = options.paradigm or _has_foreign_recordings(files)
    if follows_the_file or not recorded_paradigms:
        return
    first_recorded = next(iter(recorded_paradigms.values()))
    try:
        current_settings = _analysis_settings(load_paradigm(part.path, first_recorded))
    except RtmsiError as error:
        yield Alert("paradigm_changed", f"The recordings follow their own paradigm, and its file has a fault. {error}")
        return

    changed_keys = {}
    for subject, paradigm in recorded_paradigms.items():
        keys = differing_keys(_analysis_settings(paradigm), current_settings)
        if keys:
            changed_keys[subject] = keys
    if changed_keys:
        subjects = list(changed_keys)
        message = (
            f"{part.path.name} has another {some(changed_keys[subjects[0]])} than the recordings of "
            f"{some(subjects)}, which follow their own. To follow the file, give --paradigm {part.path.name}."
        )
        yield Alert("paradigm_changed", message)
