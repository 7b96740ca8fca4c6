"""Scrolling traces, as in a recorder, and their menus.

A column is a channel's place in the stream. A row is its place among the traces, where the analysed channels come
first, so the row of an analysed channel is also its index in the layout.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rtmsi.arrays import Floats, Ints
from rtmsi.engine.layout import Layout
from rtmsi.engine.signal import RECENT_S, SignalView
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.colors import MUTED, color
from rtmsi.figures.plots import Panel, waiting
from rtmsi.streams.channels import UNITS
from rtmsi.views.alert_words import CHANNEL_STATES
from rtmsi.views.controls import Control, Query
from rtmsi.views.trace_values import HIGHEST_CUTOFF, cleaned_values, filtered, recent_values, thinned

_AUTO = _OFF = 0
_SPANS: Mapping[float, str] = {seconds: f"{seconds} s" for seconds in (2, 5, 10, 20)}
_HIGH_PASSES: Mapping[float, str] = {_OFF: "Off", 0.5: "0.5 Hz", 1: "1 Hz", 5: "5 Hz", 20: "20 Hz"}
_SPAN = Control("span", "Time", _SPANS, default=5, keys={"ArrowLeft": -1, "ArrowRight": 1})
_NOTCH = Control("notch", "Notch", {1: "On", _OFF: "Off"}, default=1, keys={"n": 1})
_HIGH_PASS = Control("highpass", "High-pass", _HIGH_PASSES, default=0.5, keys={"h": 1})
_CLEANED = Control("cleaned", "Signal", {_OFF: "Raw", 1: "Cleaned"}, default=_OFF, keys={"c": 1})
_ROWS = Control("rows", "Rows", {8: "8", 16: "16", 32: "32", 64: "64"}, default=16, keys={"r": 1})
_ROW_HEIGHTS_UV = (10, 20, 50, 100, 200, 500, 1000, 5000)
_LOW_PASSES_HZ = (100, 70, 40, 15)
_KEYS = (
    "The gain is the height of a row. Keys: ↑ ↓ gain, ← → time, PageUp PageDown channels, C, N, H, L, R for the rest."
)

_SETTLING_S = 2.0  # of signal before the picture, in which the filters settle
_BLOCKS_ACROSS = 500  # to which a long trace is thinned
_STEPS_IN_A_ROW = 200  # values are sent as whole steps, which keeps the JSON short
_MAINS_NAMED_FROM = 0.5  # of its limit
# Any other state is "bad".
_TONES = {
    "good": None,
    "unknown": None,
    "marked_bad": "muted",
    "not_brain": "muted",
    "noisy_channel": "warn",
    "line_noise": "warn",
    "bridged": "warn",
}


def _column_of_each_row(layout: Layout) -> Ints:
    auxiliary = np.setdiff1d(np.arange(len(layout.all_kinds)), layout.picks)
    return np.concatenate([layout.picks, auxiliary])


def _gain_control(signal: SignalView) -> Control:
    """Return the gain's menu. Its values are in µV, and its texts on the scale of the first channel's kind."""
    factor = signal.meter.eeg_scale[0]
    unit = signal.layout.units[0]
    options: dict[float, str] = {height: f"{height * factor:,g} {unit}" for height in _ROW_HEIGHTS_UV}
    options[_AUTO] = "Auto"
    return Control("gain", "Gain", options, default=100, keys={"ArrowUp": -1, "ArrowDown": 1})


def _low_pass_control(sfreq: float) -> Control:
    options: dict[float, str] = {_OFF: "Off"}
    for hz in _LOW_PASSES_HZ:
        if hz < HIGHEST_CUTOFF * sfreq:
            options[hz] = f"{hz} Hz"
    return Control("lowpass", "Low-pass", options, default=_OFF, keys={"l": 1})


def _shown_rows(count: int, per_page: int, query: Query, chosen: int | None) -> range:
    """Return the rows of the page that holds the row in the query, or else the chosen channel.

    The query may name a row within a page, if it was picked while pages had another number of rows.
    """
    typed = query.get("page", "")
    is_row_number = typed.isdecimal() and len(typed) < 9
    row = int(typed) if is_row_number else (chosen or 0)
    row = min(row, count - 1)
    first = row - row % per_page
    return range(first, min(first + per_page, count))


def _page_control(count: int, per_page: int, shown: range) -> Control:
    """Return the menu of pages. Its values are each page's first row."""
    options: dict[float, str] = {}
    for first in range(0, count, per_page):
        options[first] = f"{first + 1}–{min(first + per_page, count)}"
    return Control("page", "Channels", options, default=shown.start, keys={"PageUp": -1, "PageDown": 1})


def _waves(snapshot: Snapshot, signal: SignalView, rows: range, query: Query) -> Floats:
    """Return samples × rows over the span that is shown, cleaned and filtered as the menus say."""
    layout = signal.layout
    sfreq = layout.stream.sfreq
    seconds = _SPAN.value(query)
    columns = _column_of_each_row(layout)[rows]
    count = round(min(seconds + _SETTLING_S, RECENT_S) * sfreq)
    values = recent_values(signal, columns, count)

    cleaning = snapshot.totals.cleaning
    if _CLEANED.value(query) and cleaning:
        analysed = [row for row in rows if row < len(layout.picks)]
        values[:, : len(analysed)] = cleaned_values(signal, cleaning, count)[:, analysed]

    notches = []
    if _NOTCH.value(query):
        for hz in snapshot.totals.plan.mains:
            notches += [hz, 2 * hz, 3 * hz]
    smooth = filtered(values, sfreq, notches, _HIGH_PASS.value(query), _low_pass_control(sfreq).value(query))
    # A channel with no physical unit, like a trigger, is shown as it is.
    is_physical = np.array([layout.all_kinds[column] in UNITS for column in columns])
    return np.where(is_physical, smooth, values)[-round(seconds * sfreq) :]


