"""What the functions of the Python API return."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtmsi.errors import RtmsiError, choices

if TYPE_CHECKING:
    import pandas


def _tables(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Sequence[Mapping[str, Any]]]]:
    for key, value in document.items():
        if key == "trials" and isinstance(value, dict):
            yield prefix + key, [{"condition": name, **counts} for name, counts in value.items()]
        elif isinstance(value, dict):
            yield from _tables(value, f"{prefix}{key}.")
        elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
            yield prefix + key, value


def _flat(row: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if isinstance(value, dict):
            yield from ((name if key == "factors" else f"{key}.{name}", item) for name, item in _flat(value))
        elif key.endswith("_ci") and (value is None or not isinstance(value[0], list)):
            yield from zip((f"{key}.low", f"{key}.high"), value or (None, None), strict=True)
        else:
            yield key, value


class Result(dict[str, Any]):
    """The JSON result as a `dict`, which also gives its tables and its report, and shows itself in a notebook.

    A copy that was pickled keeps all but its report.
    """

    _write_report: Callable[[Path], None] | None = None
    _sentences: Sequence[str] = ()

    def table(self, key: str) -> "pandas.DataFrame":
        """One list of the result as a table.

        Parameters
        ----------
        key : str
            Like "questions", "ssr" or "trials". One within another is named like "group.race" or "quality.channels".

        Returns
        -------
        pandas.DataFrame
            A row for each item, a column for each factor, and two for each interval.
        """
        import pandas as pd

        tables = dict(_tables(self))
        rows = tables.get(key) or tables.get(f"group.{key}")
        if rows is None and key not in tables:
            raise RtmsiError(f"This result has no table {key!r}. {choices(str(key), tables, most=len(tables))}")
        return pd.DataFrame([dict(_flat(row)) for row in rows or ()])

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, as `--report` does. It replaces an earlier report, and no other file.

        Parameters
        ----------
        path : path
            Of the HTML file.

        Returns
        -------
        Path
            That file.
        """
        if not isinstance(path, str | os.PathLike):
            raise RtmsiError(f"A report needs the name of a file, like 'report.html'; found {path!r}.")
        if not self._write_report:
            raise RtmsiError("This is a copy of a result, without the data for its figures. Run the analysis again.")
        self._write_report(Path(path))
        return Path(path)

    def __getstate__(self) -> dict[str, Any]:
        return {"_sentences": self._sentences}

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(text)}</p>" for text in self._sentences]
        if self.get("warnings"):
            items = "".join(f"<li>{escape(warning['message'])}</li>" for warning in self["warnings"])
            parts.append(f"<p><b>Warnings</b></p><ul>{items}</ul>")
        tables = {key: rows for key, rows in _tables(self) if rows and key != "warnings"}
        for key in ("plan", "people" if "people" in tables else "trials"):
            if key in tables:
                parts.append(self.table(key).to_html(index=False, na_rep="", max_rows=40, float_format="{:.3g}".format))
        names = ", ".join(f"<code>{escape(key)}</code>" for key in tables)
        return f"{''.join(parts)}<p><code>.table(key)</code> gives {names}. <code>.report(path)</code> writes all.</p>"


def make_result(document: Mapping[str, Any], sentences: Sequence[str], write_report: Callable[[Path], None]) -> Result:
    result = Result(document)
    result._sentences = sentences
    result._write_report = write_report
    return result
