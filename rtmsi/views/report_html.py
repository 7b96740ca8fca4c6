"""A report as one HTML document, which holds its own scripts and data."""

import datetime
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.figures.colors import ConditionColors
from rtmsi.figures.plots import Panel
from rtmsi.figures.readable_names import ReadableNames
from rtmsi.figures.tables import Table
from rtmsi.views.assets import REPORT_POLICY, SHARED_SCRIPTS, asset

SIGNATURE = '<!doctype html>\n<meta name="generator" content="rtmsi">'  # every report starts with it
LATER_NOTES = "<!-- later notes -->"  # marks where notes go that are made after the report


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


@dataclass(frozen=True)
class Verbatim:
    """Text to be copied, like a command, of which no letter may change."""

    text: str


Item = Table | Panel | Alert | ReportedConclusion | Paragraph | Verbatim | str


def is_drawn(panel: Panel) -> bool:
    """Return whether the panel holds a picture. One that only waits for data has no place in a report."""
    return "figure" in panel or "electrodes" in panel


def _card(title: str, note: str, classes: str, headline_html: str = "", body_html: str = "") -> str:
    head = f'<div class="head"><h3>{escape(title)}</h3><span class="save"></span></div>'
    body = f'<div class="key"></div><div class="body">{body_html}</div>'
    return f'<section class="panel {classes}">{head}{headline_html}{body}<small>{escape(note)}</small></section>'


def _table_row(cells: Sequence[str], tag: str) -> str:
    content = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f"<tr>{content}</tr>"


class Renderer:
    """Turns items into HTML, and gathers the pictures that the report's script is to draw into their cards."""

    def __init__(self, paradigm: Paradigm | None, conditions: Sequence[str]) -> None:
        self._colors = ConditionColors(conditions, paradigm)
        self._names = ReadableNames(paradigm)
        self.pictures: list[Panel | None] = []  # one for each card, in order. A table has None

    def html(self, item: Item) -> str:
        if isinstance(item, str):
            return f'<p class="wide">{self._text(item)}</p>' if item else ""
        if isinstance(item, Paragraph):
            return f'<p class="wide"><b>{escape(item.title)}.</b> {self._text(item.text)}</p>'
        if isinstance(item, Verbatim):
            return f'<pre class="wide">{escape(item.text)}</pre>'
        if isinstance(item, Alert):
            return f'<p class="wide alert warn">{self._text(item.message)}</p>'
        if isinstance(item, ReportedConclusion):
            return self._conclusion(item)
        if isinstance(item, Table):
            return self._table(item)
        return self._picture(item) if is_drawn(item) else ""

    def _text(self, text: str) -> str:
        return escape(self._names.in_text(text))

    def _table(self, table: Table) -> str:
        if not table.rows:
            return ""
        table = self._names.in_table(table)
        self.pictures.append(None)
        head = _table_row(table.header, "th")
        body = "".join(_table_row(row, "td") for row in table.rows)
        content = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        return _card(table.title, table.note, "wide", body_html=content)

    def _picture(self, panel: Panel) -> str:
        panel = self._names.in_panel(self._colors.in_panel(panel))
        self.pictures.append(panel)
        tone = panel.get("tone", "")
        headline = escape(panel.get("headline", ""))
        classes = "picture large" if panel.get("large") else "picture"
        return _card(panel["title"], panel.get("note", ""), classes, f'<strong class="{tone}">{headline}</strong>')

    def _conclusion(self, conclusion: ReportedConclusion) -> str:
        kind = "conclusion" if conclusion.is_concluded else "undecided"
        facts = "".join(f"<p>{self._text(fact)}</p>" for fact in conclusion.facts)
        words = f'<div><p class="{kind}">{self._text(conclusion.headline)}</p>{facts}</div>'
        figure = self._picture(conclusion.figure | {"large": False}) if conclusion.figure else ""
        return f'<article class="wide finding">{words}{figure}</article>'


def sections_html(sections: Mapping[str, Sequence[Item]], folded: Sequence[str], renderer: Renderer) -> str:
    """Return the sections that hold anything, after their table of contents."""
    links = []
    parts = []
    for name, items in sections.items():
        content = "".join(map(renderer.html, items))
        if not content:
            continue
        anchor = re.sub(r"\W+", "-", name.lower())
        links.append(f'<a href="#{anchor}">{escape(name)}</a>')
        heading = f"<summary><h2>{escape(name)}</h2></summary>"
        open_attribute = "" if name in folded else " open"
        parts.append(f'<details id="{anchor}"{open_attribute}>{heading}<div class="sheet">{content}</div></details>')
    if len(links) > 1:
        parts.insert(0, f'<nav aria-label="Contents">{"".join(links)}</nav>')
    return "".join(parts)


def report_html(title: str, facts: str, body: str, pictures: Sequence[Panel | None]) -> str:
    """Return the whole document: this body, with the scripts that draw these pictures into its cards."""
    data = json.dumps(pictures, allow_nan=False, separators=(",", ":"))
    data = data.replace("<", "\\u003c")  # so that no name can close the script
    scripts = "".join(f"<script>{asset(name)}</script>" for name in (*SHARED_SCRIPTS, "report.js"))
    return f"""{SIGNATURE}
<html lang="en" class="report"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{REPORT_POLICY}">
<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<title>{escape(title)}</title><style>{asset("style.css")}</style>
<h1>{escape(title)}</h1><p class="facts">{escape(facts)}</p>{LATER_NOTES}{body}
<p class="muted">This report was made on {datetime.datetime.now():%Y-%m-%d at %H:%M}.</p>
{scripts}<script>showReport({data});</script></html>
"""
