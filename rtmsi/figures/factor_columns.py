"""A column for each factor, in any table whose rows are conditions."""

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.tables import Table, level_in_words

_OF_CONDITIONS = ("Condition", "Conditions", "Pair")


def with_factors(table: Table, paradigm: Paradigm | None) -> Table:
    place = next((k for k, name in enumerate(table.header) if name in _OF_CONDITIONS), None)
    if not paradigm or place is None:
        return table
    # Of a race's three conditions, the redundant one comes last.
    levels = [paradigm.levels(row[place].rpartition(" / ")[2]) for row in table.rows]
    units = {name: factor.unit for name, factor in paradigm.factors.items() if any(name in of_row for of_row in levels)}
    rows = []
    for row, of_row in zip(table.rows, levels, strict=True):
        cells = [level_in_words(of_row[name], unit) if name in of_row else "–" for name, unit in units.items()]
        rows.append([*row[: place + 1], *cells, *row[place + 1 :]])
    return table._replace(header=(*table.header[: place + 1], *units, *table.header[place + 1 :]), rows=rows)
