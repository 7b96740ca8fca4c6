"""A report's HTML, and its file."""

import datetime
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.plots import Panel
from rtmsi.figures.readable_names import ReadableNames
from rtmsi.figures.tables import Table
from rtmsi.private import write_private
from rtmsi.views.assets import REPORT_POLICY, SHARED_SCRIPTS, asset

_SIGNATURE = '<!doctype html>\n<meta name="generator" content="rtmsi">'
_LATER_NOTES = "<!-- later notes -->"


@dataclass(frozen=True)
class ReportedConclusion:
    """A primary question, with what became of it."""

    headline: str
    is_concluded: bool
    facts: Sequence[str]
    figure: Panel | None


@dataclass(frozen=True)
class Paragraph:
    title: str
    text: str


Item = Table | Panel | Alert | ReportedConclusion | Paragraph | str


def check_report_path(path: Path) -> None:
    """An earlier report may be replaced, and nothing else: least of all a recording."""
    if path.exists():
        try:
            with path.open("rb") as file:
                start = file.read(len(_SIGNATURE) + 1).replace(b"\r", b"")
        except OSError:
            start = b"?"
        if start and not start.startswith(_SIGNATURE.encode()):
            raise RtmsiError(
                f"{path} exists and is not an rtmsi report, so it is not overwritten. Choose another name."
            )


def is_drawn(item: object) -> bool:
    return isinstance(item, dict) and ("figure" in item or "electrodes" in item)


def _section(title: str, headline: str, body: str, note: str, classes: str) -> str:
    head = f'<div class="head"><h3>{escape(title)}</h3><span class="save"></span></div>'
    content = f'{head}{headline}<div class="key"></div><div class="body">{body}</div><small>{escape(note)}</small>'
    return f'<section class="panel {classes}">{content}</section>'


class _Page:
    """Each section adds to `pictures` what the script is to draw in it."""

    def __init__(self, paradigm: Paradigm | None) -> None:
        self._names = ReadableNames(paradigm)
        self.pictures: list[Panel | None] = []

    def _text(self, text: str) -> str:
        return escape(self._names.in_text(text))

    def _table(self, table: Table) -> str:
        if not table.rows:
            return ""
        self.pictures.append(None)
        head = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
        body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
        content = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return _section(table.title, "", content, table.note, "wide")

    def _picture(self, panel: Panel) -> str:
        panel = self._names.in_panel(panel)
        self.pictures.append(panel)
        headline = f'<strong class="{panel.get("tone", "")}">{escape(panel.get("headline", ""))}</strong>'
        return _section(
            panel["title"], headline, "", panel.get("note", ""), "picture" + " large" * bool(panel.get("large"))
        )

    def _finding(self, finding: ReportedConclusion) -> str:
        kind = "conclusion" if finding.is_concluded else "undecided"
        facts = "".join(f"<p>{self._text(fact)}</p>" for fact in finding.facts)
        words = f'<div><p class="{kind}">{self._text(finding.headline)}</p>{facts}</div>'
        figure = self._picture(finding.figure | {"large": False}) if finding.figure else ""
        return f'<article class="wide finding">{words}{figure}</article>'

    def html(self, item: Item) -> str:
        if isinstance(item, str):
            return f'<p class="wide">{self._text(item)}</p>' if item else ""
        if isinstance(item, Paragraph):
            return f'<p class="wide"><b>{escape(item.title)}.</b> {self._text(item.text)}</p>'
        if isinstance(item, Alert):
            return f'<p class="wide alert warn">{escape(item.message)}</p>'
        if isinstance(item, ReportedConclusion):
            return self._finding(item)
        if isinstance(item, Table):
            return self._table(item)
        return self._picture(item) if is_drawn(item) else ""


def write_report(
    path: Path,
    title: str,
    sections: Mapping[str, Sequence[Item]],
    facts: str = "",
    folded: Sequence[str] = (),
    paradigm: Paradigm | None = None,
) -> None:
    """The `folded` sections open on a click. The `paradigm` gives conditions their names for reading."""
    check_report_path(path)
    page = _Page(paradigm)
    parts = []
    links = []
    for name, items in sections.items():
        content = "".join(map(page.html, items))
        if content:
            anchor = re.sub(r"\W+", "-", name.lower())
            links.append(f'<a href="#{anchor}">{escape(name)}</a>')
            heading = f"<summary><h2>{escape(name)}</h2></summary>"
            is_open = "" if name in folded else " open"
            parts.append(f'<details id="{anchor}"{is_open}>{heading}<div class="sheet">{content}</div></details>')
    contents = f'<nav aria-label="Contents">{"".join(links)}</nav>' if len(links) > 1 else ""
    data = json.dumps(page.pictures, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "".join(f"<script>{asset(name)}</script>" for name in (*SHARED_SCRIPTS, "report.js"))
    document = f"""{_SIGNATURE}
<html lang="en" class="report"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{REPORT_POLICY}">
<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<title>{escape(title)}</title><style>{asset("style.css")}</style>
<h1>{escape(title)}</h1><p class="facts">{escape(facts)}</p>{_LATER_NOTES}{contents}{"".join(parts)}
<p class="muted">This report was made on {datetime.datetime.now():%Y-%m-%d at %H:%M}.</p>
{scripts}<script>showReport({data});</script></html>
"""
    _save(path, document.encode(errors="replace"))


def add_note(path: Path, note: str) -> None:
    """To a report that is written already."""
    shown = f'<p class="alert found">A note after the run: {escape(note)}</p>{_LATER_NOTES}'
    _save(path, path.read_bytes().replace(_LATER_NOTES.encode(), shown.encode(), 1))


class UnsavedReport(RtmsiError):
    def __init__(self, message: str, content: bytes) -> None:
        super().__init__(message)
        self.content = content


def _save(path: Path, content: bytes) -> None:
    """Whole or not at all, so that a full disk neither leaves an empty report nor spoils an earlier one."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(content)
        else:
            write_private(path, content)
    except OSError as error:
        raise UnsavedReport(f"{path} cannot be written ({error.strerror}). Choose another place.", content) from None
