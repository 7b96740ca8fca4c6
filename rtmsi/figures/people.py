"""Each person's value, beside the mean over people."""

from collections.abc import Mapping

import numpy as np

from rtmsi.figures.colors import color, faint
from rtmsi.figures.plots import Panel, Trace, axis, figure, label, points_with_bars, rule, series, with_numbers
from rtmsi.stats.groups import mean_with_interval

# Both are shares of the distance between two columns. People spread to the left, and their mean is to the right.
_SPREAD = 0.25
_MEAN_ASIDE = 0.25
_NOTE = "A dot is a person. Beside them is their mean, with its 95% interval."


def _dots(column: int, by_subject: Mapping[str, float], hue: str) -> Trace:
    return {
        "x": series(column + np.linspace(-_SPREAD, 0, len(by_subject))),
        "y": series(list(by_subject.values())),
        "hovertext": [label(f"{subject}: {value:.4g}") for subject, value in by_subject.items()],
        "hoverinfo": "text",
        "mode": "markers",
        "marker": {"color": faint(hue, 0.6), "size": 7},
    }


def people_figure(
    title: str,
    columns: Mapping[str, Mapping[str, float]],
    quantity: str,
    note: str = "",
    from_zero: bool = True,
    conditions: Mapping[str, str] | None = None,
) -> Panel:
    """Draw a dot for each person, and their mean. `columns` gives each subject's value under each column's name.

    Where a column's name says more than its condition, `conditions` gives the condition whose colour it has.
    """
    conditions = conditions or {}
    data: list[Trace] = []
    rows: list[list[object]] = []
    for column, (name, by_subject) in enumerate(columns.items()):
        finite = {subject: value for subject, value in by_subject.items() if np.isfinite(value)}
        hue = color(conditions.get(name, name))
        mean, (low, high) = mean_with_interval(list(finite.values()))
        data.append(_dots(column, finite, hue))
        data.append(points_with_bars([column + _MEAN_ASIDE], [mean], [low], [high], name, hue))
        rows += [[name, subject, value] for subject, value in finite.items()]

    xaxis = {
        "tickvals": list(range(len(columns))),
        "ticktext": [label(name) for name in columns],
        "range": [-0.7, len(columns) - 0.3],
        "showgrid": False,
        "zeroline": False,
    }
    shapes = [rule("y", 0)] if from_zero else []
    panel = figure(title, data, xaxis=xaxis, yaxis=axis(quantity), shapes=shapes, showlegend=False)
    panel = with_numbers(panel, ["Of", "Subject", quantity], rows)
    return panel | {"note": f"{_NOTE} {note}".strip()}
