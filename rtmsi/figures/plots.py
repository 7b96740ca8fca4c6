"""The building blocks of a figure."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.figures.colors import MUTED, SIGNED, color, faint
from rtmsi.figures.tables import Table, some, tone_of

Panel = dict[str, Any]
Trace = dict[str, Any]

TIME, FREQUENCY, RT, PROBABILITY = "Time (ms)", "Frequency (Hz)", "RT (ms)", "Cumulative probability"
_MOST_FIGURES = 60  # of one kind in a report
_MOST_BANDS = 3  # more would hide each other


def label(text: str) -> str:
    """Escape a name, since Plotly reads tags in its text."""
    return html.escape(text, quote=False)


def series(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Return numbers for JSON, with null for gaps. The largest keeps so many digits, and the rest its decimals."""
    array = np.asarray(values, dtype=float)
    is_finite = np.isfinite(array)
    largest = np.abs(array[is_finite]).max(initial=0.0)
    if largest > 1e-100:
        decimals = digits - math.ceil(math.log10(largest))
        array = np.round(array, decimals)
    if is_finite.all():
        return list(array.tolist())
    return list(np.where(is_finite, array, None).tolist())  # type: ignore[call-overload]


def line(x: ArrayLike, y: ArrayLike, name: str, hue: str, width: float = 2, **style: Any) -> Trace:
    """Return a curve, which is in the legend if it has a name."""
    return {
        "x": series(x, 7),
        "y": series(y),
        "name": label(name),
        "showlegend": bool(name),
        "mode": "lines",
        "line": {"color": hue, "width": width, **style},
    }


def named(trace: Trace, name: str) -> Trace:
    """Name a trace for the saved numbers, and not for the legend. An empty name leaves it out of them."""
    return trace | {"meta": label(name)}


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, hue: str, opacity: float = 0.2, **style: Any
) -> list[Trace]:
    """Return two invisible curves, with the area between them filled."""

    def edge(y: ArrayLike, side: str) -> Trace:
        curve = line(x, y, "", hue, width=0, **style)
        saved_as = f"{name}, {side} edge" if name else ""
        return named(curve, saved_as) | {"hoverinfo": "skip"}

    fill = {"fill": "tonexty", "fillcolor": faint(hue, opacity)}
    return [edge(low, "lower"), edge(high, "upper") | fill]


def points_with_bars(x: Sequence[object], y: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, hue: str) -> Trace:
    """Return points with error bars that reach from `low` to `high`."""
    above = series(np.subtract(high, y))
    below = series(np.subtract(y, low))
    bars = {"type": "data", "array": above, "arrayminus": below, "color": faint(hue, 0.6), "thickness": 1.2, "width": 3}
    style = {"mode": "markers", "marker": {"color": hue, "size": 8}, "line": {"color": hue, "width": 2}}
    return {"x": list(x), "y": series(y), "name": label(name), "error_y": bars, "cliponaxis": False, **style}


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **options}


def amplitude_axis(unit: str) -> dict[str, Any]:
    return axis(f"Amplitude ({unit})")


def color_bar(quantity: str) -> dict[str, Any]:
    return {"thickness": 10, "outlinewidth": 0, "xpad": 4, "title": {"text": label(quantity), "side": "right"}}


def rule(direction: str, at: float, text: str = "") -> dict[str, Any]:
    """Return a dotted line across the plot, at this "x" or "y"."""
    if direction == "x":
        ends = {"x0": at, "x1": at, "y0": 0, "y1": 1, "yref": "paper"}
    else:
        ends = {"y0": at, "y1": at, "x0": 0, "x1": 1, "xref": "paper"}
    shape = {"type": "line", **ends, "line": {"color": MUTED, "width": 1, "dash": "dot"}}
    if text:
        shape["label"] = {"text": text, "textposition": "start", "yanchor": "bottom", "font": {"size": 11}}
    return shape


def figure(title: str, data: list[Trace], headline: str = "", tone: str = "plain", **layout: Any) -> Panel:
    """Return the panel of a Plotly figure."""
    return {"title": title, "headline": headline, "tone": tone, "figure": {"data": data, "layout": layout}}


