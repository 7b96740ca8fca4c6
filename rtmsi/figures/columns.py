"""The data of a comparison, with a column for each of its sides: single trials, or people."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rtmsi.figures.colors import MUTED, color, faint
from rtmsi.figures.plots import Panel, Trace, axis, figure, label, named, points_with_bars, series, with_numbers
from rtmsi.stats.groups import mean_with_interval

# Both are shares of the distance between two columns. Trials spread to the left, and their mean is to the right.
_TRIALS_SPREAD = (-0.3, 0.1)
_MEAN_ASIDE = 0.25


class TrialColumn(NamedTuple):
    values: Sequence[float]  # of its trials
    mean: float
    interval: tuple[float, float]


def named_axis(count: int) -> dict[str, Any]:
    return {"type": "category", "range": [-0.6, count - 0.4], "showgrid": False}


def trials_figure(title: str, columns: Mapping[str, TrialColumn], quantity: str) -> Panel:
    """Draw a dot for each trial, beside its column's mean."""
    data: list[Trace] = []
    rows: list[list[object]] = []
    for place, (name, column) in enumerate(columns.items()):
        hue = color(name)
        spread = place + np.linspace(*_TRIALS_SPREAD, len(column.values))
        marker = {"color": faint(hue, 0.45), "size": 4}
        data.append({"x": series(spread), "y": series(column.values), "mode": "markers", "marker": marker})
        low, high = column.interval
        data.append(points_with_bars([place + _MEAN_ASIDE], [column.mean], [low], [high], name, hue))
        rows += [[name, "Mean", column.mean], [name, "Lower end", low], [name, "Upper end", high]]
        rows += [[name, "Trial", value] for value in series(column.values)]
    ticks = {"type": "linear", "tickvals": list(range(len(columns))), "ticktext": [label(name) for name in columns]}
    xaxis = named_axis(len(columns)) | ticks | {"zeroline": False}
    panel = figure(title, data, xaxis=xaxis, yaxis=axis(quantity), showlegend=False)
    panel = with_numbers(panel, ["Of", "Kind", quantity], rows)
    return panel | {"note": "A small dot is a trial. Beside them is their mean, with its 95% interval."}


def joined_people_figure(title: str, columns: Mapping[str, Mapping[str, float]], quantity: str) -> Panel:
    """Draw a line for each person, and each column's mean. Every column gives the same subjects' values."""
    ticks = [label(name) for name in columns]
    grey = faint(MUTED, 0.55)
    style = {"mode": "lines+markers", "line": {"color": grey, "width": 1}, "marker": {"color": grey, "size": 4}}
    data = []
    for subject in next(iter(columns.values())):
        values = [by_subject[subject] for by_subject in columns.values()]
        person = {"x": ticks, "y": series(values), "hovertext": label(subject), "hoverinfo": "text+y", **style}
        data.append(named(person, f"Subject {subject}"))
    for tick, (name, by_subject) in zip(ticks, columns.items(), strict=True):
        mean, (low, high) = mean_with_interval(list(by_subject.values()))
        data.append(named(points_with_bars([tick], [mean], [low], [high], name, color(name)), "Mean"))
    saved_as = {"xaxis": "Of"}
    panel = figure(title, data, xaxis=named_axis(len(columns)), yaxis=axis(quantity), showlegend=False, meta=saved_as)
    return panel | {"note": "A grey line is a person. The means have 95% intervals."}
