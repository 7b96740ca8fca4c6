"""Where a view's panels go. They ask for cells of three columns and two rows, and grow into those that stay free."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from rtmsi.analyses.page_parts import Slot

_COLUMNS, _ROWS = 3, 2
_HALVES = 2  # the page splits each column, so that two panels can share a row evenly


class Area(NamedTuple):
    row: int
    column: int
    rows: int
    columns: int

    @property
    def cells(self) -> set[tuple[int, int]]:
        rows = range(self.row, self.row + self.rows)
        columns = range(self.column, self.column + self.columns)
        return set(itertools.product(rows, columns))

    @property
    def css(self) -> str:
        return f"{self.row + 1} / {self.column + 1} / span {self.rows} / span {self.columns}"


def asked_by(slot: Slot) -> Area:
    row, column = divmod(slot.cell, _COLUMNS)
    return Area(row, column, slot.rows, slot.columns)


def _shared_by_rows(areas: Sequence[Area]) -> list[Area]:
    """Share each row out among its panels, in half columns. A single row gets the whole height."""
    is_single_row = len({area.row for area in areas}) == 1
    shared = []
    for area in areas:
        in_row = [other for other in areas if other.row == area.row]
        halves_per_column = _HALVES * _COLUMNS // sum(other.columns for other in in_row)
        columns_before = sum(other.columns for other in in_row if other.column < area.column)
        widened = area._replace(column=halves_per_column * columns_before, columns=halves_per_column * area.columns)
        if is_single_row:
            widened = widened._replace(row=0, rows=_ROWS)
        shared.append(widened)
    return shared


def _grown(area: Area, free: set[tuple[int, int]]) -> Area:
    """Extend an area as far as the free cells allow, sideways first."""
    rightward = area._replace(columns=area.columns + 1)
    leftward = rightward._replace(column=area.column - 1)
    downward = area._replace(rows=area.rows + 1)
    upward = downward._replace(row=area.row - 1)
    for larger in (rightward, leftward, downward, upward):
        new_cells = larger.cells - area.cells
        if new_cells <= free:
            return _grown(larger, free)
    return area


def filled(areas: Sequence[Area]) -> list[Area]:
    """Return the areas on the page's own grid of half columns, with no cell left empty."""
    if all(area.rows == 1 for area in areas):
        return _shared_by_rows(areas)
    free = Area(row=0, column=0, rows=_ROWS, columns=_COLUMNS).cells
    for area in areas:
        free -= area.cells
    in_halves = []
    for area in areas:
        grown = _grown(area, free)
        free -= grown.cells
        in_halves.append(grown._replace(column=_HALVES * grown.column, columns=_HALVES * grown.columns))
    return in_halves
