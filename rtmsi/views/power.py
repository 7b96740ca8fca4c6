"""The result of `rtmsi plan`, as a table and as figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from rtmsi.criteria import POWER
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Panel, axis, figure, line, rule
from rtmsi.figures.tables import Table, number, roughly
from rtmsi.figures.verdict_words import reason_heading, reasons_note
from rtmsi.provenance.record import ProvenanceRecord
from rtmsi.reasons import Cause, Reason
from rtmsi.views.provenance import PROVENANCE, folded_provenance, provenance_section
from rtmsi.views.report_document import ReportDocument
from rtmsi.views.report_html import Item

_Row = Mapping[str, Any]  # of `plan` in the JSON result
_HEADER = ("Question", "Effect", "Trials", "People", "Minutes", "Power")
_NOTE = (
    "Power is the chance of a conclusion. Trials are of the most frequent condition. "
    "Minutes are of one run, without breaks."
)


def _reason_of(row: _Row) -> Reason | None:
    """Return why the row has no power. JSON holds the reason as its code and as `str(reason)`."""
    if not row["reason_code"]:
        return None
    cause = Cause[row["reason_code"].upper()]
    return Reason(cause, row["reason"].removeprefix(f"{cause.heading}: "))


def _cells(row: _Row) -> list[str]:
    effect = "–" if row["effect"] is None else roughly(row["effect"], row["unit"] or "")
    reason = _reason_of(row)
    power = reason_heading(reason) if reason else f"{row['power']:.0%}"
    return [row["title"], effect, number(row["trials"]), number(row["people"]), number(row["minutes"]), power]


def power_table(result: Mapping[str, Any]) -> Table:
    rows = result["plan"]
    reasons = reasons_note(_reason_of(row) for row in rows)
    note = " ".join([_NOTE, *result["assumptions"], reasons]).strip()
    return Table("Power", _HEADER, [_cells(row) for row in rows], note)


def _power_figure(title: str, rows: Sequence[_Row]) -> Panel:
    """Draw power against trials, with a line for each number of people."""
    points_by_people: dict[int, list[tuple[int, float]]] = {}
    for row in rows:
        points_by_people.setdefault(row["people"], []).append((row["trials"], 100 * row["power"]))
    data = []
    for people, points in points_by_people.items():
        trials, percents = zip(*sorted(points), strict=True)
        name = "One person" if people == 1 else f"{people} people"
        data.append(line(trials, percents, name, color(name)) | {"mode": "lines+markers"})
    xaxis = axis("Trials of a condition (count)")
    yaxis = axis("Power (%)", range=[0, 103])
    return figure(title, data, shapes=[rule("y", 100 * POWER)], showlegend=True, xaxis=xaxis, yaxis=yaxis)


def power_figures(result: Mapping[str, Any]) -> list[Panel]:
    """Return a figure for each question that has a power."""
    rows_by_title: dict[str, list[_Row]] = {}
    for row in result["plan"]:
        if row["power"] is not None:
            rows_by_title.setdefault(row["title"], []).append(row)
    return [_power_figure(title, rows) for title, rows in rows_by_title.items()]


def plan_report(paradigm: str, result: Mapping[str, Any], provenance: ProvenanceRecord) -> ReportDocument:
    sections: dict[str, list[Item]] = {
        "Answer": result["answer"],
        "Power": [*power_figures(result), power_table(result)],
        PROVENANCE: provenance_section(provenance),
    }
    return ReportDocument(title=f"Plan · {paradigm}", sections=sections, folded=folded_provenance(provenance))
