"""Who is done, unfinished or left out, and who is next."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rtmsi.design.subject_codes import is_same_subject, label_of, one_spelling
from rtmsi.errors import RtmsiError
from rtmsi.groups.everyone import in_order
from rtmsi.session.run_files import latest_chain
from rtmsi.session.thresholds import latest_thresholds
from rtmsi.study.files import DataFile, has_real_people
from rtmsi.study.group import Shares, reason_to_leave_out
from rtmsi.study.model import SessionPart, Study
from rtmsi.study.noted import noted_visits
from rtmsi.study.subject_files import withdrawn_subjects
from rtmsi.study.summaries import RunSummary

_NOT_OVER = ("unfinished", "running")

Summarize = Callable[[SessionPart, Sequence[DataFile]], RunSummary | None]


@dataclass(frozen=True)
class PartDone:
    """How far one person has come with one paradigm, in one session."""

    paradigm: str
    state: Literal["to do", "running", "unfinished", "unusable", "done"]
    trials: tuple[int, int] | None = None  # finished, and in all
    summary: RunSummary | None = None
    report: Path | None = None
    problems: Sequence[str] = ()  # why it is unusable
    growing: Path | None = None  # the recording, while it is running


@dataclass(frozen=True)
class Visit:
    subject: str
    session: str
    parts: Sequence[PartDone]
    files: Sequence[DataFile]

    @property
    def is_done(self) -> bool:
        return all(part.state == "done" for part in self.parts)

    @property
    def is_empty(self) -> bool:
        return all(part.state == "to do" for part in self.parts)

    @property
    def is_simulated(self) -> bool:
        return any(file.is_simulated for file in self.files)

    @property
    def recordings(self) -> list[Path]:
        """Those of rtmsi's own that are at rest, and may hold notes."""
        return [file.path for file in self.files if file.run]


@dataclass(frozen=True)
class Enrolled:
    subject: str
    visits: Sequence[Visit]
    left_out: str | None
    doubt: str | None  # what would leave them out if an unfinished run stayed as it is
    counts_simulated: bool  # the study is still a rehearsal

    @property
    def is_simulated(self) -> bool:
        return any(visit.is_simulated for visit in self.visits)

    @property
    def state(self) -> str:
        if self.is_simulated and not self.counts_simulated:
            return "simulated"
        if self.left_out:
            return "left out"
        begun = [visit for visit in self.visits if not visit.is_empty]
        if not begun:
            return "not started"
        return "done" if all(visit.is_done for visit in begun) else "unfinished"


def _threshold_problems(study: Study, files: Sequence[DataFile], summary: RunSummary | None) -> list[str]:
    """Return why the thresholds of these runs cannot be used. What is stored decides, since later runs take that."""
    problems = dict(summary.threshold_problems) if summary else {}
    recordings = {file.path.name for file in files}
    staircases = {name for file in files if file.run for name in file.run.session.paradigm.staircases}
    with suppress(RtmsiError):  # a run that needs a damaged file says so
        for name, stored in latest_thresholds(study.data, files[0].subject).items() if staircases else ():
            is_by_hand = not stored.recording
            if name in staircases and (is_by_hand or stored.recording in recordings):
                problems[name] = stored.problem
    return [f"The threshold '{name}' is {problem}." for name, problem in problems.items() if problem]


def _part_done(study: Study, part: SessionPart, files: Sequence[DataFile], summarize: Summarize) -> PartDone:
    growing = next((file.path for file in files if file.recorded_on is not None), None)
    if growing:
        return PartDone(part.name, "running", growing=growing)
    files = [file for file in files if file.holds_trials]
    if not files:
        return PartDone(part.name, "to do")
    summary = summarize(part, files)
    runs = [file.run for file in reversed(files) if file.run]
    if not runs:  # another program's file, or one of rtmsi's that cannot be read
        is_usable = not summary or not summary.problem
        return PartDone(part.name, "done" if is_usable else "to do", None, summary)
    last = latest_chain(runs)[-1]
    left = max(len(last.scheduled - last.finished), summary.trials_to_repeat if summary else 0)
    trials = (len(last.scheduled) - left, len(last.scheduled))
    path = files[-1].path.with_name(f"{files[-1].path.stem}_report.html")
    report = path if path.exists() else None
    if left:
        return PartDone(part.name, "unfinished", trials, summary, report)
    problems = _threshold_problems(study, files, summary)
    return PartDone(part.name, "unusable" if problems else "done", trials, summary, report, problems)


