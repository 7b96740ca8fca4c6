"""Checks what the functions of a user's analysis return, and converts it to what the views take."""

import json
import math
from collections.abc import Iterable
from dataclasses import is_dataclass, replace
from numbers import Integral, Real
from typing import Any

from rtmsi.analyses.plugin_question import Question, as_finding
from rtmsi.analyses.protocol import GroupResult
from rtmsi.analyses.results import to_json
from rtmsi.analyses.verdict import Finding
from rtmsi.figures.plots import Panel, figure
from rtmsi.figures.tables import Table

_NO_VALUE = "–"


def _cell_text(value: object) -> str:
    if value is None:
        return _NO_VALUE
    if isinstance(value, str):
        return value
    if isinstance(value, Real) and not isinstance(value, Integral):
        return _NO_VALUE if math.isnan(value) else f"{float(value):.4g}"
    return str(value)


def _with_text_cells(table: Table) -> Table:
    rows = []
    for row in table.rows:
        if len(row) != len(table.header):
            raise ValueError(f"each row of the table '{table.title}' needs {len(table.header)} cells")
        rows.append([_cell_text(value) for value in row])
    header = [str(heading) for heading in table.header]
    return Table(str(table.title), header, rows, table.note)


def as_tables(tables: Iterable[Table]) -> list[Table]:
    """Return the tables with text in every cell."""
    return [_with_text_cells(table) for table in tables]


def _as_panel(plotly_figure: Any) -> Panel:
    import plotly.graph_objects as go

    checked = go.Figure(plotly_figure)
    layout = to_json(checked.layout.to_plotly_json())
    layout.pop("template", None)  # the page and the report have their own colours
    title = layout.pop("title", {}).get("text", "")
    traces = [to_json(trace.to_plotly_json()) for trace in checked.data]
    panel = figure(title, traces, **layout)
    json.dumps(panel)  # What cannot be sent must fail here, where the user's analysis gets the blame.
    return panel


def as_panels(plotly_figures: Iterable[Any]) -> list[Panel]:
    return [_as_panel(plotly_figure) for plotly_figure in plotly_figures]


def as_json_rows(returned: Iterable[object] | None) -> list[object] | None:
    if returned is None:
        return None
    rows = list(returned)
    if not all(is_dataclass(row) or isinstance(row, dict) for row in rows):
        raise TypeError("each row for the JSON result must be a dataclass or a dict")
    json.dumps(to_json(rows))  # What cannot be written must fail here too.
    return rows


def as_findings(questions: Iterable[Question]) -> list[Finding]:
    return [as_finding(question) for question in questions]


def as_sentences(returned: str | Iterable[object]) -> list[str]:
    if isinstance(returned, str):
        return [returned]
    return [str(sentence) for sentence in returned]


def as_group_result(returned: GroupResult | None) -> GroupResult | None:
    if returned is None:
        return None
    return replace(
        returned,
        rows={key: as_json_rows(rows) or [] for key, rows in returned.rows.items()},
        tables=as_tables(returned.tables),
        figures=as_panels(returned.figures),
        findings=as_findings(returned.questions),
    )
