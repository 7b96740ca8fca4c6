"""A study over people: each paradigm is a group of its own, and whoever is left out is left out of all."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmsi.design.differences import differing_keys, flattened
from rtmsi.design.loading.paradigm_file import load_paradigm, tables_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.subject_codes import is_same_subject
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import some
from rtmsi.groups.cohort import make_cohort
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import Everyone, analyze_everyone
from rtmsi.groups.over_people import GroupAnalysis, analyze_cohort
from rtmsi.groups.personal import with_details
from rtmsi.options import Options, TableOptions
from rtmsi.session.details import load_details
from rtmsi.study.files import DataFile, counting_files, data_files
from rtmsi.study.model import SessionPart, Study
from rtmsi.study.noted import details_file, noted_visits, typed_reason
from rtmsi.study.ownership import claim_data
from rtmsi.study.subject_files import withdrawn_subjects

Shares = tuple[float | None, float | None]  # of the targets that were hit, and of the trials that were kept


def beside(path: Path, paradigm: str) -> Path:
    return path.with_name(f"{path.stem}_{paradigm}{path.suffix}") if paradigm else path


def reason_to_leave_out(study: Study, subject: str, shares: Mapping[str, Shares]) -> str | None:
    """`shares` are by paradigm."""
    exclude = study.settings.exclude
    named = typed_reason(study, subject)
    if named:
        return named
    for paradigm, (hit, kept) in shares.items():
        reason = exclude.reason(subject, hit, kept)
        if reason:
            return f"in {paradigm}, {reason}" if len(study.parts) > 1 else reason
    return None


def _has_foreign_recordings(files: Sequence[DataFile]) -> bool:
    return any(not (file.run or file.is_table or file.is_damaged) for file in files)


def analyze_part(
    part: SessionPart, files: Sequence[DataFile], options: Options, table: TableOptions, computing: Computing
) -> Everyone:
    """rtmsi's own recordings follow the paradigm that they hold, and other files the study's."""
    options = replace(options, analyses=(*part.analyses, *options.analyses))
    if not options.paradigm and _has_foreign_recordings(files):
        options = replace(options, paradigm=part.path)
    if not table.paradigm and any(file.is_table for file in files):
        table = replace(table, paradigm=part.path)
    return analyze_everyone([file.path for file in files], options, table, computing)


def _analysed_as(paradigm: Paradigm) -> dict[str, Any]:
    facts = flattened(paradigm.model_dump(mode="json", include={"analysis", "questions", "regions"}))
    # These differ between people, and between computers.
    return {key: value for key, value in facts.items() if not key.startswith(("analysis.sensors.g", "analysis.files"))}


def _warnings(part: SessionPart, files: Sequence[DataFile], options: Options) -> Iterator[Alert]:
    sessions: dict[str, set[str]] = {}
    for file in files:
        sessions.setdefault(file.subject, set()).add(file.session)
    twice = [subject for subject, own in sessions.items() if len(own) > 1]
    if twice:
        yield Alert("sessions_pooled", f"The sessions of {some(twice)} are pooled. For one of them, give --session.")
    recorded = {file.subject: file.run.session.paradigm for file in files if file.run}
    if options.paradigm or not recorded or _has_foreign_recordings(files):
        return
    try:
        today = _analysed_as(load_paradigm(part.path, next(iter(recorded.values()))))
    except RtmsiError as error:
        yield Alert("paradigm_changed", f"The recordings follow their own paradigm, and its file has a fault. {error}")
        return
    changed = {subject: differing_keys(_analysed_as(own), today) for subject, own in recorded.items()}
    changed = {subject: keys for subject, keys in changed.items() if keys}
    if changed:
        message = (
            f"{part.path.name} has another {some(next(iter(changed.values())))} than the recordings of "
            f"{some(list(changed))}, which follow their own. To follow the file, give --paradigm {part.path.name}."
        )
        yield Alert("paradigm_changed", message)


def _chosen_parts(study: Study, options: Options) -> Sequence[SessionPart]:
    """--paradigm names one, by its file or its name."""
    if not options.paradigm or len(study.parts) == 1:
        return study.parts
    name = tables_of(options.paradigm)[0].get("name")
    chosen = [part for part in study.parts if part.name == name]
    if not chosen:
        raise RtmsiError(f"{name} is none of this study's paradigms: {', '.join(part.name for part in study.parts)}.")
    return chosen


def _enrolled(study: Study, files: Sequence[DataFile]) -> list[str]:
    """Return everyone of whom there is a file, even if it holds only their details or a start with no trial."""
    subjects = list(dict.fromkeys(file.subject for file in files))
    for subject, _ in sorted(noted_visits(study.data)):
        if not any(is_same_subject(subject, other) for other in subjects):
            subjects.append(subject)
    return subjects


def _unknown_exclusions(study: Study, files: Sequence[DataFile]) -> Iterator[Alert]:
    known = [*_enrolled(study, files), *withdrawn_subjects(study.data)]
    for name, reason in study.settings.exclude.subjects.items():
        if not any(is_same_subject(name, subject) for subject in known):
            yield Alert("not_in_study", f"exclude names {name} ({reason}), of whom there is no file. Check that.")


def _as_in_the_study(study: Study, everyone: Everyone, files: Sequence[DataFile]) -> Everyone:
    """Give each person the spelling that they have in all paradigms, and their details as they now stand."""
    listed = tuple(name for name, kind in study.settings.ask.items() if not isinstance(kind, str))
    members = {}
    for subject, member in everyone.members.items():
        first = next((file for file in files if is_same_subject(file.subject, subject)), None)
        if first:
            subject = first.subject
            member = replace(member, person=replace(member.person, subject=subject))
            path = details_file(study, subject, first.session)
            recorded = member.described.details
            with suppress(RtmsiError):  # the page and the export name a damaged file
                member = with_details(member, load_details(path).details if path.exists() else recorded, listed)
        members[subject] = member
    return replace(everyone, members=members)


def _everyone(
    study: Study, options: Options, table: TableOptions, computing: Computing, session: str | None
) -> dict[str, Everyone]:
    claim_data(study)
    files, warnings = data_files(study, computing.cache)
    files, of_simulated = counting_files(study, files)
    warnings += of_simulated
    running = [file.path.name for file in files if file.recorded_on is not None]
    if running:
        warnings.append(Alert("still_recording", f"{some(running)} is still being recorded, and does not count yet."))
    warnings += _unknown_exclusions(study, files)
    files = [file for file in files if file.holds_trials and session in (None, file.session, f"ses-{file.session}")]
    subjects = {file.subject for file in files}
    chosen = _chosen_parts(study, options)
    found = {}
    for part in study.parts:
        own = [file for file in files if file.paradigm == part.name]
        lacking = sorted(subjects - {file.subject for file in own})
        if lacking:
            warnings.append(Alert("not_in_study", f"There is no run of {part.name} by {some(lacking)}."))
        if own and part in chosen:
            everyone = _as_in_the_study(study, analyze_part(part, own, options, table, computing), own)
            found[part.name] = replace(everyone, warnings=[*everyone.warnings, *_warnings(part, own, options)])
        elif own:  # it still decides who is left out
            everyone = analyze_part(part, own, Options(), TableOptions(), computing)
            found[part.name] = _as_in_the_study(study, everyone, own)
    if not found.keys() & {part.name for part in chosen}:
        where = f"{study.data}" + (f", session {session}," if session else "")
        lines = [f"{where} holds no run of {' or '.join(part.name for part in chosen)}. Check the study's data."]
        raise RtmsiError("\n".join([*lines, *(alert.message for alert in warnings)]))
    return {name: replace(everyone, warnings=[*everyone.warnings, *warnings]) for name, everyone in found.items()}


def _left_out(study: Study, analysed: Mapping[str, Everyone]) -> dict[str, str]:
    shares: dict[str, dict[str, Shares]] = {}
    for name, everyone in analysed.items():
        for subject, _ in everyone.unreadable:
            shares.setdefault(subject, {})
        for subject, member in everyone.members.items():
            shares.setdefault(subject, {})[name] = (member.hit_rate, member.kept_share)
    reasons = {subject: reason_to_leave_out(study, subject, own) for subject, own in shares.items()}
    return {subject: reason for subject, reason in reasons.items() if reason}


def who_is_left_out(study: Study, computing: Computing) -> dict[str, str]:
    """Each subject with the reason."""
    return _left_out(study, _everyone(study, Options(), TableOptions(), computing, None))


def _left_out_before_any_trial(study: Study, computing: Computing) -> dict[str, str]:
    files, _ = data_files(study, computing.cache)
    with_trials = {file.subject for file in files if file.holds_trials}
    without = [subject for subject in _enrolled(study, files) if subject not in with_trials]
    reasons = {subject: typed_reason(study, subject) for subject in without}
    return {subject: reason for subject, reason in reasons.items() if reason}


def _rules(study: Study) -> list[str]:
    """Return the methods' sentences on who does not count."""
    rules = study.settings.exclude.in_words()
    if study.settings.finished and study.settings.people:
        rules.append(f"The study was planned for {study.settings.people} people, and was declared finished.")
    withdrawn = len(withdrawn_subjects(study.data))
    if withdrawn:
        rules.append(f"A further {withdrawn} withdrew, and their data were not used.")
    return rules


def analyze_study(
    study: Study, options: Options, table: TableOptions, computing: Computing, session: str | None = None
) -> dict[str, GroupAnalysis]:
    """By paradigm, in the session's order."""
    analysed = _everyone(study, options, table, computing, session)
    left_out = _left_out(study, analysed) | _left_out_before_any_trial(study, computing)
    chosen = [part.name for part in _chosen_parts(study, options)]
    cohorts = {name: make_cohort(everyone, left_out) for name, everyone in analysed.items() if name in chosen}
    if not any(cohort.people for cohort in cohorts.values()):
        reasons = [f"Subject {subject}: {reason}." for subject, reason in left_out.items()]
        raise RtmsiError("\n".join(["Everyone is left out. Check the study's exclude.", *reasons]))
    rules = _rules(study)
    planned = None if study.settings.finished else study.settings.people
    return {name: analyze_cohort(cohort, rules, planned) for name, cohort in cohorts.items() if cohort.people}


def study_result(found: Mapping[str, GroupAnalysis]) -> dict[str, Any]:
    """That of the last paradigm, with every paradigm's under "paradigms"."""
    each = {name: group.json() for name, group in found.items()}
    return {**list(each.values())[-1], "paradigms": each}
