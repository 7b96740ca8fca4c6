"""Analyses the people of a study in each of its paradigms. Whoever is left out by one is left out of all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from rtmsi.design.loading.paradigm_file import tables_of
from rtmsi.design.subject_codes import is_same_subject
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import Everyone
from rtmsi.groups.member import Member
from rtmsi.groups.personal import with_details
from rtmsi.groups.units import SubjectSession
from rtmsi.options import Options, TableOptions
from rtmsi.session.details import load_details
from rtmsi.study.exclusions import (
    Shares,
    left_out_before_any_trial,
    reason_to_leave_out,
    session_sentences,
    sessions_not_to_pool,
    unknown_exclusions,
)
from rtmsi.study.files import DataFile, counting_files, data_files
from rtmsi.study.model import SessionPart, Study
from rtmsi.study.noted import details_file
from rtmsi.study.ownership import claim_data
from rtmsi.study.part_analysis import analyze_part, changed_paradigm_warnings


@dataclass(frozen=True)
class StudyPeople:
    by_paradigm: dict[str, Everyone]  # of the chosen paradigms that have runs, in the session's order
    left_out: dict[SubjectSession, str]  # each unit that counts in no paradigm, with the reason
    not_pooled: dict[SubjectSession, str]  # each session that was left out before its person's others were pooled


def _chosen_parts(study: Study, options: Options) -> Sequence[SessionPart]:
    """Return the paradigm that --paradigm names by its file or its name, or else all."""
    if not options.paradigm or len(study.parts) == 1:
        return study.parts
    tables, _ = tables_of(options.paradigm)
    name = tables.get("name")
    part = study.part_named(name)
    if not part:
        raise RtmsiError(f"{name} is none of this study's paradigms: {', '.join(study.paradigms)}.")
    return [part]


def _files_to_analyze(
    study: Study, all_files: Sequence[DataFile], session: str | None
) -> tuple[list[DataFile], list[Alert]]:
    """Return the files with trials that count, of this session or of all, and warnings on the others."""
    files, warnings = counting_files(study, all_files)
    growing = [file.path.name for file in files if file.is_growing]
    if growing:
        warnings.append(Alert("still_recording", f"{some(growing)} is still being recorded, and does not count yet."))
    warnings += unknown_exclusions(study, files)
    files = [file for file in files if file.holds_trials]
    if session is not None:
        files = [file for file in files if file.session == session.removeprefix("ses-")]
    return files, warnings


def _missing_runs(study: Study, files: Sequence[DataFile]) -> Iterator[Alert]:
    subjects = {file.subject for file in files}
    for paradigm in study.paradigms:
        with_a_run = {file.subject for file in files if file.paradigm == paradigm}
        lacking = sorted(subjects - with_a_run)
        if lacking:
            yield Alert("not_in_study", f"There is no run of {paradigm} by {some(lacking)}.")


def _require_a_run(
    study: Study, parts: Sequence[SessionPart], files: Sequence[DataFile], session: str | None, warnings: list[Alert]
) -> None:
    paradigms = [part.name for part in parts]
    if any(file.paradigm in paradigms for file in files):
        return
    place = f"{study.data}, session {session}," if session else str(study.data)
    problem = f"{place} holds no run of {' or '.join(paradigms)}. Check the study's data."
    raise RtmsiError("\n".join([problem, *(alert.message for alert in warnings)]))


def _first_file_of(unit: SubjectSession, files: Sequence[DataFile]) -> DataFile | None:
    for file in files:
        if unit.session in (None, file.session) and is_same_subject(file.subject, unit.subject):
            return file
    return None


def _as_in_the_study(study: Study, member: Member, files: Sequence[DataFile]) -> Member:
    """Give a member the spelling that they have in all paradigms, and their details as they now stand."""
    first_file = _first_file_of(member.unit, files)
    if not first_file:
        return member
    member = replace(member, person=replace(member.person, subject=first_file.subject))
    listed = tuple(name for name, kind in study.settings.ask.items() if not isinstance(kind, str))
    path = details_file(study, first_file.unit)
    with suppress(RtmsiError):  # the page and the export name a damaged file
        details = load_details(path).details if path.exists() else member.described.details
        member = with_details(member, details, listed)
    return member


def _with_study_details(study: Study, everyone: Everyone, files: Sequence[DataFile]) -> Everyone:
    members = [_as_in_the_study(study, member, files) for member in everyone.members.values()]
    return replace(everyone, members={member.unit: member for member in members})


def _left_out(study: Study, analysed: Mapping[str, Everyone], files: Sequence[DataFile]) -> dict[SubjectSession, str]:
    shares: dict[SubjectSession, dict[str, Shares]] = {}
    for paradigm, everyone in analysed.items():
        for unit, _ in everyone.unreadable:
            shares.setdefault(unit, {})
        for unit, member in everyone.members.items():
            shares.setdefault(unit, {})[paradigm] = Shares(member.hit_rate, member.kept_share)
    reasons = {}
    for unit, shares_by_paradigm in shares.items():
        reason = reason_to_leave_out(study, unit, files, shares_by_paradigm)
        if reason:
            reasons[unit] = reason
    return reasons


def analyze_study_people(
    study: Study,
    options: Options,
    table_options: TableOptions,
    computing: Computing,
    session: str | None = None,
    pools_sessions: bool = True,
    on_start: Callable[[Sequence[DataFile]], None] = lambda files: None,
) -> StudyPeople:
    """Analyse each person, or without `pools_sessions` each of their sessions, and decide which are left out.

    `on_start` is told which files will be analysed.
    """
    claim_data(study)
    all_files, warnings = data_files(study, computing.cache)
    files, file_warnings = _files_to_analyze(study, all_files, session)
    warnings += file_warnings
    not_pooled = sessions_not_to_pool(study, files) if pools_sessions else {}
    files = [file for file in files if file.unit not in not_pooled]
    warnings += [Alert("session_left_out", sentence) for sentence in session_sentences(not_pooled)]
    warnings += _missing_runs(study, files)
    chosen_parts = _chosen_parts(study, options)
    _require_a_run(study, chosen_parts, files, session, warnings)
    on_start(files)

    analysed = {}
    by_paradigm = {}
    for part in study.parts:
        part_files = [file for file in files if file.paradigm == part.name]
        if not part_files:
            continue
        if part in chosen_parts:
            everyone = analyze_part(part, part_files, options, table_options, computing, pools_sessions)
        else:  # it is analysed only to decide who is left out
            everyone = analyze_part(part, part_files, Options(), TableOptions(), computing, pools_sessions)
        everyone = _with_study_details(study, everyone, part_files)
        analysed[part.name] = everyone
        if part in chosen_parts:
            part_warnings = [*everyone.warnings, *changed_paradigm_warnings(part, part_files, options), *warnings]
            by_paradigm[part.name] = replace(everyone, warnings=part_warnings)

    left_out = _left_out(study, analysed, files) | left_out_before_any_trial(study, all_files)
    return StudyPeople(by_paradigm, left_out, not_pooled)
