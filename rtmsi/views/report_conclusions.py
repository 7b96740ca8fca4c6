"""A report's opening: each primary question with what became of it, and the figure that answers it."""

from collections.abc import Mapping

from rtmsi.analyses.conclusions import Conclusion, Conclusions
from rtmsi.analyses.size_figures import figure_with_size
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import MOST_ROWS, Table, capitalized, p_value
from rtmsi.views.conclusions import EXPLORATORY, quoted, size, summary, withheld
from rtmsi.views.report_html import Item, ReportedConclusion, is_drawn

_UNDECIDED = "Undecided questions"
_MOST_UNDECIDED_FIGURES = 3


def _take_figure(row: Conclusion, sections: Mapping[str, list[Item]]) -> Panel | None:
    """Remove from its section the first figure that answers this question, and return it."""
    for items in sections.values():
        for index, item in enumerate(items):
            if isinstance(item, dict) and is_drawn(item) and item.get("answers") == row.question:
                del items[index]
                return item | {"headline": ""}  # its own verdict is not corrected over the questions
    return None


def _figure(row: Conclusion, sections: Mapping[str, list[Item]]) -> Panel | None:
    claim = row.finding.claim if row.concluded else None
    return figure_with_size(row.finding, claim, _take_figure(row, sections))


def _reported(row: Conclusion, picture: Panel | None) -> ReportedConclusion:
    headline = row.text if row.concluded else f"No verdict on {quoted(row)}"
    remarks = size(row)
    facts = [remarks] if remarks else []
    return ReportedConclusion(capitalized(headline), is_concluded=row.concluded, facts=facts, figure=picture)


def _undecided_table(undecided: list[Conclusion]) -> Table:
    cells = [[quoted(row), size(row) or "–", p_value(row.p_corrected)] for row in undecided]
    return Table("No verdict", ("Question", "Size", "Corrected p"), cells)


def conclusions_section(conclusions: Conclusions, sections: dict[str, list[Item]]) -> list[Item]:
    """Return the conclusions, then the undecided questions, then the untested. Their figures leave `sections`.

    Many undecided questions would bury the rest, so they become a table in a last section.
    """

    def reported(rows: list[Conclusion], most_figures: int) -> list[Item]:
        items: list[Item] = []
        for index, row in enumerate(rows):
            picture = _figure(row, sections) if index < most_figures else None
            items.append(_reported(row, picture))
        return items

    undecided = [row for row in conclusions.questions if row.p_corrected is not None and not row.concluded]
    items = reported(conclusions.drawn, MOST_ROWS)
    items.append(summary(conclusions))
    if len(undecided) > MOST_ROWS:
        items.append(f"{len(undecided)} questions got no verdict. They are listed under “{_UNDECIDED}”.")
        sections[_UNDECIDED] = [_undecided_table(undecided)]
    else:
        items += reported(undecided, _MOST_UNDECIDED_FIGURES)
    for row in conclusions.questions:
        if row.provisional:
            items.append(size(row) or "")
    items += withheld(conclusions, in_full=True)
    items.append(EXPLORATORY)
    return items
