"""A report's pictures as Plotly's own objects, for notebooks and scripts."""

import copy
import html
import math
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from rtmsi.figures.colors import MUTED
from rtmsi.figures.journal import (
    COLUMNS,
    GRADE_COLORS,
    LAYOUT,
    LETTER_WIDTH,
    PX_PER_MM,
    TITLE_PX,
    TYPE_PX,
    X_TICK_SHARE,
    X_TITLE_SHARE,
)
from rtmsi.figures.plots import Panel, Trace, label

# The room that Plotly gives to these, in pixels.
_LEGEND_MARK = 45
_LEGEND_ROW = 19
_X_AXIS_LABELS = 50


def _electrode_figure(electrodes: Mapping[str, Any]) -> dict[str, Any]:
    """Draw the map of electrodes, which the page draws without Plotly."""
    data = []
    for grade, (fill, _) in GRADE_COLORS.items():
        dots = [dot for dot in electrodes["dots"] if dot["grade"] == grade]
        if not dots:
            continue
        counts = [text for of_grade, text in electrodes["legend"] if of_grade == grade]
        places = {"x": [dot["x"] for dot in dots], "y": [dot["y"] for dot in dots]}
        labels = [label(dot["label"]) for dot in dots]
        style = {"mode": "markers+text", "marker": {"color": fill, "size": 20}, "cliponaxis": False}
        data.append({"name": label(", ".join(counts)), "text": labels, **places, **style})
    skull = {"type": "circle", "x0": -1, "y0": -1, "x1": 1, "y1": 1, "line": {"color": MUTED}, "layer": "below"}
    layout = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "shapes": [skull] if electrodes["on_head"] else [],
    }
    return {"data": data, "layout": layout}


def _wrapped(text: str, room_px: float, type_px: float) -> str:
    """Break a label between its words, into lines that fit this room."""
    letters = int(room_px / (LETTER_WIDTH * type_px))
    return "<br>".join(textwrap.wrap(text, letters, break_long_words=False))


def _legend_height(names: Sequence[str], width: float) -> float:
    """Estimate a legend's height in pixels. Plotly sets it in one row, or else in columns as wide as the widest."""
    if not names:
        return 0
    widths = []
    most_lines = 1
    for name in names:
        lines = html.unescape(name).split("<br>")
        widths.append(_LEGEND_MARK + LETTER_WIDTH * TYPE_PX * max(map(len, lines)))
        most_lines = max(most_lines, len(lines))
    in_a_row = len(names) if sum(widths) <= width else max(width // max(widths), 1)
    return math.ceil(len(names) / in_a_row) * most_lines * _LEGEND_ROW


def _upright_titles(data: Sequence[Trace], layout: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the titles of the y axis and of any colour bars."""
    owners = [layout.get("yaxis", {})]
    for trace in data:
        owners.append(trace.get("colorbar", {}))
        owners.append(trace.get("marker", {}).get("colorbar", {}))
    return [owner["title"] for owner in owners if "text" in owner.get("title", {})]


def _wrap_x_labels(xaxis: dict[str, Any], width: float) -> None:
    if "text" in xaxis.get("title", {}):
        xaxis["title"]["text"] = _wrapped(xaxis["title"]["text"], X_TITLE_SHARE * width, TITLE_PX)
    if "ticktext" in xaxis:
        xaxis["ticktext"] = [_wrapped(text, X_TICK_SHARE * width, TYPE_PX) for text in xaxis["ticktext"]]


def _fit_to_column(data: list[Trace], layout: dict[str, Any], column: str) -> None:
    """Give the figure a column's size, and break the labels that would not fit it."""
    width = COLUMNS[column]["width_mm"] * PX_PER_MM
    axes_height = COLUMNS[column]["axes_mm"] * PX_PER_MM
    data[:] = [trace for trace in data if trace.get("visible") != "legendonly"]
    for title in _upright_titles(data, layout):
        title["text"] = _wrapped(title["text"], axes_height, TITLE_PX)
    _wrap_x_labels(layout.get("xaxis", {}), width)
    legend_names = []
    for trace in data:
        if trace["showlegend"]:
            trace["name"] = _wrapped(trace["name"], width - _LEGEND_MARK, TYPE_PX)
            legend_names.append(trace["name"])
    legend_height = _legend_height(legend_names, width)
    layout["width"] = round(width)
    layout["height"] = round(axes_height + _X_AXIS_LABELS + legend_height)
    if legend_height:
        layout["legend"] = {"maxheight": 2 * layout["height"]} | layout.get("legend", {})  # or a long one would scroll


def _fit_to_notebook(layout: dict[str, Any], title: str) -> None:
    """Give the figure its title, and move the legend from there to its side."""
    layout["title"] = {"text": label(title)}
    layout["font"] = {"size": 13}
    layout["margin"] = {"t": 50}
    layout["legend"] = {"orientation": "v", "xref": "paper", "x": 1.02, "yref": "paper", "y": 1}


def plotly_figure(panel: Panel, column: str | None) -> go.Figure:
    """Return a panel's picture on white: for this column of a journal, or with None for a notebook."""
    figure = copy.deepcopy(panel["figure"]) if "figure" in panel else _electrode_figure(panel["electrodes"])
    data = figure["data"]
    layout = figure["layout"]
    has_legend = layout.get("showlegend", True)
    for trace in data:
        trace["showlegend"] = has_legend and bool(trace.get("name")) and trace.get("showlegend", True)
    layout["showlegend"] = any(trace["showlegend"] for trace in data)
    for shape in layout.get("shapes", ()):
        if shape.get("name") == "mask":
            shape |= {"fillcolor": LAYOUT["paper_bgcolor"], "line": {"width": 0}}

    if column:
        _fit_to_column(data, layout, column)
    else:
        _fit_to_notebook(layout, panel["title"])
    # The oldest Plotly that we allow lacks the legend's `maxheight`, and does without it.
    return go.Figure(data, layout | {"template": {"layout": LAYOUT}}, skip_invalid=True)


def figures_by_title(panels: Sequence[Panel], column: str | None) -> dict[str, go.Figure]:
    """Return each picture under its title. A title that comes again gets a number, like "Mean RT (2)"."""
    figures = {}
    times_seen: Counter[str] = Counter()
    for panel in panels:
        title = panel["title"]
        times_seen[title] += 1
        if times_seen[title] > 1:
            title = f"{title} ({times_seen[title]})"
        figures[title] = plotly_figure(panel, column)
    return figures
