"""Each person's value, beside the mean over people."""

from collections.abc import Mapping

import numpy as np

from rtmsi.figures.plots import (
    PALETTE,
    Panel,
    Trace,
    axis,
    faint,
    figure,
    label,
    points_with_bars,
    rule,
    series,
    with_numbers,
)
from rtmsi.stats.groups import mean_with_interval

_SPREAD = 0.25  # of the distance between two columns
_MEAN_ASIDE = 0.25


def people_figure(
    title: str, columns: Mapping[str, Mapping[str, float]], quantity: str, note: str = "", from_zero: bool = True
) -> Panel:
    """`columns` gives each subject's value under the name of each column."""
    data: list[Trace] = []
    rows: list[list[object]] = []
    for k, (name, by_subject) in enumerate(columns.items()):
        known = {subject: value for subject, value in by_subject.items() if np.isfinite(value)}
        hue = PALETTE[k % len(PALETTE)]
        values = list(known.values())
        places = {"x": series(k + np.linspace(-_SPREAD, 0, len(values))), "y": series(values)}
        hover = {
            "hovertext": [label(f"{subject}: {value:.4g}") for subject, value in known.items()],
            "hoverinfo": "text",
        }
        data.append({**places, **hover, "mode": "markers", "marker": {"color": faint(hue, 0.6), "size": 7}})
        mean, (low, high) = mean_with_interval(values)
        data.append(points_with_bars([k + _MEAN_ASIDE], [mean], [low], [high], name, hue))
        rows += [[name, subject, value] for subject, value in known.items()]
    ticks = {"tickvals": list(range(len(columns))), "ticktext": [label(name) for name in columns]}
    xaxis = {**ticks, "range": [-0.7, len(columns) - 0.3], "showgrid": False, "zeroline": False}
    panel = figure(title, data, xaxis=xaxis, yaxis=axis(quantity), shapes=[rule("y", 0)] * from_zero, showlegend=False)
    note = f"A dot is a person. Beside them is their mean, with its 95% interval. {note}".strip()
    return with_numbers(panel, ["Of", "Subject", quantity], rows) | {"note": note}
