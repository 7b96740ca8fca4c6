"""Rows of text from a table file, however it was saved."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rtmsi import limits
from rtmsi.errors import RtmsiError

_SEPARATORS = "\t;,|"


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def splittings(path: Path, text: str) -> Iterator[list[Row]]:
    """The text split by each separator in turn. The caller knows the right one."""
    lines = text.split("\n")
    # A spreadsheet that expected another separator puts each line into one cell, and saves that in quotes.
    if all(re.fullmatch(r'"([^"]|"")*";*', line) for line in lines if line):
        text = "\n".join(line.rstrip(";")[1:-1].replace('""', '"') for line in lines)
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows, line = [], 1
        try:
            for cells in reader:
                rows.append(Row(line, [clean(cell) for cell in cells]))
                line = reader.line_num + 1
        except csv.Error as error:
            raise RtmsiError(f"{path}, line {line}: {error}. Look for a quotation mark that is never closed.") from None
        yield rows
    yield [Row(number, [clean(cell) for cell in line.split()]) for number, line in enumerate(lines, 1)]


def clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return re.sub(r"[\ufeff\u200b]", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-").strip()


def is_workbook(path: Path) -> bool:
    return path.is_file() and zipfile.is_zipfile(path)


def marked(value: object) -> str:
    """A cell that was stored with its type. With an exponent, 1.234 cannot be taken for a thousands separator."""
    if isinstance(value, float) and "e" not in repr(value):
        return f"{value!r}e0"
    return "" if value is None else clean(str(value))


def unmarked(cell: str) -> str:
    return re.sub(r"^(-?\d+\.\d+)e0$", r"\1", cell)


def _workbook_cell(value: object, formula: object) -> str:
    """A formula whose value was never stored stays as it is, unless it can give an empty text."""
    return marked(formula if value is None and '""' not in str(formula) else value)


def _rows(path: Path, stored: Any, typed: Any) -> list[Row]:
    """`typed` is the same sheet with formulas in place of their values."""
    for sheet in (stored, typed):
        sheet.reset_dimensions()  # one formatted cell in the far corner would make every row 16,384 wide
    rows, cells = [], 0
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


def column_key(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def as_text(cell: object) -> object:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
