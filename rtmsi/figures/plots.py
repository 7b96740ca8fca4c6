"""Colours, and the building blocks of a figure."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import Table, tone_of

Panel = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito, so that they stay apart for colour-blind readers, on dark and on white.
PALETTE = ("#3d9fe0", "#e69f00", "#19b288", "#cc79a7", "#e0642c", "#8f86e8", "#a3a82e", "#35bfcf")
GOOD, WARN, BAD, MUTED = "#19b288", "#e69f00", "#ef5350", "#8a97a6"
SIGNED = [[0, "#2166ac"], [0.25, "#7fb8d9"], [0.5, "#f7f7f7"], [0.75, "#f09b78"], [1, "#b2182b"]]
TIME, FREQUENCY, RT, PROBABILITY = "Time (ms)", "Frequency (Hz)", "RT (ms)", "Cumulative probability"
MOST_FIGURES = 60  # of one kind in a report
_MOST_BANDS = 3  # more would hide each other


def color(totals: Totals, condition: str) -> str:
    names = list(totals.tallies)
    return PALETTE[names.index(condition) % len(PALETTE)] if condition in names else MUTED


def faint(hex_color: str, opacity: float = 0.2) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(hex_color[1:])))},{opacity})"


def label(text: str) -> str:
    """Plotly reads tags in its text, and names must stay text."""
    return html.escape(text, quote=False)


def series(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Numbers for JSON, short and with null for gaps."""
    array = np.asarray(values, dtype=float)
    finite = np.isfinite(array)
    scale = np.abs(array[finite]).max(initial=0.0)
    rounded = np.round(array, digits - math.ceil(math.log10(scale))) if scale > 1e-100 else array
    return list((rounded if finite.all() else np.where(finite, rounded, None)).tolist())  # type: ignore[call-overload]


def line(x: ArrayLike, y: ArrayLike, name: str, hue: str, width: float = 2, **style: Any) -> Trace:
    trace = {"x": series(x, 7), "y": series(y), "name": label(name), "showlegend": bool(name), "mode": "lines"}
    return {**trace, "line": {"color": hue, "width": width, **style}}


def named(trace: Trace, name: str) -> Trace:
    """With a name for the saved numbers, where the legend has none. An empty name leaves it out of them."""
    return trace | {"meta": label(name)}


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, hue: str, opacity: float = 0.2, **style: Any
) -> list[Trace]:
    lower, upper = (
        named(line(x, y, "", hue, 0, **style), name and f"{name}, {side} edge") | {"hoverinfo": "skip"}
        for y, side in ((low, "lower"), (high, "upper"))
    )
    return [lower, upper | {"fill": "tonexty", "fillcolor": faint(hue, opacity)}]


def points_with_bars(x: Sequence[object], y: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, hue: str) -> Trace:
    above = series(np.subtract(high, y))
    below = series(np.subtract(y, low))
    bars = {"type": "data", "array": above, "arrayminus": below, "color": faint(hue, 0.6), "thickness": 1.2, "width": 3}
    look = {"mode": "markers", "marker": {"color": hue, "size": 8}, "line": {"color": hue, "width": 2}}
    return {"x": list(x), "y": series(y), "name": label(name), "error_y": bars, "cliponaxis": False, **look}


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **options}


def amplitude_axis(unit: str) -> dict[str, Any]:
    return axis(f"Amplitude ({unit})")


def color_bar(quantity: str) -> dict[str, Any]:
    return {"thickness": 10, "outlinewidth": 0, "xpad": 4, "title": {"text": label(quantity), "side": "right"}}


def rule(direction: str, at: float, text: str = "") -> dict[str, Any]:
    """A dotted line across the plot, at this `x` or `y`."""
    other = "y" if direction == "x" else "x"
    shape = {
        "type": "line",
        f"{direction}0": at,
        f"{direction}1": at,
        f"{other}0": 0,
        f"{other}1": 1,
        f"{other}ref": "paper",
    }
    note = {"label": {"text": text, "textposition": "start", "yanchor": "bottom", "font": {"size": 11}}} if text else {}
    return {**shape, "line": {"color": MUTED, "width": 1, "dash": "dot"}, **note}


def figure(title: str, data: list[Trace], headline: str = "", tone: str = "plain", **layout: Any) -> Panel:
    return {"title": title, "headline": headline, "tone": tone, "figure": {"data": data, "layout": layout}}


