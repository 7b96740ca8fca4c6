"""Excel workbooks."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

from rtmsi import limits
from rtmsi.design.sheets.rows import Row, TableFormat, marked
from rtmsi.errors import RtmsiError


def is_workbook(path: Path) -> bool:
    return path.is_file() and zipfile.is_zipfile(path)


def _workbook_cell(value: object, formula: object) -> str:
    """A formula whose value was never stored stays as it is, unless it can give an empty text."""
    return marked(formula if value is None and '""' not in str(formula) else value)


def _rows(path: Path, stored: Any, typed: Any) -> list[Row]:
    """`typed` is the same sheet with formulas in place of their values."""
    for sheet in (stored, typed):
        sheet.reset_dimensions()  # one formatted cell in the far corner would make every row 16,384 wide
    rows = []
    cells = 0
    for number, (values, formulas) in enumerate(zip(stored.values, typed.values, strict=True), 1):
        limits.within(
            cells := cells + len(values), limits.TABLE_CELLS, f"{path}: cells", "Copy the trials to a new sheet."
        )
        if any(formula is not None for formula in formulas):
            rows.append(Row(number, list(map(_workbook_cell, values, formulas))))
    return rows


def sheets(path: Path) -> list[list[Row]]:
    import openpyxl

    try:
        with path.open("rb") as first, path.open("rb") as second, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            stored = openpyxl.load_workbook(first, read_only=True, data_only=True)
            typed = openpyxl.load_workbook(second, read_only=True)
            found = [_rows(path, *both) for both in zip(stored.worksheets, typed.worksheets, strict=True)]
    except RtmsiError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise RtmsiError(f"{path}: this workbook cannot be read ({error}). Save it as .xlsx or .csv.") from None
    if not any(found):
        raise RtmsiError(f"{path}: no cell can be read. If it is Strict Open XML, save it as a plain Excel Workbook.")
    return found


def _readings(path: Path) -> list[list[Row]] | None:
    return sheets(path) if is_workbook(path) else None


FORMAT = TableFormat((".xlsx",), _readings)
