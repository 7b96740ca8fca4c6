"""The start page's state, and what its buttons do."""

import re
import threading
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from rtmsi.design.rig.model import SIMULATED, load_rig
from rtmsi.design.subject_codes import is_same_subject
from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import Cache
from rtmsi.session.details import load_details, save_details
from rtmsi.session.run_files import FIRST_SESSION, subject_label
from rtmsi.study import mending, steps
from rtmsi.study.admission import check_new_subject
from rtmsi.study.exclusions import session_sentences, sessions_not_to_pool
from rtmsi.study.files import DataFile, data_files, has_real_people
from rtmsi.study.model import SessionPart, Study, load_study
from rtmsi.study.noted import count_again, details_file, leave_out, notes_of_runs
from rtmsi.study.ownership import claim_data, has_dataset
from rtmsi.study.page_state import Json, Shown, is_blind
from rtmsi.study.renaming import rename_subject
from rtmsi.study.roster import Enrolled, Visit, make_visit, next_subject, study_roster
from rtmsi.study.steps import RunningStep, StepOrder
from rtmsi.study.subject_files import withdrawn_subjects
from rtmsi.study.summaries import Summaries
from rtmsi.views.guarded import typed_text

_LONGEST_TEXT = 2000


class _Look(NamedTuple):
    """The study as its files are now."""

    study: Study
    files: list[DataFile]
    people: list[Enrolled]
    warnings: list[str]


def _records_signal(study: Study) -> bool:
    return study.rig() == SIMULATED or load_rig(study.rig()).amplifier is not None


def _text_of(body: Json) -> str:
    return typed_text(body.get("text", "")).strip()[:_LONGEST_TEXT]


def _part_named(study: Study, body: Json) -> SessionPart:
    """Only what the study's file names can be started, whatever the page sends."""
    for part in study.parts:
        if part.name == body.get("paradigm"):
            return part
    raise RtmsiError("That is none of this study's paradigms.")


def _refuse_the_other_kind(look: _Look, subject: str) -> None:
    """Keep a real and a simulated person from sharing a code, and with it their details and thresholds."""
    own = [file for file in look.files if file.subject == subject]
    if look.study.has_real_booth and any(file.is_simulated for file in own):
        raise RtmsiError(f"Subject {subject} was simulated. Set the rehearsal aside first, under All subjects.")
    if not look.study.has_real_booth and has_real_people(own):
        raise RtmsiError(f"Subject {subject} is a real person, and the rig is simulated. Name the study's booth.")


