"""Rows of text from a table file, however it was saved."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rtmsi.design.toml_files import read_text
from rtmsi.errors import RtmsiError


class Row(NamedTuple):
    line: int
    cells: list[str]


def readings(path: Path) -> Iterator[list[Row]]:
    """The ways in which the file might be read: by each separator, or each sheet. The caller knows the right one."""
    if path.is_file() and zipfile.is_zipfile(path):
        yield from _sheets(path)
        return
    if path.suffix.lower() in (".xls", ".xdf"):
        raise RtmsiError(
            f"{path}: this is no table that can be read. Save it as .xlsx or .csv; for a recording, use rtmsi analyze."
        )
    text = read_text(path)
    for separator in ("\t", ";", ",", "|"):
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows, line = [], 1
        try:
            for cells in reader:
                rows.append(Row(line, [_clean(cell) for cell in cells]))
                line = reader.line_num + 1
        except csv.Error as error:
            raise RtmsiError(f"{path}, line {line}: {error}. Look for a quotation mark that is never closed.") from None
        yield rows
    yield [Row(number, [_clean(cell) for cell in line.split()]) for number, line in enumerate(text.split("\n"), 1)]


def _clean(cell: str) -> str:
    return re.sub(r"[\ufeff\u200b]", "", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-").strip()


def _sheets(path: Path) -> Iterator[list[Row]]:
    import openpyxl

    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except Exception as error:  # a damaged workbook fails in many ways
        raise RtmsiError(f"{path}: this workbook cannot be read ({error}). Save it as .xlsx or .csv.") from None

    def text(value: object) -> str:
        # With an exponent, 1.234 cannot be taken for a thousands separator.
        return (
            ""
            if value is None
            else f"{value!r}e0"
            if isinstance(value, float) and "e" not in repr(value)
            else _clean(str(value))
        )

    for sheet in sheets:
        yield [Row(number, [text(value) for value in row]) for number, row in enumerate(sheet, 1)]


def column_key(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def as_text(cell: object) -> object:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
