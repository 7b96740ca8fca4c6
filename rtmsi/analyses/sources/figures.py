"""The figures that a person's sources and a group's share."""

import numpy as np

from rtmsi.analyses.sources.head_model import DIRECTIONS, HeadModel
from rtmsi.arrays import Bools, Floats
from rtmsi.figures.plots import TIME, Panel, Trace, axis, figure, rule, series


def share_figure(title: str, courses: list[Trace]) -> Panel:
    """Draw the per cent of nodes that have a lasting effect, over time."""
    yaxis = axis("Nodes (%)", rangemode="tozero")
    return figure(title, courses, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)])


def _markers(points: Floats, **style: object) -> Trace:
    marker = {"color": "#000", **style}
    return {"x": series(points[:, 0]), "y": series(points[:, 1]), "mode": "markers", "marker": marker}


def _heatmap(points: Floats, spacing: float, values: Floats, is_shown: Bools) -> Trace:
    """Return an image that spans all these points of a plane, with a pixel for each that is shown."""
    corner = points.min(axis=0)
    columns, rows = np.rint((points - corner) / spacing).astype(int).T
    x = corner[0] + spacing * np.arange(columns.max() + 1)
    y = corner[1] + spacing * np.arange(rows.max() + 1)
    image = np.full((len(y), len(x)), np.nan)
    image[rows[is_shown], columns[is_shown]] = values[is_shown]
    return {"type": "heatmap", "x": series(x), "y": series(y), "z": series(image)}


def _axis_title(dimension: int) -> str:
    negative, positive = DIRECTIONS[dimension]
    return f"{negative.capitalize()} to {positive} (mm)"


def slice_figure(
    title: str, model: HeadModel, values: Floats, scale: Trace, node: int, normal: int, dotted: Bools | None = None
) -> Panel:
    """Draw the nodes' `values` in the plane through `node` that is at right angles to the axis `normal`."""
    across, up = (dimension for dimension in range(3) if dimension != normal)
    depths = model.nodes[:, normal]
    in_plane = np.abs(depths - depths[node]) < model.spacing / 2
    points = model.nodes[:, [across, up]]
    if dotted is None:
        dotted = np.zeros(len(points), bool)
    data = [
        _heatmap(points, model.spacing, values, in_plane) | scale,
        _markers(points[in_plane & dotted], size=3),
        _markers(points[[node]], size=12, symbol="circle-open"),
    ]
    xaxis = axis(_axis_title(across), showgrid=False, zeroline=False)
    yaxis = axis(_axis_title(up), scaleanchor="x", showgrid=False, zeroline=False)
    return figure(title, data, xaxis=xaxis, yaxis=yaxis, showlegend=False)