class Desk:
    """The study's file and its data are read anew for each look. One step runs at a time."""

    def __init__(self, path: Path, logs: Path) -> None:
        self._path = path
        self._logs = logs
        self._cache = Cache(is_on=True)
        self._summaries = Summaries()
        self._steps: list[RunningStep] = []
        self._shown = Shown()
        self._lock = threading.Lock()

    @property
    def _active(self) -> RunningStep | None:
        return next((step for step in self._steps if step.is_active), None)

    def report(self, name: str) -> Path | None:
        return self._shown.reports.get(name)

    def close(self) -> None:
        """A run goes on to its end."""
        with self._lock:
            self._summaries.give_way()
            if self._active and self._active.order.kind in ("gel", "check", "listen"):
                self._active.stop()

    def _look(self) -> _Look:
        study = load_study(self._path)
        files, warnings = data_files(study, self._cache)
        is_quiet = not self._active and not any(file.is_recorded_here for file in files)
        if not is_quiet:
            self._summaries.give_way()
        people = study_roster(study, files, lambda part, own: self._summaries.of(part, own, may_work=is_quiet))
        messages = [alert.message for alert in warnings]
        messages += session_sentences(sessions_not_to_pool(study, files))
        return _Look(study, files, people, messages)

    def _visit(self, look: _Look, typed: Json) -> Visit:
        """7 is subject 07, if there is one."""
        code = subject_label(typed_text(typed.get("subject", "")).strip())
        session = str(typed.get("session") or FIRST_SESSION)
        known = [person.subject for person in look.people]
        subject = next((name for name in known if is_same_subject(name, code)), code)
        if subject not in known:
            check_new_subject(look.study.data, subject, known)
        if not re.fullmatch("[A-Za-z0-9]{1,32}", session):
            raise RtmsiError("A session is named by letters and digits, like 2.")
        return make_visit(
            look.study, look.files, subject, session, lambda part, own: self._summaries.of(part, own, may_work=False)
        )

    def _steps_json(self, visit: Visit | None) -> list[Json]:
        """Return the latest of each kind that concern this page, in the order in which they were started."""
        whose = (visit.subject, visit.session) if visit else ("", "")
        last_of = {step.order: step for step in self._steps}
        latest = [step for step in self._steps if step is last_of[step.order]]
        return [
            asdict(step.order)
            | {
                "active": step.is_active,
                "failed": step.has_failed,
                "page": step.live_page,
                "question": step.question,
                "problems": step.problems,
                "warnings": step.warnings if step.order.kind == "export" else [],
                "checks": step.checks,
            }
            for step in latest
            if step.is_active or (step.order.subject, step.order.session) == whose
        ]

    def state(self, query: Mapping[str, str]) -> Json:
        with self._lock:
            look = self._look()
            study, files, people, warnings = look
            claim_data(study)
            visit = self._visit(look, dict(query)) if query.get("subject") else None
            try:
                records_signal = _records_signal(study)
            except RtmsiError as error:
                records_signal = False
                warnings.append(str(error))
            group_reports = self._shown.group_reports(study)
            return {
                "name": study.settings.name,
                "wanted": study.settings.people,
                "blind": any(is_blind(study, part.name) for part in study.parts),
                "simulated": study.settings.rig == SIMULATED,
                "has_rehearsal": any(file.is_simulated for file in files),
                "records_signal": records_signal,
                "ask": list(study.settings.ask.items()),
                "paradigms": [part.name for part in study.parts],
                "warnings": warnings,
                "people": [self._shown.person(study, person) for person in people],
                "withdrawn": withdrawn_subjects(study.data),
                "next": next_subject(study, people),
                "visit": visit and self._shown.visit(study, visit),
                "steps": self._steps_json(visit),
                "group_reports": group_reports,
                "outdated_reports": self._shown.outdated(study, files, group_reports),
                "bids": str(study.bids) if has_dataset(study) else None,
            }

    def act(self, body: Json) -> None:
        action = body.get("action")
        with self._lock:
            look = self._look()
            if action in ("stop_gelling", "group", "export", "take_back", "set_rehearsal_aside"):
                self._for_the_study(look, body)
            elif action in ("details", "note", "edit_note", "leave_out", "count_again"):
                self._write_down(look.study, self._visit(look, body), body)
            elif action in ("rename", "withdraw", "undo_session"):
                self._mend(look, self._visit(look, body), body)
            elif action in ("check", "listen", "gel", "run", "repeat"):
                self._lead(look, self._visit(look, body), body)
            elif action == "answer":
                self._answer(body)
            else:
                raise RtmsiError("There is no such action.")
            claim_data(look.study)  # the action may have made its folder

    def _for_the_study(self, look: _Look, body: Json) -> None:
        study = look.study
        if body["action"] == "stop_gelling":
            self._stop_gelling()
        elif body["action"] == "group":
            if any(is_blind(study, part.name) for part in study.parts):
                raise RtmsiError("This study is blind. When it is over, run rtmsi group on its file.")
            self._start(look, StepOrder("group"), [steps.group_command(study)])
        elif body["action"] == "export":
            self._start(look, StepOrder("export"), [steps.export_command(study)])
        elif body["action"] == "take_back":
            self._make_way(look)
            mending.take_back(study, str(body.get("subject")))
        else:
            self._make_way(look)
            mending.set_rehearsal_aside(study, look.files)

    def _write_down(self, study: Study, visit: Visit, body: Json) -> None:
        """Store what was typed. That is possible at any time, also during a run."""
        text = _text_of(body)
        if body["action"] == "leave_out":
            leave_out(study, visit.subject, text)
            return
        if body["action"] == "count_again":
            count_again(study, visit.subject)
            return
        path = details_file(study, visit.unit)
        noted = load_details(path)
        typed = body.get("details")
        if body["action"] == "details" and isinstance(typed, dict):
            others = {name: value for name, value in noted.details.items() if name not in study.settings.ask}
            answers = study.settings.details({name: typed_text(value) for name, value in typed.items()})
            noted = noted.model_copy(update={"details": others | answers})
        elif body["action"] == "edit_note":
            noted = noted.with_note_changed(typed_text(body.get("note")), text, notes_of_runs(visit.recordings))
        elif text and text not in noted.notes:
            noted = noted.model_copy(update={"notes": (*noted.notes, text)})
        save_details(noted, path)

    def _mend(self, look: _Look, visit: Visit, body: Json) -> None:
        self._make_way(look)
        if any(file.recorded_on for file in look.files if file.subject == visit.subject):
            raise RtmsiError(f"Another computer is recording subject {visit.subject}. Wait for its end.")
        if body["action"] == "rename":
            self._rename(look, visit.subject, subject_label(_text_of(body)))
        elif body["action"] == "withdraw":
            mending.withdraw(look.study, look.files, visit.subject)
        else:
            mending.undo_session(look.study, look.files, visit.unit)

    def _rename(self, look: _Look, old: str, new: str) -> None:
        others = [person.subject for person in look.people if person.subject != old]
        if any(is_same_subject(new, other) for other in others):
            raise RtmsiError(f"There is a subject {new} already. Choose another code, or rename them first.")
        check_new_subject(look.study.data, new, others)
        rename_subject(look.study, look.files, old, new)
        for step in self._steps:  # the booth stays checked, and the cap gelled
            if step.order.subject == old:
                step.order = replace(step.order, subject=new)

    def _lead(self, look: _Look, visit: Visit, body: Json) -> None:
        study = look.study
        whose = (visit.subject, visit.session)
        done = {part.paradigm: part.state for part in visit.parts}
        if body["action"] == "check":
            left = [part for part in study.parts if done[part.name] != "done"] or study.parts
            self._start(look, StepOrder("check", *whose), [steps.check_command(study, part) for part in left])
            return
        if body["action"] == "listen":
            self._start(look, StepOrder("listen", *whose), [steps.listen_command(study)])
            return
        if body["action"] == "gel":
            self._start(look, StepOrder("gel", *whose), [steps.gel_command(study)])
            return
        part = _part_named(study, body)
        state = done[part.name]
        is_repeat = body["action"] == "repeat"
        if state == "running":
            raise RtmsiError(f"{part.name} is running already, for subject {visit.subject}.")
        if state in ("done", "unusable") and not is_repeat:
            raise RtmsiError(f"{part.name} is done already, for subject {visit.subject}.")
        _refuse_the_other_kind(look, visit.subject)
        command = steps.run_command(study, part, *whose, resumes=state == "unfinished" and not is_repeat)
        if is_repeat:
            self._make_way(look)
            mending.set_runs_aside(study, [file for file in visit.files if file.paradigm == part.name])
        self._start(look, StepOrder("run", *whose, part.name), [command])

    def _answer(self, body: Json) -> None:
        step = self._active
        if not step or not step.question:
            raise RtmsiError("Nothing is being asked.")
        step.answer("y" if body.get("yes") is True else "n")

    def _stop_gelling(self) -> None:
        if self._active and self._active.order.kind == "gel":
            self._active.stop()

    def _make_way(self, look: _Look) -> None:
        """Refuse while a step may use the data, and have the analysis between runs close its files."""
        if self._active and self._active.order.kind != "gel":
            raise RtmsiError("Another step is still going on. Wait for its end.")
        for file in look.files:
            if file.is_recorded_here:
                raise RtmsiError(f"{file.path.name} is being recorded. Wait for its end.")
        self._summaries.give_way()

    def _start(self, look: _Look, order: StepOrder, commands: list[list[str]]) -> None:
        if order.kind != "gel":
            self._stop_gelling()
        if self._active:
            raise RtmsiError("Another step is still going on. Wait for its end.")
        self._make_way(look)
        self._steps.append(RunningStep(order, commands, look.study.path.parent, self._logs / str(len(self._steps))))
