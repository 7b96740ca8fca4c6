"""Where a view's panels go. They ask for cells of three columns and two rows, and grow into those that stay free."""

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
        return {(self.row + down, self.column + across) for down in range(self.rows) for across in range(self.columns)}

    @property
    def css(self) -> str:
        return f"{self.row + 1} / {self.column + 1} / span {self.rows} / span {self.columns}"


def asked_by(slot: Slot) -> Area:
    return Area(*divmod(slot.cell, _COLUMNS), slot.rows, slot.columns)


def _shared_by_rows(areas: Sequence[Area]) -> list[Area]:
    """Each row is shared out among its panels, and a single row gets the whole height."""
    is_single = len({area.row for area in areas}) == 1
    shared = []
    for area in areas:
        beside = [other for other in areas if other.row == area.row]
        share = _HALVES * _COLUMNS // sum(other.columns for other in beside)
        before = sum(other.columns for other in beside if other.column < area.column)
        row, rows = (0, _ROWS) if is_single else (area.row, 1)
        shared.append(Area(row, share * before, rows, share * area.columns))
    return shared


def _grown(area: Area, free: set[tuple[int, int]]) -> Area:
    row, column, rows, columns = area
    steps = [
        Area(row, column, rows, columns + 1),
        Area(row, column - 1, rows, columns + 1),
        Area(row, column, rows + 1, columns),
        Area(row - 1, column, rows + 1, columns),
    ]
    larger = next((step for step in steps if step.cells - area.cells <= free), None)
    return _grown(larger, free) if larger else area


def filled(areas: Sequence[Area]) -> list[Area]:
    """The areas on the page's own grid, with no cell left empty."""
    if all(area.rows == 1 for area in areas):
        return _shared_by_rows(areas)
    free = Area(0, 0, _ROWS, _COLUMNS).cells.difference(*(area.cells for area in areas))
    grown = []
    for area in areas:
        grown.append(_grown(area, free))
        free -= grown[-1].cells
    return [area._replace(column=_HALVES * area.column, columns=_HALVES * area.columns) for area in grown]
