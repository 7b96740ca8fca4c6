"""Writes a preregistration: the document that an author files, and its copy in the study's data folder."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.figures.tables import Table
from rtmsi.preregistration.document import PlannedStudy, Sections, sections_of
from rtmsi.preregistration.planned_tests import planned_test
from rtmsi.preregistration.record import Registration, registered_form, rules_of
from rtmsi.preregistration.store import keep_copy, write_new
from rtmsi.provenance.software import rtmsi_version
from rtmsi.views.report_document import ReportDocument

_MARKDOWN_SUFFIXES = (".md", ".markdown", ".txt", "")
_PAGE_SUFFIXES = (".html", ".htm")
_RECORD = "Record"
_ON_THE_RECORD = "This is what rtmsi compares each analysis of the study with."


def check_document_path(path: Path) -> None:
    if path.exists():
        raise RtmsiError(f"{path} exists, and a preregistration is never overwritten. Name a new file.")
    if path.suffix.lower() not in (*_MARKDOWN_SUFFIXES, *_PAGE_SUFFIXES):
        raise RtmsiError(f"--preregistration writes Markdown or a page, and not {path.suffix}. End it in .md or .html.")


def _registration(study: PlannedStudy, document: Path, people_recorded: int) -> Registration:
    paradigms = {paradigm.name: registered_form(paradigm) for paradigm in study.paradigms}
    for planned in study.planned:
        tests = {}
        for finding in planned.findings:
            test = planned_test(finding, planned.paradigm)
            tests[finding.name] = test.name if test else None
        name = planned.paradigm.name
        paradigms[name] = paradigms[name].model_copy(update={"tests": tests})
    assert study.settings.people
    return Registration(
        study=study.settings.name,
        document=document.name,
        written=datetime.date.today(),
        version=rtmsi_version(),
        people_recorded=people_recorded,
        people=study.settings.people,
        rules=rules_of(study.settings),
        paradigms=paradigms,
    )


def _markdown_row(cells: Sequence[object]) -> str:
    escaped = [" ".join(str(cell).replace("|", r"\|").split()) for cell in cells]
    return f"| {' | '.join(escaped)} |"


def _markdown_table(table: Table) -> str:
    lines = [_markdown_row(table.header), _markdown_row(["---"] * len(table.header))]
    lines += [_markdown_row(row) for row in table.rows]
    return "\n\n".join([f"**{table.title}**", "\n".join(lines), table.note]).strip()


def _markdown(title: str, sections: Sections, registration: Registration) -> str:
    blocks = [f"# {title}"]
    for heading, items in sections.items():
        if items:
            blocks.append(f"## {heading}")
        blocks += [item if isinstance(item, str) else _markdown_table(item) for item in items]
    blocks += [f"## {_RECORD}", _ON_THE_RECORD, f"```json\n{registration.model_dump_json(indent=2)}\n```"]
    return "\n\n".join(blocks) + "\n"


def write_preregistration(study: PlannedStudy, path: Path, data: Path, people_recorded: int) -> Path:
    """Write the document to `path`, and return the path of its copy within the folder `data`."""
    check_document_path(path)
    registration = _registration(study, path, people_recorded)
    title = f"Preregistration of the study '{study.settings.name}'"
    sections = sections_of(study, registration)
    markdown = _markdown(title, sections, registration)
    if path.suffix.lower() in _PAGE_SUFFIXES:
        sections[_RECORD] = [_ON_THE_RECORD, registration.model_dump_json(indent=1)]
        ReportDocument(title=title, sections=sections).write(path)
    else:
        write_new(path, markdown)
    return keep_copy(data, markdown)
