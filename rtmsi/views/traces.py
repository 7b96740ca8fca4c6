"""Scrolling traces, as in a recorder. Their filters are for the eye, and touch neither recording nor results."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Floats, Ints
from rtmsi.engine.layout import Layout
from rtmsi.engine.signal import RECENT_S, SignalView
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.trials.preparation import Cleaning
from rtmsi.figures.plots import Panel, color, waiting
from rtmsi.streams.channels import UNITS
from rtmsi.views.controls import Control, Query
from rtmsi.views.status import CHANNEL_STATES

_AUTO = _OFF = 0
_SPAN = Control("span", "Time", {s: f"{s} s" for s in (2, 5, 10, 20)}, 5, {"ArrowLeft": -1, "ArrowRight": 1})
_NOTCH = Control("notch", "Notch", {1: "On", _OFF: "Off"}, 1, {"n": 1})
_HIGH_PASS = Control("highpass", "High-pass", {_OFF: "Off"} | {hz: f"{hz} Hz" for hz in (0.5, 1, 5, 20)}, 0.5, {"h": 1})
_CLEANED = Control("cleaned", "Signal", {_OFF: "Raw", 1: "Cleaned"}, _OFF, {"c": 1})
_ROWS = Control("rows", "Rows", {count: str(count) for count in (8, 16, 32, 64)}, 16, {"r": 1})
_MICROVOLTS = (10, 20, 50, 100, 200, 500, 1000, 5000)  # of a row
_LOW_PASS_HZ = (100, 70, 40, 15)
_HIGHEST_SHARE = 0.45  # of the sampling rate, for a high-pass or a low-pass
_NOTCH_WIDTH_HZ = 4.0
_SETTLING_S = 2.0
_COLUMNS = 500
_STEPS_IN_A_ROW = 200
_MAINS_NAMED_FROM = 0.5  # of its limit
_TONES = {"good": None, "unknown": None, "marked_bad": "muted", "not_brain": "muted"} | dict.fromkeys(
    ("noisy_channel", "line_noise", "bridged"), "warn"
)
_LEFT_OUT = ("marked_bad", "missing_values", "not_brain", "saturated", "flat_channel")
_KEYS = (
    "The gain is the height of a row. Keys: ↑ ↓ gain, ← → time, PageUp PageDown channels, C, N, H, L, R for the rest."
)


def _every_column(layout: Layout) -> Ints:
    """The analysed channels, and then the auxiliary ones."""
    return np.concatenate([layout.picks, np.setdiff1d(np.arange(len(layout.all_kinds)), layout.picks)])


def _gain(signal: SignalView) -> Control:
    """Its values are in µV. Its texts are in the first channel's unit, on the scale that suits that kind of sensor."""
    factor = signal.meter.eeg_scale[0]
    unit = signal.layout.units[0]
    options: dict[float, str] = {size: f"{size * factor:,g} {unit}" for size in _MICROVOLTS}
    return Control("gain", "Gain", options | {_AUTO: "Auto"}, 100, {"ArrowUp": -1, "ArrowDown": 1})


def _low_pass(sfreq: float) -> Control:
    options: dict[float, str] = {hz: f"{hz} Hz" for hz in _LOW_PASS_HZ if hz < _HIGHEST_SHARE * sfreq}
    return Control("lowpass", "Low-pass", {_OFF: "Off"} | options, _OFF, {"l": 1})


def _pages(count: int, rows: int, query: Query, chosen: int | None) -> Control:
    """Its values are each page's first row. One that was chosen with another number of rows leads to its new page."""
    options: dict[float, str] = {k: f"{k + 1}–{min(k + rows, count)}" for k in range(0, count, rows)}
    asked = query.get("page", "")
    row = int(asked) if asked.isdecimal() and len(asked) < 9 else chosen or 0
    return Control("page", "Channels", options, min(row, count - 1) // rows * rows, {"PageUp": -1, "PageDown": 1})


def recent_values(signal: SignalView, columns: Ints, count: int) -> Floats:
    """Samples × columns in working units. A missing value repeats the one before."""
    layout = signal.layout
    pieces = signal.latest(count)
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.concatenate([piece[:, columns] for piece in pieces]) * np.nan_to_num(layout.scales[columns], nan=1)
    is_there = np.abs(values) < limits.LARGEST_VALUE
    if not is_there.all():
        latest = np.maximum.accumulate(np.where(is_there, np.arange(len(values))[:, None], 0), axis=0)
        values = np.take_along_axis(np.where(is_there, values, 0), np.maximum(latest, is_there.argmax(axis=0)), axis=0)
    if len(layout.common):
        is_electrode = np.isin(np.take(layout.all_kinds, columns), ("eeg", "ieeg"))
        shared = layout.common_mode(np.concatenate(pieces))
        values -= shared[:, [np.abs(shared).max(axis=0).argmax()]] * is_electrode
    return np.asarray(values)


def _cleaned(signal: SignalView, cleaning: Cleaning, count: int) -> Floats:
    """Samples × analysed channels, after the steps that trials go through before their filters."""

    def read(columns: Ints) -> Floats:
        values = recent_values(signal, columns, count)
        return np.asarray((values - values[:1]).T, dtype=np.float32)

    bad = signal.layout.picks[np.isin(signal.status, _LEFT_OUT)]
    return cleaning.preview(read, signal.layout.stream.sfreq, bad).T


def _filtered(values: Floats, sfreq: float, notches: Sequence[float], high_pass: float, low_pass: float) -> Floats:
    """Forwards only, so that what has been drawn does not change as it scrolls."""
    from scipy.signal import butter, iirnotch, sosfilt

    highest = _HIGHEST_SHARE * sfreq
    nearly_half = sfreq / 2 - _NOTCH_WIDTH_HZ / 2
    sections = [np.concatenate(iirnotch(hz, hz / _NOTCH_WIDTH_HZ, sfreq))[None] for hz in notches if hz < nearly_half]
    if 0 < high_pass < highest:
        sections.append(butter(2, high_pass, "highpass", fs=sfreq, output="sos"))
    if low_pass:
        sections.append(butter(2, low_pass, "lowpass", fs=sfreq, output="sos"))
    centred = values - values[:1]
    return np.asarray(sosfilt(np.concatenate(sections), centred, axis=0)) if sections else centred


def _thinned(values: Floats, step: int, received: int) -> Floats:
    """Each `step` samples become their two extremes, in the order in which they came, so that no spike is lost."""
    values = values[: len(values) - received % step]  # the same samples stay together while they scroll
    blocks = values[len(values) % step :].reshape(-1, step, values.shape[1])
    places = np.sort(np.stack([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=1), axis=1)
    return np.take_along_axis(blocks, places, axis=1).reshape(-1, values.shape[1])


def _round_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size := max(size, 1e-12)))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= size)


