"""Channels on a head seen from above, or in a grid where their positions are unknown."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.layout import Layout
from rtmsi.figures.plots import MUTED, Panel, Trace, color_bar, figure, label, series, with_numbers
from rtmsi.stats.sphere import fit_sphere
from rtmsi.streams.channels import positions
from rtmsi.streams.chunks import Channel

_MOST_LABELS = 10


@functools.lru_cache(maxsize=4)
def flat_positions(channels: tuple[Channel, ...]) -> tuple[Floats, bool]:
    """Channels × 2, and whether they lie on a head of radius 1."""
    xyz = positions(channels)
    known = ~np.isnan(xyz[:, 0])
    if known.mean() < 0.5 or len(np.unique(xyz[known], axis=0)) < known.sum() / 4:
        columns = math.ceil(math.sqrt(len(channels) * 1.8))
        row, column = np.divmod(np.arange(len(channels)), columns)
        return np.column_stack([column - (columns - 1) / 2, row.max() / 2 - row]) * 2.1 / (row.max() + 1.5), False
    centre = fit_sphere(xyz[known]).centre if known.sum() >= 12 else np.array([0, 15.0, 40])
    x, y, z = (xyz - centre).T
    polar = np.arctan2(np.hypot(x, y), z)
    flat = np.column_stack([x, y]) * (polar / np.maximum(np.hypot(x, y), 1e-9))[:, None]
    flat *= 0.93 / max(float(np.nanmax(polar)), np.pi / 2)
    column, row = np.divmod(np.arange((~known).sum()), 8)
    flat[~known] = np.column_stack([1.3 + 0.25 * column, 0.9 - 0.25 * row])
    return flat, True


def dots(layout: Layout, rows: Sequence[int], hover: Sequence[str], chosen: int | None, **marker: Any) -> Trace:
    """These channels as markers that select their channel when clicked."""
    names = layout.names
    (flat, _) = flat_positions(tuple(layout.channels))
    return {
        "x": series(flat[list(rows), 0], 3),
        "y": series(flat[list(rows), 1], 3),
        "mode": "markers+text",
        "text": [label(names[k]) if len(names) <= _MOST_LABELS or len(rows) <= 4 or k == chosen else "" for k in rows],
        "textposition": "bottom center",
        "textfont": {"size": 10},
        "hovertext": [label(f"{names[k]}: {hover[k]}") for k in rows],
        "hoverinfo": "text",
        "customdata": [names[k] for k in rows],
        "showlegend": False,
        "cliponaxis": False,
        "marker": {
            "size": float(np.clip(95 / math.sqrt(len(names)), 4, 12)),
            "line": {"width": [3 * (k == chosen) for k in rows], "color": "#7aa7ff"},
            **marker,
        },
    }


def head_figure(title: str, layout: Layout, data: list[Trace], headline: str = "", tone: str = "plain") -> Panel:
    flat, on_head = flat_positions(tuple(layout.channels))
    outline = {"line": {"color": MUTED, "width": 1}, "layer": "below"}
    head = [
        {"type": "circle", "x0": -1, "y0": -1, "x1": 1, "y1": 1, **outline},
        {"type": "path", "path": "M -0.1 0.995 L 0 1.11 L 0.1 0.995", **outline},
    ]
    reach = max(float(np.abs(flat[:, 0]).max()) + 0.15, 1.1)
    return figure(
        title,
        data,
        headline,
        tone,
        xaxis={"visible": False, "range": [-reach, reach], "fixedrange": True},
        yaxis={"visible": False, "range": [-1.12, 1.14], "scaleanchor": "x", "fixedrange": True},
        shapes=head if on_head else [],
        margin={"l": 4, "r": 4, "t": 2, "b": 2},
        showlegend=False,
    )


def value_map(
    title: str,
    layout: Layout,
    values: Floats,
    quantity: str,
    unit: str,
    chosen: int | None,
    signed: bool = False,
    least: float = 0.0,
) -> Panel:
    top = float(np.nanmax(np.abs(values), initial=least)) or 1.0
    scale = (
        {"colorscale": "RdBu", "cmin": -top, "cmax": top}
        if signed
        else {"colorscale": "Viridis", "cmin": 0, "cmax": top}
    )
    heading = f"{quantity} ({unit})"
    bar = color_bar(heading)
    hover = [f"{value:.3g} {unit}" for value in values]
    trace = dots(layout, range(len(values)), hover, chosen, color=series(np.nan_to_num(values)), colorbar=bar, **scale)
    rows = list(zip(layout.names, series(values), strict=True))
    return with_numbers(head_figure(title, layout, [trace]), ["Channel", heading], rows)
