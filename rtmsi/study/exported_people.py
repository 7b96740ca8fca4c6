"""The tables of participants and sessions in a study's dataset. The details files decide what they hold."""

from collections.abc import Sequence
from pathlib import Path

from rtmsi.design.subject_codes import label_of
from rtmsi.errors import RtmsiError
from rtmsi.export.participants import write_participant, write_visit
from rtmsi.export.sharing import Sharing
from rtmsi.figures.tables import some
from rtmsi.groups.cache import Cache
from rtmsi.groups.computing import Computing
from rtmsi.groups.everyone import in_order
from rtmsi.session.details import Details, load_details
from rtmsi.session.run_files import FIRST_SESSION
from rtmsi.study.files import DataFile
from rtmsi.study.group import who_is_left_out
from rtmsi.study.model import Study
from rtmsi.study.noted import details_file, notes_of_runs, typed_reason
from rtmsi.views.terminal import progress, say

_REASON_WITHHELD = "by the experimenter"


def _reasons_by_rule(study: Study) -> dict[str, str]:
    has_rules = bool(study.settings.exclude.in_words())
    if not has_rules:  # so nobody needs to be analysed
        return {}
    with progress() as advance:
        return who_is_left_out(study, Computing(None, None, Cache(is_on=True), advance, lambda _: None))


def _typed_reasons(study: Study, subjects: Sequence[str], sharing: Sharing) -> dict[str, str]:
    """Return why people were left out by hand. That may tell of their health, so it is given only if it is shared."""
    reasons = {}
    for subject in subjects:
        typed = typed_reason(study, subject)
        if typed:
            reasons[subject] = typed if sharing.allows("excluded") else _REASON_WITHHELD
    return reasons


def _first_session_first(visit: tuple[str, str]) -> tuple[object, ...]:
    subject, session = visit
    return subject, session != FIRST_SESSION, in_order(session)


def write_people(study: Study, files: Sequence[DataFile], root: Path, has_sessions: bool) -> list[str]:
    """Write the tables for the people of these recordings. Returns what could not go into them."""
    sharing = Sharing(study.settings.share, study.settings.ask)
    visits = sorted({(file.subject, file.session) for file in files}, key=_first_session_first)
    problems = []
    withheld: dict[str, None] = {}
    for subject, session in visits:
        runs = [file.path for file in files if (file.subject, file.session) == (subject, session)]
        try:
            noted = load_details(details_file(study, subject, session))
            notes = noted.with_notes_of_runs(notes_of_runs(runs)) if sharing.allows("notes") else []
        except RtmsiError as error:
            problems.append(f"Subject {subject} was exported without details or notes. Mend their file: {error}")
            noted = Details()
            notes = []
        details = sharing.details(noted.details)
        withheld |= dict.fromkeys(name for name in noted.details if name not in details)
        write_visit(root, label_of(subject), session if has_sessions else None, details, notes)
    subjects = list(dict(visits))
    reasons = _typed_reasons(study, subjects, sharing)
    try:
        reasons = _reasons_by_rule(study) | reasons
    except RtmsiError as error:
        problems.append(f"The dataset does not say whom the study's rules leave out. {error}")
    for subject in subjects:
        write_participant(root, label_of(subject), {"excluded": reasons.get(subject)})
        if subject in reasons:
            say(f"Subject {subject} is exported, and marked as left out: {reasons[subject]}.")
    if withheld:
        say(f"What was typed for {some(list(withheld))} stays out of the dataset, unless the study's share names it.")
    return problems