def _round_up(size: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    size = max(size, 1e-12)
    decade = 10.0 ** math.floor(math.log10(size))
    for step in (1, 2, 5):
        if step * decade >= size:
            return step * decade
    return 10 * decade


def _row_height_uv(signal: SignalView, rows: range, waves: Floats, query: Query) -> float:
    """Return the gain that was chosen. The automatic one gives a row six SDs of the median channel."""
    height = _gain_control(signal).value(query)
    analysed = [row for row in rows if row < len(signal.layout.picks)]
    if height != _AUTO or not analysed:
        return height
    sds_uv = waves[:, : len(analysed)].std(axis=0) / signal.meter.eeg_scale[analysed]
    return _round_up(6 * float(np.median(sds_uv)))


def _scaled(wave: Floats, middle: float, height: float, unit: str) -> dict[str, Any]:
    """Return a wave in whole steps, with its scale. It is cut off at the edges of its row, and so hides no other."""
    within_row = np.clip((wave - middle) / height, -0.5, 0.5)
    steps = np.rint(within_row * _STEPS_IN_A_ROW).astype(int).tolist()
    return {"values": steps, "units": _STEPS_IN_A_ROW, "size": height, "middle": middle, "unit": unit}


def _aside(signal: SignalView, channel: int) -> str:
    """Return the words beside a trace: its fault, or the size of the mains that the notch takes out of the picture."""
    status = signal.status[channel]
    reading = signal.reading
    if status in ("good", "line_noise") and reading and reading.mains.of_limit[channel] > _MAINS_NAMED_FROM:
        return f"{reading.mains.rms[channel]:,.0f} {signal.layout.units[channel]} mains"
    return "" if status == "good" else CHANNEL_STATES[status]


def _auxiliary_trace(wave: Floats, unit: str) -> dict[str, Any]:
    """Return the trace of a channel that is not analysed, on a scale of its own."""
    height = _round_up(1.1 * float(np.ptp(wave)) or 1)
    middle = float(wave.max() + wave.min()) / 2
    return _scaled(wave, middle, height, unit) | {"aside": f"{height:g} {unit or 'a row'}", "tone": "accent"}


def _row_traces(
    signal: SignalView, rows: range, waves: Floats, query: Query, chosen: int | None
) -> list[dict[str, Any]]:
    layout = signal.layout
    columns = _column_of_each_row(layout)
    height_uv = _row_height_uv(signal, rows, waves, query)
    row_traces = []
    for row, wave in zip(rows, waves.T, strict=True):
        name = layout.stream.channels[columns[row]].label
        kind = layout.all_kinds[columns[row]]
        unit = UNITS[kind][0] if kind in UNITS else ""
        if row < len(layout.picks):
            height = height_uv * float(signal.meter.eeg_scale[row])
            middle = 0.0 if _HIGH_PASS.value(query) else float(np.median(wave))
            trace = _scaled(wave, middle, height, unit)
            trace |= {"aside": _aside(signal, row), "tone": _TONES.get(signal.status[row], "bad")}
            trace |= {"analysed": True, "chosen": row == chosen}
        else:
            trace = _auxiliary_trace(wave, unit)
        row_traces.append({"name": name, **trace})
    return row_traces


def _markers(snapshot: Snapshot, signal: SignalView, seconds: float) -> list[tuple[float, str, str]]:
    """Return the time, name and colour of each marker in view. The latest sample is at time 0."""
    markers = []
    for time, name in snapshot.markers:
        from_end = round(time - signal.end, 3)
        if -seconds < from_end <= 0:
            is_condition = name in snapshot.totals.tallies  # In a blind run, none is.
            markers.append((from_end, name, color(name) if is_condition else MUTED))
    return markers


def traces(snapshot: Snapshot, query: Query, chosen: int | None) -> Panel:
    signal = snapshot.signal
    if not signal or sum(map(len, signal.recent)) < signal.meter.block:
        return waiting("Traces", "Waiting for the first second of signal.")
    sfreq = signal.layout.stream.sfreq
    count = len(signal.layout.all_kinds)
    per_page = int(_ROWS.value(query))
    rows = _shown_rows(count, per_page, query, chosen)
    seconds = _SPAN.value(query)

    waves = _waves(snapshot, signal, rows, query)
    step_s = 1 / sfreq
    block_size = math.ceil(seconds * sfreq / _BLOCKS_ACROSS)
    if block_size > 2:  # a block is drawn as two points
        waves = thinned(waves, block_size, received=round(signal.seconds * sfreq))
        step_s = block_size / sfreq / 2
    row_traces = _row_traces(signal, rows, waves, query, chosen)
    height_by_unit = {trace["unit"]: trace["size"] for trace in row_traces if "analysed" in trace}

    gain = _gain_control(signal)
    low_pass = _low_pass_control(sfreq)
    pages = _page_control(count, per_page, rows)
    controls = (_CLEANED, gain, _SPAN, _NOTCH, _HIGH_PASS, low_pass, _ROWS, pages)
    return {
        "title": f"Traces of {count} channels",
        "controls": [control.for_page(query) for control in controls],
        "note": _KEYS,
        "traces": {
            "seconds": seconds,
            "step": step_s,
            "scale": ", ".join(f"{height:,g} {unit}" for unit, height in height_by_unit.items()),
            "rows": row_traces,
            "markers": _markers(snapshot, signal, seconds),
        },
    }
