"""Shows the tables and figures of a user's analysis, in a view of the page and a section of the report."""

from collections.abc import Callable

from rtmsi.analyses.page_parts import PagePart, Select, Slot
from rtmsi.analyses.protocol import Sections
from rtmsi.analyses.results import Results
from rtmsi.figures.plots import Panel, table_panel, waiting
from rtmsi.figures.tables import Table, capitalized, words

_CELLS = 6  # a view has three columns and two rows


class DefaultViews:
    def __init__(
        self, name: str, tables: Callable[[Results], list[Table]], figures: Callable[[Results], list[Panel]]
    ) -> None:
        self._title = capitalized(words(name))
        self._tables = tables
        self._figures = figures
        self._last_drawn: tuple[Results, list[Panel]] | None = None

    def _panels(self, results: Results) -> list[Panel]:
        """Return the figures and tables. The page asks several times a second, so they are kept until data change."""
        if self._last_drawn:
            earlier, panels = self._last_drawn
            if earlier.totals is results.totals and earlier.tests is results.tests:
                return panels
        figures = self._figures(results)
        tables = [table_panel(table) for table in self._tables(results)]
        panels = [*figures, *tables]
        self._last_drawn = (results, panels)
        return panels

    def _slot(self, cell: int, panel: Panel) -> Slot:
        return Slot(view=self._title, cell=cell, draw=lambda *_: panel, tested=True)

    def page(self, results: Results) -> PagePart:
        panels = self._panels(results) or [waiting(self._title)]
        return PagePart([self._slot(cell, panel) for cell, panel in enumerate(panels[:_CELLS])])

    def report(self, results: Results, _: Select) -> Sections:
        return {self._title: [*self._figures(results), *self._tables(results)]}
