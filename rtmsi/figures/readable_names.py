"""A swept condition like AV_-0.033 as people read it: AV (−33 ms)."""

import re
from typing import Any

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import Highlight, Table, level_in_words

# These parts of a panel are saved or matched against other names, and keep the names that the JSON result has.
_DATA_KEYS = ("numbers", "answers", "customdata", "z")


def _labels(paradigm: Paradigm) -> dict[str, str]:
    """Return the label of each swept condition, by its name."""
    labels = {}
    for name, condition in paradigm.conditions.items():
        if not condition.base or not condition.levels:
            continue
        levels = []
        for factor, level in condition.levels.items():
            text = level_in_words(level, paradigm.factors[factor].unit)
            levels.append(re.sub("^-", "−", text))
        labels[name] = f"{condition.base} ({', '.join(levels)})"
    return labels


class ReadableNames:
    """Puts its label in place of a swept condition's name, wherever that whole name stands."""

    def __init__(self, paradigm: Paradigm | None) -> None:
        self._labels = _labels(paradigm) if paradigm else {}
        longest_first = sorted(self._labels, key=len, reverse=True)
        any_name = "|".join(map(re.escape, longest_first))
        # A name must not be a part of a longer one, as AV_0 is of AV_0.05.
        self._whole_name = re.compile(rf"(?<![\w-])(?:{any_name})(?![\w-]|\.\d)")

    def in_text(self, text: str) -> str:
        if not self._labels:
            return text
        return self._whole_name.sub(lambda match: self._labels[match[0]], text)

    def in_table(self, table: Table) -> Table:
        rows = [[self._in_cell(cell) for cell in row] for row in table.rows]
        header = [self.in_text(name) for name in table.header]
        return Table(self.in_text(table.title), header, rows, self.in_text(table.note))

    def _in_cell(self, cell: str) -> str:
        text = self.in_text(cell)
        return type(cell)(text) if isinstance(cell, Highlight) else text

    def in_panel(self, panel: Panel) -> Panel:
        """Rename within a figure or a table."""
        if not self._labels or ("figure" not in panel and "table" not in panel):
            return panel
        return dict(self._in_value(panel))

    def _in_value(self, value: Any) -> Any:
        if isinstance(value, str):
            return self.in_text(value)
        if isinstance(value, dict):
            return {key: part if key in _DATA_KEYS else self._in_value(part) for key, part in value.items()}
        # Lists of numbers are long, and are passed over by their first element.
        if isinstance(value, list | tuple) and value and isinstance(value[0], str | dict | list | tuple):
            return [self._in_value(part) for part in value]
        return value
