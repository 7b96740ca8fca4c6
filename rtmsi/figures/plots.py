"""What panels share: the selection, colours, and the building blocks of a figure."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.engine.snapshot import Findings
from rtmsi.stats.sequential import ALPHA
from rtmsi.views.monitor_state import Scene
from rtmsi.views.tables import Table

Panel = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito, so that they stay apart for colour-blind readers, on dark and on white.
PALETTE = ("#3d9fe0", "#e69f00", "#19b288", "#cc79a7", "#e0642c", "#8f86e8", "#a3a82e", "#35bfcf")
GOOD, WARN, BAD, MUTED = "#19b288", "#e69f00", "#ef5350", "#8a97a6"


class Selection(NamedTuple):
    condition: str = ""
    channel: int = 0
    bin: int = 0
    rows: int = 16  # of traces


def select(scene: Scene, asked: Mapping[str, str], view: str = "") -> Selection:
    """What was asked for; for the rest, what this view is most likely opened for: a fault, or the strongest effect."""
    findings, blind = scene.snapshot.findings, scene.context.blind
    names = findings.layout.names if findings.layout else []
    channel = names.index(asked["channel"]) if asked.get("channel") in names else None
    condition = asked["condition"] if asked.get("condition") in findings.tallies else None
    frequencies = [f"{item.frequency:g}" for item in findings.bins]
    column = frequencies.index(asked["frequency"]) if asked.get("frequency") in frequencies else None
    if view == "Signal" and channel is None:
        states = scene.snapshot.signal.status if scene.snapshot.signal else []
        channel = next((k for k, state in enumerate(states) if state not in ("good", "marked_bad")), 0)
    candidates = [
        (float(state.evidence.log_evidence[row, k]), name, row, k)
        for name, state in findings.steady.items()
        for k, item in enumerate(state.bins)
        for row in [int(np.argmax(state.evidence.log_evidence[:, k])) if channel is None else channel]
        if condition in (None, name)
        and (k == column or (column is None and item.frequency in findings.plan.driven(name)))
    ]
    if candidates and not blind and view in ("", "Overview", "Steady state", "Sensors"):
        _, condition, channel, column = max(candidates)
    rows = (
        [row for key in ("additive", "contrasts") for row in scene.study.get(key, reason=None)] if scene.study else []
    )
    rows = [row for row in rows if condition in (None, row.get("redundant", condition))]
    if view == "Interaction" and rows:
        best = min(
            rows, key=lambda row: (row["p_all_channels"], row["p"], -abs(row.get("statistic") or row.get("t", 0)))
        )
        condition, channel = (
            condition or best.get("redundant"),
            names.index(best["channel"]) if channel is None else channel,
        )
    evoked = findings.evoked
    if condition is None:
        pairs = [race.pair.redundant for race in findings.behaviour.races if race.pair.redundant in evoked]
        condition = next(iter([*pairs, *(name for name in findings.tallies if name in evoked), *findings.tallies]), "")
    if channel is None and condition in evoked and not blind:
        mean, error = evoked[condition].mean, evoked[condition].error
        channel = int(np.argmax((mean**2).sum(axis=1) / ((error**2).sum(axis=1) + 1e-12)))
    return Selection("" if blind else condition, channel or 0, column or 0, 32 if asked.get("rows") == "32" else 16)


def color(findings: Findings, condition: str) -> str:
    names = list(findings.tallies)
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


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, hue: str, opacity: float = 0.2, **style: Any) -> list[Trace]:
    edge = {"hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": faint(hue, opacity)}
    return [line(x, low, "", hue, 0, **style) | edge, line(x, high, "", hue, 0, **style) | edge | fill]


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": label(title)}, **options}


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
    note = {"label": {"text": text, "textposition": "end", "yanchor": "bottom", "font": {"size": 11}}} if text else {}
    return {**shape, "line": {"color": MUTED, "width": 1, "dash": "dot"}, **note}


def figure(title: str, data: list[Trace], headline: str = "", tone: str = "plain", **layout: Any) -> Panel:
    return {"title": title, "headline": headline, "tone": tone, "figure": {"data": data, "layout": layout}}


def evidence_figure(
    title: str, curves: Sequence[tuple[str, str, ArrayLike]], unit: str, headline: str = "", tone: str = "plain"
) -> Panel:
    """Curves of natural-log evidence, on an axis of powers of ten."""
    logs = [np.asarray(values) / math.log(10) for _, _, values in curves]
    data = [line(np.arange(1, len(log) + 1), log, name, hue) for (name, hue, _), log in zip(curves, logs, strict=True)]
    low, high = min(-1.0, *(log.min() for log in logs)), max(2.0, *(log.max() for log in logs))
    powers = range(math.floor(low), math.ceil(high) + 1, math.ceil((high - low) / 5))
    ticks = {
        "tickvals": list(powers),
        "ticktext": [f"{10.0**k:g}" if abs(k) < 3 else f"10<sup>{k}</sup>" for k in powers],
    }
    shapes = [rule("y", -math.log10(ALPHA), "verdict")]
    yaxis = axis("Evidence", range=[low - 0.2, high * 1.05], **ticks)
    return figure(title, data, headline, tone, xaxis=axis(unit, rangemode="tozero"), yaxis=yaxis, shapes=shapes)


def waiting(title: str, text: str = "Not yet: waiting for trials.") -> Panel:
    return {"title": title, "text": text}


def table_panel(table: Table) -> Panel:
    if not table.rows:
        return waiting(table.title, "None so far.")
    return {"title": table.title, "table": {"header": table.header, "rows": table.rows}, "note": table.note}
