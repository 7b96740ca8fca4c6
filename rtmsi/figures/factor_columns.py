"""A column for each factor, beside the conditions in a table."""

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.tables import ConditionsCell, Table, level_in_words

# A table gets factor columns by giving its column of conditions one of these names. So does one of a user's analysis.
_CONDITION_COLUMNS = ("Condition", "Conditions", "Pair")


def _condition_column(table: Table) -> int | None:
    for column, name in enumerate(table.header):
        if name in _CONDITION_COLUMNS:
            return column
    return None


def _condition_in(cell: str) -> str:
    return cell.main if isinstance(cell, ConditionsCell) else cell


def with_factors(table: Table, paradigm: Paradigm | None) -> Table:
    """Return the table with a column for each factor that its conditions have."""
    column = _condition_column(table)
    if not paradigm or column is None:
        return table
    levels_by_row = [paradigm.levels(_condition_in(row[column])) for row in table.rows]
    units = {}
    for name, factor in paradigm.factors.items():
        if any(name in levels for levels in levels_by_row):
            units[name] = factor.unit

    after = column + 1
    rows = []
    for row, levels in zip(table.rows, levels_by_row, strict=True):
        cells = [level_in_words(levels.get(name, "–"), unit) for name, unit in units.items()]
        rows.append([*row[:after], *cells, *row[after:]])
    header = (*table.header[:after], *units, *table.header[after:])
    return table._replace(header=header, rows=rows)
