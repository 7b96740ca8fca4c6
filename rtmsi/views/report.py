"""What goes into a report: the conclusions with their figures, then all that is exploratory, and the methods."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from rtmsi.analyses import analyses_of
from rtmsi.analyses.conclusions import Conclusion, Conclusions
from rtmsi.analyses.page_parts import OVERVIEW, Choice
from rtmsi.analyses.protocol import GroupResult, PersonRow, Sections
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alert
from rtmsi.figures.factor_columns import with_factors
from rtmsi.figures.plots import MOST_FIGURES, PALETTE, Panel, axis, figure, points_with_bars, rule
from rtmsi.figures.tables import MOST_ROWS, Table, capitalized, p_equals, some
from rtmsi.views import conclusions, onset_panel, signal_panels, tables
from rtmsi.views.assets import references
from rtmsi.views.methods import methods, software
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.report_file import Item, Paragraph, ReportedConclusion, is_drawn, write_report
from rtmsi.views.selection import page_parts, select
from rtmsi.views.status import clock, condensed

BLIND = "This run was blind. rtmsi analyze shows its effects."
_MOST_NAMED = 40
_MOST_UNDECIDED = 3  # that get a figure
_EXPLORATORY = "The folded parts are exploratory: each of their verdicts holds 5% alone, and they do not together."


def _estimate_figure(row: Conclusion) -> Panel | None:
    """For a question whose analysis draws nothing for it."""
    if row.estimate is None or row.estimate_ci is None:
        return None
    scale, unit = (1000, "ms") if row.unit == "s" else (1, row.unit or "share")
    value, low, high = ([scale * number] for number in (row.estimate, *row.estimate_ci))
    data = [points_with_bars([row.question], value, low, high, "Estimate", PALETTE[0])]
    yaxis = axis(f"Estimate ({unit})", rangemode="tozero")
    xaxis = {"type": "category", "showticklabels": False}
    panel = figure(
        row.about, data, xaxis=xaxis, meta={"xaxis": "Question"}, yaxis=yaxis, shapes=[rule("y", 0)], showlegend=False
    )
    return panel | {"note": "The bar is its 95% interval."}


def _take_figure(row: Conclusion, sections: Mapping[str, list[Item]]) -> Panel | None:
    """The first that answers this question leaves its section."""
    for items in sections.values():
        for k, item in enumerate(items):
            if isinstance(item, dict) and is_drawn(item) and item.get("answers") == row.question:
                del items[k]
                return item | {"headline": ""}  # its own verdict is not corrected over the questions
    return _estimate_figure(row)


def _findings(found: Conclusions, sections: Mapping[str, list[Item]]) -> list[Item]:
    tested = [row for row in found.questions if row.p_corrected is not None]
    undecided = [row for row in tested if not row.concluded]
    shown = [*found.drawn[:MOST_ROWS], *undecided[:_MOST_UNDECIDED]]
    items: list[Item] = []
    for row in (*found.drawn, *undecided):
        correction = f", corrected over {len(found.questions)} questions" if len(found.questions) > 1 else ""
        facts = [conclusions.size(row) or "", f"{p_equals(row.p_corrected or 0.0)}{correction}."]
        headline = row.text if row.concluded else f"No verdict on {conclusions.quoted(row)}"
        picture = _take_figure(row, sections) if row in shown else None
        items.append(ReportedConclusion(capitalized(headline), row.concluded, list(filter(None, facts)), picture))
    items.insert(len(found.drawn), conclusions.summary(found))
    items += [text for row in found.questions if row.provisional and (text := conclusions.size(row))]
    return [*items, *conclusions.withheld(found, in_full=True), _EXPLORATORY]


def _write(
    path: Path,
    title: str,
    facts: str,
    found: Conclusions | None,
    warnings: Sequence[Alert],
    sections: Sections,
    paragraphs: Mapping[str, str],
    paradigm: Paradigm | None,
    kept_open: Sequence[str] = (),
) -> None:
    """With no conclusions, the run was blind."""
    further: dict[str, list[Item]] = {
        name: [with_factors(item, paradigm) if isinstance(item, Table) else item for item in items]
        for name, items in sections.items()
    }
    opening = _findings(found, further) if found else [BLIND]
    ending = {
        "Methods": [Paragraph(*part) for part in paragraphs.items()],
        "References": references(" ".join(paragraphs.values())),
    }
    # With nothing to conclude, what is exploratory is all that there is to see.
    folded = [name for name in further if name not in kept_open][not (found and found.questions) :]
    whole = {"Conclusions": opening, "Warnings": warnings, **further, **ending}
    write_report(path, title, whole, facts, folded, paradigm)  # type: ignore[arg-type]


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
    sections: dict[str, list[Table | Panel | Alert | str]] = {}
    for analysis in () if state.run.blind else analyses_of(totals.plan):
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
    sections["Trials"] = [tables.trial_table(totals), tables.rejected_table(totals)]
    sections["Notes"] = [tables.action_table(snapshot)]
    paragraphs = methods(state)
    note = tables.early_stop_note(snapshot)
    # Last, since making a section can raise one.
    warnings = [*[Alert("stopped_early", note)] * bool(note), *condensed(state.warnings, most=3)]
    found = None if state.run.blind else state.conclusions
    _write(path, _title(state), _facts(state), found, warnings, sections, paragraphs, totals.plan.paradigm, ["Notes"])


def short_report(
    path: Path,
    title: str,
    found: Conclusions,
    warnings: Sequence[Alert],
    sections: Sections,
    method: str,
    facts: str = "",
    paradigm: Paradigm | None = None,
) -> None:
    """For a command that has no run to describe."""
    _write(path, title, facts, found, warnings, sections, {"Tests": f"{method} {software()}"}, paradigm, list(sections))


def group_report(
    path: Path,
    people: Sequence[PersonRow],
    found: Sequence[GroupResult],
    drawn: Conclusions,
    warnings: Sequence[Alert],
    paragraphs: Mapping[str, str],
    paradigm: Paradigm | None,
) -> None:
    figures = [figure for part in found for figure in part.figures]
    subjects = [person.subject for person in people if not person.excluded]
    sections: Sections = {
        "Main figures": [figure for part in found for figure in part.main_figures][:MOST_FIGURES],
        "Who counts": [tables.people_table(people)],
        "Group": [*figures[:MOST_FIGURES], *(table for part in found for table in part.tables)],
        "People": [
            *[figure for part in found for figure in part.person_figures][:MOST_FIGURES],
            *(table for part in found for table in part.person_tables),
        ],
    }
    title = f"Group of {len(subjects)}" + (f" · {paradigm.name}" if paradigm else "")
    kept_open = ["Main figures", *["Who counts"] * (len(subjects) < len(people))]
    _write(
        path,
        title,
        f"Subjects {some(subjects, _MOST_NAMED)}",
        drawn,
        warnings,
        sections,
        paragraphs,
        paradigm,
        kept_open,
    )