def _row(name: str, wave: Floats, middle: float, size: float, unit: str, **more: object) -> dict[str, Any]:
    """It is cut off at the edges of its row, so that it hides no other."""
    steps = np.rint(np.clip((wave - middle) / size, -0.5, 0.5) * _STEPS_IN_A_ROW).astype(int).tolist()
    scale = {"units": _STEPS_IN_A_ROW, "size": size, "middle": middle, "unit": unit}
    return {"name": name, "values": steps, **scale, "aside": "", **more}


def _aside(signal: SignalView, channel: int) -> str:
    """The notch takes mains out of the picture, so its size is given in words."""
    status = signal.status[channel]
    reading = signal.reading
    if status in ("good", "line_noise") and reading and reading.mains.of_limit[channel] > _MAINS_NAMED_FROM:
        return f"{reading.mains.rms[channel]:,.0f} {signal.layout.units[channel]} mains"
    return "" if status == "good" else CHANNEL_STATES[status]


def traces(snapshot: Snapshot, query: Query, chosen: int | None) -> Panel:
    signal = snapshot.signal
    if not signal or sum(map(len, signal.recent)) < signal.meter.block:
        return waiting("Traces", "Waiting for the first second of signal.")
    layout = signal.layout
    sfreq = signal.layout.stream.sfreq
    columns = _every_column(signal.layout)
    seconds = _SPAN.value(query)
    per_page = int(_ROWS.value(query))
    gain = _gain(signal)
    low_pass = _low_pass(sfreq)
    pages = _pages(len(columns), per_page, query, chosen)
    places = range(int(pages.default), min(int(pages.default) + per_page, len(columns)))

    count = round(min(seconds + _SETTLING_S, RECENT_S) * sfreq)
    raw = recent_values(signal, columns[places], count)
    analysed = [place for place in places if place < len(layout.picks)]
    cleaning = snapshot.totals.cleaning
    if _CLEANED.value(query) and cleaning:
        raw[:, : len(analysed)] = _cleaned(signal, cleaning, count)[:, analysed]
    notches = [k * hz for hz in snapshot.totals.plan.mains for k in (1, 2, 3)] if _NOTCH.value(query) else []
    is_physical = np.array([layout.all_kinds[column] in UNITS for column in columns[places]])
    filtered = _filtered(raw, sfreq, notches, _HIGH_PASS.value(query), low_pass.value(query))
    waves = np.where(is_physical, filtered, raw)[-round(seconds * sfreq) :]
    step = 1 / sfreq
    together = math.ceil(seconds * sfreq / _COLUMNS)
    if together > 2:
        waves = _thinned(waves, together, round(signal.seconds * sfreq))
        step = together / sfreq / 2

    yardsticks = signal.meter.eeg_scale[analysed]
    microvolts = gain.value(query)
    if microvolts == _AUTO and analysed:
        microvolts = _round_up(6 * float(np.median(waves[:, : len(analysed)].std(axis=0) / yardsticks)))
    rows = []
    sizes = {}
    for place, wave in zip(places, waves.T, strict=True):
        name = layout.stream.channels[columns[place]].label
        kind = layout.all_kinds[columns[place]]
        unit = UNITS[kind][0] if kind in UNITS else ""
        if place in analysed:
            size = sizes[unit] = microvolts * float(signal.meter.eeg_scale[place])
            look = {"tone": _TONES.get(signal.status[place], "bad"), "aside": _aside(signal, place)}
            middle = 0.0 if _HIGH_PASS.value(query) else float(np.median(wave))
            rows.append(_row(name, wave, middle, size, unit, analysed=True, chosen=place == chosen, **look))
        else:  # each has a scale of its own
            size = _round_up(1.1 * float(np.ptp(wave)) or 1)
            middle = float(wave.max() + wave.min()) / 2
            rows.append(_row(name, wave, middle, size, unit, tone="accent", aside=f"{size:g} {unit or 'a row'}"))

    markers = [(round(time - signal.end, 3), name, color(snapshot.totals, name)) for time, name in snapshot.markers]
    return {
        "title": f"Traces of {len(columns)} channels",
        "controls": [
            control.for_page(query) for control in (_CLEANED, gain, _SPAN, _NOTCH, _HIGH_PASS, low_pass, _ROWS, pages)
        ],
        "note": _KEYS,
        "traces": {
            "seconds": seconds,
            "step": step,
            "scale": ", ".join(f"{size:,g} {unit}" for unit, size in sizes.items()),
            "rows": rows,
            "markers": [marker for marker in markers if -seconds < marker[0] <= 0],
        },
    }
