"""Channels on a head seen from above, or in a grid where their positions are unknown."""

import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtmsi.arrays import Complexes, Floats
from rtmsi.engine.layout import Layout
from rtmsi.figures.plots import MUTED, Panel, Trace, color_bar, figure, label, line, series, with_numbers
from rtmsi.stats.sphere import fit_sphere
from rtmsi.streams.channels import positions
from rtmsi.streams.chunks import Channel

_MOST_LABELS = 10
_LONGEST_PHASOR = 0.3  # of the head's radius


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


def _on_grids(labels: Sequence[str], grids: Mapping[str, int]) -> Floats | None:
    """Each grid or strip as it lies, side by side. None unless every channel is on one."""
    matches = [re.fullmatch(r"(.*?) ?(\d+)", name) for name in labels]
    contacts = [(match[1], int(match[2]) - 1) for match in matches if match and match[1] in grids]
    if len(contacts) < len(labels):
        return None
    lefts = dict(zip(grids, np.cumsum([0, *(columns + 1 for columns in grids.values())]), strict=False))
    flat = np.array([(lefts[prefix] + k % grids[prefix], -(k // grids[prefix])) for prefix, k in contacts], dtype=float)
    flat -= (flat.max(axis=0) + flat.min(axis=0)) / 2
    return np.asarray(flat * 2.1 / (np.ptp(flat[:, 1]) + 1.5))


def places_of(layout: Layout) -> tuple[Floats, bool]:
    on_grids = _on_grids(layout.names, layout.grids)
    return flat_positions(tuple(layout.channels)) if on_grids is None else (on_grids, False)


def phasor_figure(title: str, layout: Layout, z: Complexes, hue: str, chosen: int | None) -> Panel:
    """Each channel's coefficient as a line, whose length is its amplitude and whose direction is its phase."""
    like = chosen if chosen is not None else int(np.abs(np.nan_to_num(z)).argmax())
    alike = layout.of_same_kind(like)
    z = np.nan_to_num(z) * alike
    feet, _ = places_of(layout)
    longest = min(1.5 / len(z) ** 0.5, _LONGEST_PHASOR)
    tips = feet + np.column_stack([z.real, z.imag]) * longest / (np.abs(z).max() or 1)
    x, y = np.stack([feet, tips, np.full(feet.shape, np.nan)], axis=1).reshape(-1, 2).T
    unit = layout.units[like]
    hover = [f"{abs(value):.3g} {unit} at {np.degrees(np.angle(value)):.0f}°" for value in z]
    data = [
        line(x, y, "", hue) | {"hoverinfo": "skip"},
        dots(layout, range(len(z)), hover, chosen, color=MUTED, size=4),
    ]
    rows = [(layout.names[k], float(abs(z[k])), float(np.degrees(np.angle(z[k])))) for k in np.flatnonzero(alike)]
    panel = with_numbers(head_figure(title, layout, data), ["Channel", f"Amplitude ({unit})", "Phase (°)"], rows)
    return panel | {"note": f"The longest line is {np.abs(z).max():.3g} {unit}."}


def dots(layout: Layout, rows: Sequence[int], hover: Sequence[str], chosen: int | None, **marker: Any) -> Trace:
    """These channels as markers that select their channel when clicked."""
    names = layout.names
    flat, _ = places_of(layout)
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
    flat, on_head = places_of(layout)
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
