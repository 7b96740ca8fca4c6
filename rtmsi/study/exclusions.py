"""Which sessions and people a study leaves out, by name or by its rules, and why."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rtmsi.design.subject_codes import is_same_subject
from rtmsi.engine.alerts import Alert
from rtmsi.groups.units import SubjectSession, unit_order
from rtmsi.inputs.subjects import person_of
from rtmsi.study.files import DataFile
from rtmsi.study.model import Study
from rtmsi.study.noted import noted_visits, typed_reason
from rtmsi.study.subject_files import withdrawn_subjects


class Shares(NamedTuple):
    """What a study's rules judge of one paradigm."""

    hit: float | None  # of the targets
    kept: float | None  # of the trials


def _code_in_exclude(unit: SubjectSession) -> str:
    """Return how a study's file names one session. Unlike a file's name, this spells out the first session too."""
    return f"{unit.subject}_ses-{unit.session}"


def _sessions_with_trials(files: Sequence[DataFile]) -> list[SubjectSession]:
    return sorted({file.unit for file in files if file.holds_trials}, key=unit_order)


def _session_reason(study: Study, unit: SubjectSession) -> str | None:
    return study.settings.exclude.reason(_code_in_exclude(unit))


def named_reason(study: Study, unit: SubjectSession, files: Sequence[DataFile]) -> str | None:
    """Return why a unit is left out by name: as a person, or because each of its sessions among these files is."""
    person_reason = typed_reason(study, unit.subject)
    if person_reason:
        return person_reason
    unit_files = [file for file in files if file.subject == unit.subject and unit.session in (None, file.session)]
    reasons = []
    for session in _sessions_with_trials(unit_files):
        reason = _session_reason(study, session)
        if not reason:
            return None
        reasons.append(reason)
    return "; ".join(dict.fromkeys(reasons)) or None


def reason_to_leave_out(
    study: Study, unit: SubjectSession, files: Sequence[DataFile], shares_by_paradigm: Mapping[str, Shares]
) -> str | None:
    """Return why a unit is left out, by name or else by the rules on hits and kept trials."""
    reason = named_reason(study, unit, files)
    if reason:
        return reason
    for paradigm, shares in shares_by_paradigm.items():
        reason = study.settings.exclude.reason(unit.subject, shares.hit, shares.kept)
        if reason:
            return f"in {paradigm}, {reason}" if len(study.parts) > 1 else reason
    return None


def sessions_not_to_pool(study: Study, files: Sequence[DataFile]) -> dict[SubjectSession, str]:
    """Return the sessions that are left out while their person still counts, each with the reason."""
    reasons = {}
    for unit in _sessions_with_trials(files):
        reason = _session_reason(study, unit)
        if reason and not named_reason(study, unit.pooled(), files):
            reasons[unit] = reason
    return reasons


def session_sentences(reasons: Mapping[SubjectSession, str]) -> list[str]:
    return [
        f"Session {unit.session} of subject {unit.subject} was left out: {reason.rstrip('.')}."
        for unit, reason in reasons.items()
    ]


def _enrolled_subjects(study: Study, files: Sequence[DataFile]) -> list[str]:
    """Return everyone of whom there is a file, even if it holds only their details or a start with no trial."""
    subjects = list(dict.fromkeys(file.subject for file in files))
    for subject, _ in sorted(noted_visits(study.data)):
        if not any(is_same_subject(subject, other) for other in subjects):
            subjects.append(subject)
    return subjects


def left_out_before_any_trial(study: Study, files: Sequence[DataFile]) -> dict[SubjectSession, str]:
    with_trials = {file.subject for file in files if file.holds_trials}
    reasons = {}
    for subject in _enrolled_subjects(study, files):
        if subject in with_trials:
            continue
        reason = typed_reason(study, subject)
        if reason:
            reasons[SubjectSession(subject, None)] = reason
    return reasons


def unknown_exclusions(study: Study, files: Sequence[DataFile]) -> Iterator[Alert]:
    """Warn of each subject or session in the study's exclude that has no file, and so may be mistyped."""
    sessions = {file.unit for file in files} | noted_visits(study.data)
    known_codes = _enrolled_subjects(study, files) + [_code_in_exclude(unit) for unit in sessions]
    withdrawn = withdrawn_subjects(study.data)
    for code, reason in study.settings.exclude.subjects.items():
        is_known = any(is_same_subject(code, known) for known in known_codes)
        has_withdrawn = any(is_same_subject(person_of(code), subject) for subject in withdrawn)
        if not is_known and not has_withdrawn:
            yield Alert("not_in_study", f"exclude names {code} ({reason}), of whom there is no file. Check that.")