def _files_of(files: Sequence[DataFile], subject: str) -> list[DataFile]:
    """Return a subject's files. If a real person has the code of a simulated one, theirs alone."""
    own = [file for file in files if file.subject == subject]
    return [file for file in own if not file.is_simulated] if has_real_people(own) else own


def make_visit(study: Study, files: Sequence[DataFile], subject: str, session: str, summarize: Summarize) -> Visit:
    of_visit = [file for file in _files_of(files, subject) if file.session == session]
    parts = []
    for part in study.parts:
        parts.append(_part_done(study, part, [file for file in of_visit if file.paradigm == part.name], summarize))
    return Visit(subject, session, parts, of_visit)


def _shares(study: Study, files: Sequence[DataFile], summarize: Summarize) -> dict[str, Shares]:
    """Of all of a person's sessions together, as rtmsi group takes them."""
    shares = {}
    for part in study.parts:
        own = [file for file in files if file.paradigm == part.name and file.holds_trials]
        summary = summarize(part, own) if own else None
        if summary:
            shares[part.name] = (summary.hit_rate, summary.kept_share)
    return shares


def _enrolled(study: Study, visits: Sequence[Visit], summarize: Summarize, counts_simulated: bool) -> Enrolled:
    """Judge a person by their finished runs. The first few trials of another say little."""
    subject = visits[0].subject
    everything = [file for visit in visits for file in visit.files]
    unfinished = set()
    for visit in visits:
        unfinished |= {(visit.session, part.paradigm) for part in visit.parts if part.state in _NOT_OVER}
    finished = [file for file in everything if (file.session, file.paradigm) not in unfinished]
    left_out = reason_to_leave_out(study, subject, _shares(study, finished, summarize))
    doubt = None
    if unfinished and not left_out:
        doubt = reason_to_leave_out(study, subject, _shares(study, everything, summarize))
    return Enrolled(subject, visits, left_out, doubt, counts_simulated)


def study_roster(study: Study, files: Sequence[DataFile], summarize: Summarize) -> list[Enrolled]:
    recorded = {(file.subject, file.session) for file in files}
    noted = noted_visits(study.data)
    spelling = one_spelling(subject for subject, _ in noted)
    for subject in spelling:  # where there is a recording, its spelling is the one that the group has too
        spelling[subject] = next((name for name, _ in recorded if is_same_subject(name, subject)), spelling[subject])
    visits = recorded | {(spelling[subject], session) for subject, session in noted}
    counts_simulated = not study.has_real_booth and not has_real_people(files)
    people = []
    for subject in sorted({subject for subject, _ in visits}, key=in_order):
        sessions = sorted((session for name, session in visits if name == subject), key=in_order)
        of_subject = [make_visit(study, files, subject, session, summarize) for session in sessions]
        people.append(_enrolled(study, of_subject, summarize, counts_simulated))
    return people


def next_subject(study: Study, people: Sequence[Enrolled]) -> str:
    """One more than the highest number, spelt as that one is. A number is never given twice."""
    taken = [*(person.subject for person in people), *withdrawn_subjects(study.data)]
    usable = [name for name in taken if re.fullmatch("[A-Za-z0-9]+", label_of(name))]
    numbered = [found for name in usable if (found := re.fullmatch(r"(.*?)(\d+)", name))]
    start, digits = max(numbered, key=lambda found: int(found[2])).groups() if numbered else ("", "00")
    number = int(digits) + 1
    while any(is_same_subject(f"{start}{number:0{len(digits)}}", name) for name in study.settings.exclude.subjects):
        number += 1
    return f"{start}{number:0{len(digits)}}"
