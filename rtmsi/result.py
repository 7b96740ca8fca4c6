"""What the functions of the Python API return."""

import os
from collections.abc import Callable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rtmsi.errors import RtmsiError, choices

if TYPE_CHECKING:
    import pandas
    import plotly.graph_objects

    from rtmsi.views.report_document import ReportDocument

Rows = Sequence[Mapping[str, Any]]


def _tables(document: Mapping[str, Any], prefix: str = "") -> dict[str, Rows]:
    """Return every list of rows within a result, by its dotted path. The counts of `trials` become rows too."""
    tables: dict[str, Rows] = {}
    for key, value in document.items():
        if key == "trials" and isinstance(value, dict):
            tables[prefix + key] = [{"condition": name, **counts} for name, counts in value.items()]
        elif isinstance(value, dict):
            tables |= _tables(value, f"{prefix}{key}.")
        elif isinstance(value, list) and all(isinstance(row, dict) for row in value):
            tables[prefix + key] = value
    return tables


def _columns(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row with a column for each entry of its dictionaries, and two for each of its intervals."""
    columns = {}
    for key, value in row.items():
        if isinstance(value, dict):
            prefix = "" if key == "factors" else f"{key}."
            for name, entry in _columns(value).items():
                columns[prefix + name] = entry
        elif key.endswith("_ci") and not _is_several_intervals(value):
            low, high = value or (None, None)
            columns[f"{key}.low"] = low
            columns[f"{key}.high"] = high
        else:
            columns[key] = value
    return columns


def _is_several_intervals(value: Sequence[Any] | None) -> bool:
    return value is not None and isinstance(value[0], list)


class Result(dict[str, Any]):
    """The JSON result as a `dict`, which also gives its tables, figures and report, and shows itself in a notebook.

    A copy that was pickled keeps all but its figures and its report.
    """

    _make_report: "Callable[[], ReportDocument] | None" = None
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

        tables = _tables(self)
        # A group's table needs no "group." in front, unless a table of its people has the same name and has rows.
        if not tables.get(key) and f"group.{key}" in tables:
            key = f"group.{key}"
        if key not in tables:
            raise RtmsiError(f"This result has no table {key!r}. {choices(str(key), tables, most=len(tables))}")
        return pd.DataFrame([_columns(row) for row in tables[key]])

    def figures(self, column: Literal["single", "double"] | None = None) -> "dict[str, plotly.graph_objects.Figure]":
        """The report's figures, by their titles and in its order.

        Parameters
        ----------
        column : "single", "double" or None
            Lay them out for a journal's column of 85 or 175 mm, without their titles. Default: for a notebook.

        Returns
        -------
        dict of plotly.graph_objects.Figure
            A title that comes again gets a number, like "Mean RT (2)".
        """
        from rtmsi.figures.plotly_figures import figures_by_title

        if column not in (None, "single", "double"):
            raise RtmsiError(f"column must be 'single', 'double' or None; found {column!r}.")
        return figures_by_title(self._document().pictures(), column)

    def methods(self) -> dict[str, str]:
        """The report's methods, which are written from what ran.

        Returns
        -------
        dict of str
            Each paragraph by its title, like "Preprocessing" or "Tests", and then the "References" that they cite.
        """
        return self._document().methods()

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
        self._document().write(Path(path))
        return Path(path)

    def _document(self) -> "ReportDocument":
        if not self._make_report:
            raise RtmsiError("This is a copy of a result, without the data for its figures. Run the analysis again.")
        return self._make_report()

    def __getstate__(self) -> dict[str, Any]:
        return {"_sentences": self._sentences}

    def _repr_html_(self) -> str:
        parts = [f"<p>{escape(text)}</p>" for text in self._sentences]
        if self.get("warnings"):
            items = "".join(f"<li>{escape(warning['message'])}</li>" for warning in self["warnings"])
            parts.append(f"<p><b>Warnings</b></p><ul>{items}</ul>")
        table_keys = [key for key, rows in _tables(self).items() if rows and key != "warnings"]
        overview_key = "people" if "people" in table_keys else "trials"
        for key in ("plan", overview_key):
            if key in table_keys:
                table = self.table(key)
                parts.append(table.to_html(index=False, na_rep="", max_rows=40, float_format="{:.3g}".format))
        names = ", ".join(f"<code>{escape(key)}</code>" for key in table_keys)
        further = "<code>.figures()</code> gives the figures, and <code>.report(path)</code> writes all."
        parts.append(f"<p><code>.table(key)</code> gives {names}. {further}</p>")
        return "".join(parts)


def make_result(
    document: Mapping[str, Any], sentences: Sequence[str], make_report: "Callable[[], ReportDocument]"
) -> Result:
    """Return a result that shows these sentences in a notebook, and makes its report with this function."""
    result = Result(document)
    result._sentences = sentences
    result._make_report = make_report
    return result
