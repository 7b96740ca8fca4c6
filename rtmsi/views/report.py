"""One self-contained HTML file: results, quality, timing, rejected trials and methods."""

import datetime
import functools
import json
import uuid
from collections.abc import Sequence
from contextlib import suppress
from html import escape
from pathlib import Path

from rtmsi.analyses import analyses_of
from rtmsi.analyses.conclusions import Conclusions, conclude_group
from rtmsi.analyses.page_parts import OVERVIEW, Choice
from rtmsi.analyses.protocol import GroupResult, PersonRow, Sections
from rtmsi.engine.alerts import Alert
from rtmsi.errors import RtmsiError
from rtmsi.figures.factor_columns import with_factors
from rtmsi.figures.plots import MOST_FIGURES, Panel
from rtmsi.figures.tables import Table, Verdict, some
from rtmsi.views import conclusions, onset_panel, signal_panels, tables
from rtmsi.views.assets import SHARED_SCRIPTS, asset
from rtmsi.views.methods import methods, software
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.selection import page_parts, select
from rtmsi.views.status import clock, condensed

_SIGNATURE = '<!doctype html>\n<meta name="generator" content="rtmsi">'
_MOST_NAMED = 40
_SIGN_FLIPS = "Tests over people used every flip of their signs, or for over twelve people thousands of seeded ones."

Item = Table | Panel | Alert | str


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


def _section(title: str, headline: str, body: str, note: str, classes: str) -> str:
    head = f'<div class="head"><h3>{escape(title)}</h3><span class="save"></span></div>'
    content = f'{head}{headline}<div class="key"></div><div class="body">{body}</div><small>{escape(note)}</small>'
    return f'<section class="panel {classes}">{content}</section>'


def _html(item: Item, pictures: list[Panel | None]) -> str:
    """Each section adds to `pictures` what the script is to draw in it."""
    if isinstance(item, Verdict):
        return f'<p class="wide conclusion">{escape(item)}</p>'
    if isinstance(item, str):
        return f'<p class="wide">{escape(item)}</p>' if item else ""
    if isinstance(item, Alert):
        return f'<p class="wide alert warn">{escape(item.message)}</p>'
    if isinstance(item, Table):
        if not item.rows:
            return ""
        pictures.append(None)
        head = "".join(f"<th>{escape(cell)}</th>" for cell in item.header)
        body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in item.rows)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return _section(item.title, "", table, item.note, "wide")
    if "figure" not in item and "electrodes" not in item:
        return ""
    pictures.append(item)
    headline = f'<strong class="{item.get("tone", "")}">{escape(item.get("headline", ""))}</strong>'
    return _section(item["title"], headline, "", item.get("note", ""), "picture")


def write_report(path: Path, title: str, sections: Sections, facts: str = "") -> None:
    check_report_path(path)
    pictures: list[Panel | None] = []
    body = "".join(
        f'<h2>{escape(name)}</h2><div class="sheet">{content}</div>'
        for name, items in sections.items()
        if (content := "".join(_html(item, pictures) for item in items))
    )
    data = json.dumps(pictures, allow_nan=False).replace("<", "\\u003c")
    scripts = "".join(f"<script>{asset(name)}</script>" for name in (*SHARED_SCRIPTS, "report.js"))
    policy = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
    document = f"""{_SIGNATURE}
<html lang="en" class="report"><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<title>{escape(title)}</title><style>{asset("style.css")}</style>
<h1>{escape(title)}</h1><p class="facts">{escape(facts)}</p>{body}
<p class="muted">This report was made on {datetime.datetime.now():%Y-%m-%d at %H:%M}.</p>
{scripts}<script>showReport({data});</script></html>
"""
    _save(path, document.encode(errors="replace"))


class UnsavedReport(RtmsiError):
    def __init__(self, message: str, content: bytes) -> None:
        super().__init__(message)
        self.content = content


def _save(path: Path, content: bytes) -> None:
    """Whole or not at all, so that a full disk neither leaves an empty report nor spoils an earlier one."""
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(content)
        else:
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise UnsavedReport(f"{path} cannot be written ({error.strerror}). Choose another place.", content) from None