def _json_cell(cell: object) -> object:
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell


def with_numbers(panel: Panel, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Panel:
    """Add the table that is saved as the figure's numbers, where those are not simply the points that it draws."""
    cells = [list(map(_json_cell, row)) for row in rows]
    return panel | {"numbers": {"header": list(header), "rows": cells}}


def answering(panel: Panel, question: str) -> Panel:
    """Mark a figure as the answer to a question. A report shows it beside that question, if it is a primary one."""
    return panel | {"answers": question}


def _changes(changed: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entries that turn `base` into `changed`. A key that is dropped gets None."""
    changes = {}
    for key in changed.keys() | base.keys():
        if changed.get(key) != base.get(key):
            changes[key] = changed.get(key)
    return changes


def with_places(panel: Panel, here: str, others: Mapping[str, Panel]) -> Panel:
    """Let a report's reader turn a figure to other channels or regions. Only what differs there is stored."""
    if "figure" not in panel:
        return panel
    base = panel["figure"]
    places = {}
    for name, other in others.items():
        if "figure" not in other or len(other["figure"]["data"]) != len(base["data"]):
            continue
        trace_pairs = zip(other["figure"]["data"], base["data"], strict=True)
        places[name] = {
            "panel": _changes(other | {"figure": None}, panel | {"figure": None}),
            "layout": _changes(other["figure"]["layout"], base["layout"]),
            "data": [_changes(trace, base_trace) for trace, base_trace in trace_pairs],
        }
    large = panel | {"large": True}
    if len(places) < 2:
        return large
    return large | {"here": here, "places": list(places.items())}


def _evidence_axis(log10_curves: Sequence[Floats]) -> dict[str, Any]:
    """Return an axis of powers of ten, which holds all curves and at least the e-values from 0.1 to 100."""
    low = min(-1.0, *(curve.min() for curve in log10_curves))
    high = max(2.0, *(curve.max() for curve in log10_curves))
    step = math.ceil((high - low) / 5)
    powers = list(range(math.floor(low), math.ceil(high) + 1, step))
    texts = [f"{10.0**power:g}" if abs(power) < 3 else f"10<sup>{power}</sup>" for power in powers]
    return axis("Evidence (e-value)", range=[low - 0.2, high * 1.05], tickvals=powers, ticktext=texts)


def evidence_figure(
    title: str, curves: Sequence[tuple[str, str, ArrayLike]], unit: str, headline: str = "", tone: str = "plain"
) -> Panel:
    """Draw e-values as they grew. Each curve is its name, its colour and the natural logarithms of its e-values."""
    data = []
    log10_curves = []
    for name, hue, log_evidence in curves:
        log10_evidence = np.asarray(log_evidence) / math.log(10)
        counts = np.arange(1, len(log10_evidence) + 1)
        data.append(line(counts, log10_evidence, name, hue))
        log10_curves.append(log10_evidence)
    xaxis = axis(unit, rangemode="tozero")
    yaxis = _evidence_axis(log10_curves)
    shapes = [rule("y", -math.log10(ALPHA), "verdict")]
    saved_as = {"yaxis": "Evidence (log10)"}
    return figure(title, data, headline, tone, xaxis=xaxis, yaxis=yaxis, shapes=shapes, meta=saved_as, showlegend=True)


class Curve(NamedTuple):
    times: Floats
    value: Floats
    error: Floats  # the standard error


def curves_figure(title: str, curves: Mapping[str, Curve], unit: str, headline: str = "", tone: str = "plain") -> Panel:
    """Draw waveforms, each with a band of its standard error if there are few."""
    data = []
    for name, (times, value, error) in curves.items():
        hue = color(name)
        if len(curves) <= _MOST_BANDS:
            data += band(times * 1000, value - error, value + error, f"{name} ± standard error", hue, 0.15)
        data.append(line(times * 1000, value, name, hue))
    return figure(title, data, headline, tone, xaxis=axis(TIME), yaxis=amplitude_axis(unit), showlegend=True)


def heatmap(times: Floats, hz: Floats, values: Floats, quantity: str, signed: bool, top: float) -> Trace:
    """Return a time-frequency map, whose colours run up to `top`, from 0 or if `signed` from `-top`."""
    scale = {"colorscale": SIGNED, "zmin": -top} if signed else {"colorscale": "Viridis", "zmin": 0}
    grid = {"x": series(times * 1000), "y": series(hz), "z": series(values, 4)}
    return {"type": "heatmap", **grid, **scale, "zmax": top, "colorbar": color_bar(quantity)}


def outline(times: Floats, hz: Floats, mask: Bools, signed: bool) -> list[Trace]:
    """Return a line around the marked part of a heatmap."""
    if not mask.any():
        return []
    grid = {"x": series(times * 1000), "y": series(hz), "z": mask.astype(int).tolist()}
    pen = {"color": "#111" if signed else "#fff", "width": 1.5}  # the signed scale is pale, and the other dark
    contours = {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"}
    style = {"contours": contours, "line": pen, "showlegend": False, "hoverinfo": "skip"}
    return [{"type": "contour", **grid, **style}]


def _with_shapes(panel: Panel, shapes: Sequence[Mapping[str, Any]]) -> Panel:
    layout = panel["figure"]["layout"]
    layout = layout | {"shapes": [*layout.get("shapes", ()), *shapes]}
    return panel | {"figure": panel["figure"] | {"layout": layout}}


def with_marked_spans(panel: Panel, spans: Sequence[tuple[float, float]], hue: str) -> Panel:
    """Tint these parts of a figure's x axis."""
    style = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line": {"width": 0}}
    marks = [style | {"x0": start, "x1": stop, "fillcolor": faint(hue, 0.12)} for start, stop in spans]
    return _with_shapes(panel, marks)


def shaded_after(panel: Panel, start: float, stop: float, text: str) -> Panel:
    """Grey the part of a figure's x axis that gets no verdict. `text` says why, in its note."""
    if stop <= start:
        return panel
    extent = {"x0": start, "x1": stop, "y0": 0, "y1": 1, "yref": "paper"}
    shade = {"type": "rect", **extent, "fillcolor": faint(MUTED, 0.3), "line": {"width": 0}}
    return with_note(_with_shapes(panel, [shade]), f"Grey: no verdict. {text}")


def first_figures(panels: Sequence[Panel]) -> list[Panel]:
    """Return as many of these as a report can hold. If that is not all, the last one's note says so."""
    if len(panels) <= _MOST_FIGURES:
        return list(panels)
    *others, last = panels[:_MOST_FIGURES]
    remark = f"This is the last of {_MOST_FIGURES} figures, and {len(panels) - _MOST_FIGURES} more are not drawn."
    return [*others, with_note(last, remark)]


def with_note(panel: Panel, sentence: str) -> Panel:
    """Add a sentence to a panel's note."""
    return panel | {"note": f"{panel.get('note', '')} {sentence}".strip()}


def with_omissions(panel: Panel, names: Sequence[str]) -> Panel:
    """Name in a panel's note the curves that it has no room for, if there are any."""
    return with_note(panel, f"Not drawn, for lack of room: {some(names)}.") if names else panel


def waiting(title: str, text: str = "Waiting for trials.") -> Panel:
    """Return a panel that gives its place to the others. Its text shows only where all of a view's panels wait."""
    return {"title": title, "text": text, "absent": True}


def remark(title: str, why: str) -> Panel:
    """Return a line for beneath the other panels, which says why one that the user may look for is missing."""
    return waiting(title) | {"remark": f"{title}: {why}."}


def table_panel(table: Table) -> Panel:
    if not table.rows:
        return waiting(table.title)
    tones = [list(map(tone_of, row)) for row in table.rows]
    content = {"header": table.header, "rows": table.rows, "tones": tones}
    return {"title": table.title, "table": content, "note": table.note}
