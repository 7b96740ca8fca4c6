"""The tables and figures of a user's analysis, on the page and in the report."""

import json
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from rtmsi.analyses.page_parts import PagePart, Select, Slot
from rtmsi.analyses.protocol import Sections
from rtmsi.analyses.results import Results, to_json
from rtmsi.figures.plots import Panel, figure, table_panel, waiting
from rtmsi.figures.tables import Table, capitalized, words

_CELLS = 6  # of a view


def _cell(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        return "–" if value != value else f"{float(value):.4g}"
    return "–" if value is None else value if isinstance(value, str) else str(value)


def as_cells(table: Table) -> Table:
    """With text in every cell."""
    if any(len(row) != len(table.header) for row in table.rows):
        raise ValueError(f"each row of the table '{table.title}' needs {len(table.header)} cells")
    return Table(
        str(table.title), list(map(str, table.header)), [list(map(_cell, row)) for row in table.rows], table.note
    )


def as_figure(made: Any) -> Panel:
    """A Plotly figure, in the colours of the page or the report."""
    import plotly.graph_objects as go

    checked = go.Figure(made)
    layout = to_json(checked.layout.to_plotly_json())
    layout.pop("template", None)
    title = layout.pop("title", {}).get("text", "")
    panel = figure(title, [to_json(trace.to_plotly_json()) for trace in checked.data], **layout)
    json.dumps(panel)
    return panel


class Showing:
    def __init__(
        self, name: str, tables: Callable[[Results], list[Table]], figures: Callable[[Results], list[Panel]]
    ) -> None:
        self._title = capitalized(words(name))
        self._tables = tables
        self._figures = figures
        self._last: tuple[Results, list[Panel]] | None = None

    def _panels(self, results: Results) -> list[Panel]:
        """The page asks several times a second, and they change only with a trial or a test."""
        last = self._last
        if not last or last[0].totals is not results.totals or last[0].tests is not results.tests:
            last = (results, [*self._figures(results), *map(table_panel, self._tables(results))])
            self._last = last
        return last[1] or [waiting(self._title)]

    def page(self, results: Results) -> PagePart:
        def slot(cell: int, panel: Panel) -> Slot:
            return Slot(self._title, cell, lambda *_: panel, tested=True)

        return PagePart([slot(cell, panel) for cell, panel in enumerate(self._panels(results)[:_CELLS])])

    def report(self, results: Results, _: Select) -> Sections:
        return {self._title: [*self._figures(results), *self._tables(results)]}