def with_numbers(panel: Panel, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Panel:
    """With the table that is saved as its numbers, where those are not simply the points that it draws."""
    cells = [[None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row] for row in rows]
    return panel | {"numbers": {"header": list(header), "rows": cells}}


def answering(panel: Panel, question: str) -> Panel:
    """A report shows it beside this question, if that is a primary one."""
    return panel | {"answers": question}


def _differing(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    return {key: one.get(key) for key in one.keys() | other.keys() if one.get(key) != other.get(key)}


def with_places(panel: Panel, here: str, others: Mapping[str, Panel]) -> Panel:
    """A report's reader can turn it to other channels or regions. Only what differs there is stored."""
    if "figure" not in panel:
        return panel
    base = panel["figure"]
    places = {}
    for name, other in others.items():
        if "figure" in other and len(other["figure"]["data"]) == len(base["data"]):
            places[name] = {
                "panel": _differing(other | {"figure": None}, panel | {"figure": None}),
                "layout": _differing(other["figure"]["layout"], base["layout"]),
                "data": list(map(_differing, other["figure"]["data"], base["data"])),
            }
    return panel | {"large": True} | ({"here": here, "places": list(places.items())} if len(places) > 1 else {})


def evidence_figure(
    title: str, curves: Sequence[tuple[str, str, ArrayLike]], unit: str, headline: str = "", tone: str = "plain"
) -> Panel:
    """Curves of natural-log evidence, on an axis of powers of ten."""
    logs = [np.asarray(values) / math.log(10) for _, _, values in curves]
    data = [line(np.arange(1, len(log) + 1), log, name, hue) for (name, hue, _), log in zip(curves, logs, strict=True)]
    low = min(-1.0, *(log.min() for log in logs))
    high = max(2.0, *(log.max() for log in logs))
    powers = range(math.floor(low), math.ceil(high) + 1, math.ceil((high - low) / 5))
    ticks = {
        "tickvals": list(powers),
        "ticktext": [f"{10.0**k:g}" if abs(k) < 3 else f"10<sup>{k}</sup>" for k in powers],
    }
    shapes = [rule("y", -math.log10(ALPHA), "verdict")]
    yaxis = axis("Evidence (e-value)", range=[low - 0.2, high * 1.05], **ticks)
    xaxis = axis(unit, rangemode="tozero")
    saved_as = {"yaxis": "Evidence (log10)"}
    return figure(title, data, headline, tone, xaxis=xaxis, yaxis=yaxis, shapes=shapes, meta=saved_as, showlegend=True)


class Curve(NamedTuple):
    times: Floats
    value: Floats
    error: Floats  # the standard error


def curves_figure(title: str, curves: Mapping[str, Curve], unit: str, headline: str = "", tone: str = "plain") -> Panel:
    data = []
    for k, (name, (times, value, error)) in enumerate(curves.items()):
        hue = PALETTE[k % len(PALETTE)]
        if len(curves) <= _MOST_BANDS:
            data += band(times * 1000, value - error, value + error, f"{name} ± standard error", hue, 0.15)
        data.append(line(times * 1000, value, name, hue))
    return figure(title, data, headline, tone, xaxis=axis(TIME), yaxis=amplitude_axis(unit), showlegend=True)


def heatmap(times: Floats, hz: Floats, values: Floats, quantity: str, signed: bool, top: float) -> Trace:
    scale = {"colorscale": SIGNED, "zmin": -top} if signed else {"colorscale": "Viridis", "zmin": 0}
    grid = {"x": series(times * 1000), "y": series(hz), "z": series(values, 4)}
    return {"type": "heatmap", **grid, **scale, "zmax": top, "colorbar": color_bar(quantity)}


def outline(times: Floats, hz: Floats, mask: Bools, signed: bool) -> list[Trace]:
    """A line around the marked part of a heatmap."""
    if not mask.any():
        return []
    grid = {"x": series(times * 1000), "y": series(hz), "z": mask.astype(int).tolist()}
    pen = {"color": "#111" if signed else "#fff", "width": 1.5}  # the signed scale is pale, and the other dark
    contours = {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"}
    style = {"contours": contours, "line": pen, "showlegend": False, "hoverinfo": "skip"}
    return [{"type": "contour", **grid, **style}]


def with_marked_spans(panel: Panel, spans: Sequence[tuple[float, float]], hue: str) -> Panel:
    """The figure with these parts of its x axis tinted."""
    look = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line": {"width": 0}}
    marks = [look | {"x0": start, "x1": stop, "fillcolor": faint(hue, 0.12)} for start, stop in spans]
    layout = panel["figure"]["layout"]
    return panel | {"figure": panel["figure"] | {"layout": layout | {"shapes": [*layout.get("shapes", ()), *marks]}}}


def shaded_after(panel: Panel, start: float, stop: float, text: str) -> Panel:
    """The figure with this part of its x axis greyed, and a word on why."""
    if stop <= start:
        return panel
    extent = {"x0": start, "x1": stop, "y0": 0, "y1": 1, "yref": "paper"}
    shade = {"type": "rect", **extent, "fillcolor": faint(MUTED, 0.3), "line": {"width": 0}}
    layout = panel["figure"]["layout"]
    note = f"{panel.get('note', '')} Grey: no verdict. {text}".strip()
    layout = layout | {"shapes": [*layout.get("shapes", ()), shade]}
    return panel | {"figure": panel["figure"] | {"layout": layout}, "note": note}


def waiting(title: str, text: str = "Waiting for trials.") -> Panel:
    """It gives its place to the other panels. The text shows only where all of a view's panels wait."""
    return {"title": title, "text": text, "absent": True}


def remark(title: str, why: str) -> Panel:
    """In place of a panel that the user may look for, a line beneath the others says why there is none."""
    return waiting(title) | {"remark": f"{title}: {why}."}


def table_panel(table: Table) -> Panel:
    if not table.rows:
        return waiting(table.title)
    tones = [list(map(tone_of, row)) for row in table.rows]
    content = {"header": table.header, "rows": table.rows, "tones": tones}
    return {"title": table.title, "table": content, "note": table.note}
