"""MATLAB's files, as Psychtoolbox scripts save their trials: vectors of one length, a struct, or a matrix."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtmsi.design.sheets.rows import Row, TableFormat, marked
from rtmsi.errors import RtmsiError

_FEWEST_ROWS = 3
WRITE_A_TABLE = "In MATLAB, put the trials into a table, and save it with writetable(T, 'trials.csv')."


def _cell(value: Any) -> str:
    value = np.asarray(value, dtype=object)
    if value.size != 1:
        return ""
    item = np.asarray(value.item()).item()
    return marked(int(item) if isinstance(item, float) and item.is_integer() else item).replace("nane0", "")


def _tables(variables: Mapping[str, Any]) -> Iterator[list[Row]]:
    """One for each length of vector, of each struct within, and of each matrix."""
    by_length: dict[int, dict[str, list[str]]] = {}
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _tables(value)
        elif isinstance(value, np.ndarray) and value.ndim == 2:
            lines = value if value.shape[0] >= value.shape[1] else value.T
            yield [Row(k, list(map(_cell, line))) for k, line in enumerate(lines, 1)]
        elif (isinstance(value, list) or np.ndim(value) == 1) and len(value) >= _FEWEST_ROWS:
            by_length.setdefault(len(value), {})[name] = list(map(_cell, value))
    for columns in by_length.values():
        rows = zip(*columns.values(), strict=True)
        yield [Row(1, list(columns)), *(Row(k, list(cells)) for k, cells in enumerate(rows, 1))]


def _readings(path: Path) -> list[list[Row]] | None:
    if path.suffix.lower() != ".mat" or not path.is_file():
        return None
    from pymatreader import read_mat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MATLAB's own objects, which are not read
            found = list(_tables(read_mat(path)))
    except Exception as error:  # a damaged file fails in many ways
        raise RtmsiError(f"{path}: cannot be read ({error}). {WRITE_A_TABLE}") from None
    if not any(len(rows) > _FEWEST_ROWS for rows in found):
        raise RtmsiError(f"{path} holds no vectors or matrix that can be read. {WRITE_A_TABLE}")
    return found


FORMAT = TableFormat((".mat",), _readings)
