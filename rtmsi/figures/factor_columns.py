"""Factors as people read them: a column for each in a table, and in words in a figure."""

import functools
import re
from collections.abc import Callable
from typing import Any

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import Table, level_in_words

_OF_CONDITIONS = ("Condition", "Conditions", "Pair")
_AS_THEY_ARE = ("numbers", "answers", "customdata", "z")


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


@functools.lru_cache(maxsize=4)
def _renaming(labels: tuple[tuple[str, str], ...]) -> Callable[[str], str]:
    by_name = dict(labels)
    names = "|".join(map(re.escape, sorted(by_name, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w-])(?:{names})(?![\w-]|\.\d)")
    return lambda text: pattern.sub(lambda found: by_name[found[0]], text)


def readable(paradigm: Paradigm | None) -> Callable[[str], str]:
    """Writes a swept condition like AV_-0.033 as AV (−33 ms), wherever it stands in a text."""
    labels = []
    for name, spec in paradigm.conditions.items() if paradigm else ():
        if paradigm and spec.base and spec.levels:
            levels = (level_in_words(level, paradigm.factors[key].unit) for key, level in spec.levels.items())
            labels.append((name, f"{spec.base} ({', '.join(re.sub('^-', '−', level) for level in levels)})"))
    return _renaming(tuple(labels)) if labels else str


def with_readable_names(panel: Panel, rename: Callable[[str], str], also_tables: bool = False) -> Panel:
    """The numbers that it saves keep the names that the tables have."""

    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: item if key in _AS_THEY_ARE else renamed(item) for key, item in value.items()}
        if isinstance(value, list | tuple) and value and isinstance(value[0], str | dict | list | tuple):
            return [renamed(item) for item in value]
        return rename(value) if isinstance(value, str) else value

    return panel if rename is str or not ("figure" in panel or also_tables) else dict(renamed(panel))
