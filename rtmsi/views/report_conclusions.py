"""A report's opening: each primary question with what became of it, and the figure that answers it."""

from collections.abc import Mapping

from rtmsi.analyses.conclusions import Conclusion, Conclusions
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Panel, axis, figure, points_with_bars, rule
from rtmsi.figures.tables import MOST_ROWS, Table, capitalized, p_value
from rtmsi.views.conclusions import EXPLORATORY, quoted, size, summary, withheld
from rtmsi.views.report_html import Item, ReportedConclusion, is_drawn

_UNDECIDED = "Undecided questions"
_MOST_UNDECIDED_FIGURES = 3


def _estimate_figure(row: Conclusion) -> Panel | None:
    """Draw the bare estimate with its interval, for a question whose analysis draws nothing for it."""
    if row.estimate is None or row.estimate_ci is None:
        return None
    if row.unit == "s":
        scale, unit = 1000, "ms"
    else:
        scale, unit = 1, row.unit or "share"
    low, high = row.estimate_ci
    point = points_with_bars(
        [row.question], [scale * row.estimate], [scale * low], [scale * high], "Estimate", color(row.question)
    )
    panel = figure(
        row.finding.about,
        [point],
        xaxis={"type": "category", "showticklabels": False},
        meta={"xaxis": "Question"},
        yaxis=axis(f"Estimate ({unit})", rangemode="tozero"),
        shapes=[rule("y", 0)],
        showlegend=False,
    )
    return panel | {"note": "The bar is its 95% interval."}


def _take_figure(row: Conclusion, sections: Mapping[str, list[Item]]) -> Panel | None:
    """Remove from its section the first figure that answers this question, and return it, or else the bare estimate."""
    for items in sections.values():
        for index, item in enumerate(items):
            if isinstance(item, dict) and is_drawn(item) and item.get("answers") == row.question:
                del items[index]
                return item | {"headline": ""}  # its own verdict is not corrected over the questions
    return _estimate_figure(row)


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
            picture = _take_figure(row, sections) if index < most_figures else None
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
