"""A report's opening: each primary question with what became of it, and the figure that answers it."""

from collections.abc import Mapping

from rtmsi.analyses.conclusions import Conclusion, Conclusions
from rtmsi.analyses.sentences import absence_sentence
from rtmsi.analyses.size_figures import figure_with_size
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import MOST_ROWS, Table, capitalized, p_value
from rtmsi.views.conclusions import on_what_follows, quoted, size, summary, withheld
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


def _headline(row: Conclusion) -> str:
    if row.concluded:
        return row.text
    return absence_sentence(row.finding) if row.absent else f"No verdict on {quoted(row)}"


def _reported(row: Conclusion, picture: Panel | None) -> ReportedConclusion:
    facts = [absence_sentence(row.finding)] if row.concluded and row.absent else []
    remarks = size(row, is_under_its_headline=True)
    if remarks:
        facts.append(remarks)
    return ReportedConclusion(capitalized(_headline(row)), is_concluded=row.is_answered, facts=facts, figure=picture)


def _undecided_table(undecided: list[Conclusion]) -> Table:
    cells = []
    for row in undecided:
        cells.append([quoted(row), size(row, is_under_its_headline=True) or "–", p_value(row.p_corrected)])
    return Table("No verdict", ("Question", "Result", "Corrected p"), cells)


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

    undecided = [row for row in conclusions.questions if row.p_corrected is not None and not row.is_answered]
    items = reported([row for row in conclusions.questions if row.is_answered], MOST_ROWS)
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
    items.append(on_what_follows(conclusions))
    return items
