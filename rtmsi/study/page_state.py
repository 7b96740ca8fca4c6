"""What the start page shows of a study's people, as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import value_in_words
from rtmsi.groups.units import SubjectSession
from rtmsi.session.details import Details, load_details
from rtmsi.session.live.addresses import page_of
from rtmsi.session.run_files import FIRST_SESSION
from rtmsi.study import steps
from rtmsi.study.files import DataFile
from rtmsi.study.freshness import has_stamp, stamp_of
from rtmsi.study.group import path_for_paradigm
from rtmsi.study.model import Study
from rtmsi.study.noted import details_file, notes_of_runs, typed_reason
from rtmsi.study.roster import Enrolled, PartDone, Visit
from rtmsi.views.report import BLIND

Json = dict[str, Any]


def is_blind(study: Study, paradigm: str) -> bool:
    return study.settings.blind or any(part.is_blind for part in study.parts if part.name == paradigm)


def _is_blind_report(path: Path) -> bool:
    """A run from the terminal may not have been blind, and the first release's blind reports told of a stop."""
    content = path.read_bytes()
    return BLIND.encode() in content and b"Stopped early on evidence" not in content


class Shown:
    """Makes the page's JSON, and remembers the reports that it has offered, since no other file is served."""

    def __init__(self) -> None:
        self.reports: dict[str, Path] = {}

    def _offered(self, path: Path) -> str:
        self.reports[path.name] = path
        return path.name

    def _part(self, study: Study, part: PartDone) -> Json:
        summary = asdict(part.summary) if part.summary else None
        if summary and is_blind(study, part.paradigm):
            summary["conclusions"] = None
        return {
            "paradigm": part.paradigm,
            "state": part.state,
            "trials": part.trials,
            "problems": part.problems,
            "summary": summary,
        }

    def _links(self, study: Study, part: PartDone) -> Json:
        """Return the part's report, and the live page of its run while that goes on."""
        hides_effects = is_blind(study, part.paradigm)
        links: Json = {"report": None, "page": None}
        if part.report and (not hides_effects or _is_blind_report(part.report)):
            links["report"] = self._offered(part.report)
        page = page_of(part.growing) if part.growing else None
        if page and (page.is_blind or not hides_effects):
            links["page"] = page.url
        return links

    def person(self, study: Study, person: Enrolled) -> Json:
        visits = []
        for visit in person.visits:
            parts = [self._part(study, part) for part in visit.parts]
            visits.append({"session": visit.session, "is_empty": visit.is_empty, "parts": parts})
        is_by_hand = bool(typed_reason(study, person.subject)) and not study.settings.exclude.reason(person.subject)
        return {
            "subject": person.subject,
            "state": person.state,
            "simulated": person.is_simulated,
            "left_out": person.left_out,
            "left_out_here": is_by_hand,
            "doubt": person.doubt,
            "visits": visits,
        }

    def visit(self, study: Study, visit: Visit) -> Json:
        problem = None
        try:
            noted = load_details(details_file(study, visit.unit))
            details = (
                noted.details or load_details(details_file(study, SubjectSession(visit.subject, FIRST_SESSION))).details
            )
            notes = noted.with_notes_of_runs(notes_of_runs(visit.recordings))
        except RtmsiError as error:
            problem = str(error)
            noted, details, notes = Details(), {}, []
        parts = [
            self._part(study, done) | self._links(study, done) | {"description": part.description}
            for part, done in zip(study.parts, visit.parts, strict=True)
        ]
        return {
            "subject": visit.subject,
            "session": visit.session,
            "is_empty": visit.is_empty,
            "problem": problem,
            "has_details": bool(noted.details),
            "details": {name: value_in_words(value) for name, value in details.items()},
            "notes": notes,
            "parts": parts,
        }

    def group_reports(self, study: Study) -> list[tuple[str, str]]:
        """Return each paradigm that has a group's report, with that report's name."""
        last = steps.group_report_path(study)
        reports = []
        for part in study.parts:
            path = last if part is study.parts[-1] else path_for_paradigm(last, part.name)
            if path.exists() and not is_blind(study, part.name):
                reports.append((part.name, self._offered(path)))
        return reports

    def outdated(self, study: Study, files: Sequence[DataFile], reports: Sequence[tuple[str, str]]) -> list[str]:
        """Return the names of those group's reports that were made before the study last changed."""
        stamp = stamp_of(study, files) if reports else b""
        return [name for _, name in reports if not has_stamp(self.reports[name], stamp)]