def _opening(found: Conclusions) -> list[Item]:
    drawn = map(Verdict, conclusions.sentences(found))
    details = [*conclusions.sizes(found), *conclusions.withheld(found)]
    return [*drawn, conclusions.summary(found), *details, conclusions.EXPLORATORY]


def _title(state: MonitorState) -> str:
    paradigm = state.snapshot.totals.plan.paradigm
    origins = state.snapshot.origins
    subjects = list(dict.fromkeys(origin.subject for origin in origins if origin.subject))
    if not subjects:
        return state.run.title
    return f"Subject {some(subjects)}" + (f" · {paradigm.name}" if paradigm else "")


def _facts(state: MonitorState) -> str:
    snapshot = state.snapshot
    dates = [f"{origin.date:%Y-%m-%d at %H:%M %Z}".strip() for origin in snapshot.origins if origin.date]
    facts = [f"Recorded on {some(list(dict.fromkeys(dates)))}" if dates else "The recording holds no date"]
    facts.append(f"{len(snapshot.totals.trials):,} trials")
    facts.append(f"in {len(snapshot.origins)} runs" if len(snapshot.origins) > 1 else f"{clock(snapshot.elapsed)} long")
    source = state.run.recording or state.run.title
    return " · ".join(facts if source == _title(state) else [*facts, source])


def run_report(state: MonitorState, path: Path) -> None:
    snapshot = state.snapshot
    totals = state.snapshot.totals
    selector = functools.partial(select, state, page_parts(state))
    sections: dict[str, list[Item]] = {"Conclusions": [], "Warnings": []}
    note = tables.early_stop_note(snapshot)
    if note:
        sections["Warnings"].append(Alert("stopped_early", note))
    if state.run.blind:
        sections["Conclusions"] = ["This run was blind. rtmsi analyze shows its effects."]
    else:
        sections["Conclusions"] = _opening(state.conclusions)
        for analysis in analyses_of(totals.plan):
            for heading, items in analysis.report(state.results, selector).items():
                sections.setdefault(heading, []).extend(items)
    selection = selector(OVERVIEW, Choice())
    sections["Quality"] = [
        signal_panels.fault_map(snapshot),
        signal_panels.spectrum(snapshot, selection),
        tables.quality_table(snapshot),
        tables.channel_table(snapshot),
    ]
    sections["Timing"] = [tables.timing_table(snapshot), onset_panel.onsets(snapshot)]
    sections["Trials"] = [tables.trial_table(totals), tables.rejected_table(totals), tables.action_table(snapshot)]
    sections["Methods"] = [methods(state)]
    sections["Warnings"] += condensed(state.warnings, most=3)  # last, since making a section can raise one
    for items in sections.values():
        items[:] = [with_factors(item, totals.plan.paradigm) if isinstance(item, Table) else item for item in items]
    write_report(path, _title(state), sections, _facts(state))


def short_report(
    path: Path,
    title: str,
    found: Conclusions,
    warnings: Sequence[Alert],
    sections: Sections,
    method: str,
    facts: str = "",
) -> None:
    """For a command that has no run to describe."""
    write_report(
        path,
        title,
        {"Conclusions": _opening(found), "Warnings": warnings, **sections, "Methods": [f"{method} {software()}"]},
        facts,
    )


def group_report(
    path: Path, people: Sequence[PersonRow], found: Sequence[GroupResult], warnings: Sequence[Alert]
) -> None:
    figures = [figure for part in found for figure in part.figures]
    subjects = [person.subject for person in people if not person.excluded]
    sections: Sections = {
        "Main figures": [figure for part in found for figure in part.main_figures][:MOST_FIGURES],
        "Group": [*figures[:MOST_FIGURES], *(table for part in found for table in part.tables)],
        "People": [
            tables.people_table(people),
            *[figure for part in found for figure in part.person_figures][:MOST_FIGURES],
            *(table for part in found for table in part.person_tables),
        ],
    }
    short_report(
        path,
        f"Group of {len(subjects)}",
        conclude_group(found),
        warnings,
        sections,
        " ".join(dict.fromkeys([*(sentence for part in found for sentence in part.methods), _SIGN_FLIPS])),
        f"Subjects {some(subjects, _MOST_NAMED)}",
    )
