"""The raw signal: scrolling traces, its spectrum, and each channel's state."""

import math

import numpy as np

from rtmsi import limits
from rtmsi.analyses.page_parts import Selection
from rtmsi.arrays import Floats, Ints
from rtmsi.engine.signal import TRACE_S, SignalView
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.headmap import dots, head_figure
from rtmsi.figures.plots import (
    BAD,
    GOOD,
    MUTED,
    PALETTE,
    WARN,
    Panel,
    axis,
    color,
    figure,
    line,
    waiting,
)
from rtmsi.views.status import CHANNEL_STATES

_COLUMNS = 500
# Shape as well as colour, for those who cannot tell red from green.
_LOOKS = {
    "good": (GOOD, "circle"),
    "line_noise": (WARN, "diamond"),
    "bridged": (WARN, "square"),
    "noisy_channel": (BAD, "star"),
    "flat_channel": (BAD, "x"),
    "not_brain": (MUTED, "square-x-open"),
    "marked_bad": (MUTED, "circle-x-open"),
}
_OTHER_LOOK = (BAD, "triangle-up")
_NO_SIGNAL = "Waiting for the first second of signal."


def _recent(signal: SignalView, rows: Ints) -> Floats:
    """Samples × rows, with each channel's drift taken out."""
    columns = signal.layout.picks[rows]
    raw = np.concatenate([piece[:, columns] for piece in signal.recent]).astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        values = (raw - raw[-1]) * signal.layout.scales[columns]
    if len(signal.layout.common):
        values -= signal.layout.common_mode(np.concatenate(signal.recent))[:, rows]
    values[~(np.abs(values) < limits.LARGEST_VALUE)] = 0
    ramp = np.linspace(-1, 1, len(values))
    return np.asarray(values - values.mean(axis=0) - np.outer(ramp, ramp @ values / (ramp @ ramp)))


def traces(snapshot: Snapshot, selection: Selection) -> Panel:
    signal = snapshot.signal
    if not signal or not signal.recent:
        return waiting("Traces", _NO_SIGNAL)
    names, units = signal.layout.names, signal.layout.units
    first = max(min(selection.channel // selection.rows * selection.rows, len(names) - selection.rows), 0)
    rows = np.arange(first, min(first + selection.rows, len(names)))
    values = _recent(signal, rows)
    step = math.ceil(TRACE_S * signal.sfreq / _COLUMNS)
    # Each column keeps its extremes, so that a spike or a hum is not averaged away.
    columns = values[len(values) % step :].reshape(-1, step, len(rows))
    zigzag = np.stack([columns.min(axis=1), columns.max(axis=1)], axis=1).reshape(-1, len(rows))
    spacing = {}
    for unit in dict.fromkeys(units[k] for k in rows):
        typical = 6 * float(np.median(values[:, [units[k] == unit for k in rows]].std(axis=0))) or 1.0
        decade = 10 ** math.floor(math.log10(typical))
        spacing[unit] = next(size * decade for size in (1, 2, 5, 10) if size * decade >= typical)
    scaled = np.clip(zigzag / [spacing[units[k]] for k in rows], -1.5, 1.5)
    totals = snapshot.totals
    return {
        "title": f"Channels {first + 1}–{rows[-1] + 1} of {len(names)}" if len(rows) < len(names) else "Traces",
        "headline": f"{' and '.join(f'{size:g} {unit}' for unit, size in spacing.items())} between rows",
        "traces": {
            "seconds": TRACE_S,
            "step": step / signal.sfreq / 2,
            "names": [names[k] for k in rows],
            "colors": [
                None if signal.status[k] == "good" else _LOOKS.get(signal.status[k], _OTHER_LOOK)[0] for k in rows
            ],
            "chosen": int(selection.channel - first),
            "rows": np.rint(scaled.T * 100).astype(int).tolist(),
            "markers": [
                (round(time - signal.end, 3), name, color(totals, name))
                for time, name in snapshot.markers
                if -TRACE_S < time - signal.end <= 0
            ],
        },
    }


def spectrum(snapshot: Snapshot, selection: Selection) -> Panel:
    signal = snapshot.signal
    length = round(signal.layout.stream.sfreq) if signal else 0
    if not signal or length < 8 or sum(map(len, signal.recent)) < length:
        return waiting("Spectrum", _NO_SIGNAL)
    kinds, name = signal.layout.kinds, signal.layout.names[selection.channel]
    alike = [k for k, kind in enumerate(kinds) if kind == kinds[selection.channel]]
    values = _recent(signal, np.array([selection.channel, *alike[:: math.ceil(len(alike) / 16)]]))
    seconds = values[len(values) % length :].reshape(-1, length, values.shape[1])
    taper = np.hanning(length)[:, None]
    power = (np.abs(np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)) ** 2).mean(axis=0)
    decibels = 10 * np.log10(np.maximum(power[1:101] * 2 / length / (taper**2).sum(), 1e-6))
    hz = np.arange(1, len(decibels) + 1)
    data = [
        line(hz, np.median(decibels[:, 1:], axis=1), "Typical channel", MUTED, 1.5),
        line(hz, decibels[:, 0], name, PALETTE[0]),
    ]
    return figure(
        "Spectrum", data, xaxis=axis("Hz"), yaxis=axis(f"dB re 1 {signal.layout.units[selection.channel]}²/Hz")
    )


def quality_map(snapshot: Snapshot, selection: Selection) -> Panel:
    signal = snapshot.signal
    if not signal:
        return waiting("Channel quality", _NO_SIGNAL)
    layout = signal.layout
    hover = [
        f"{CHANNEL_STATES[s]}, {rms:.3g} {u} RMS"
        for s, rms, u in zip(signal.status, signal.rms, layout.units, strict=True)
    ]
    data = []
    for state, word in CHANNEL_STATES.items():
        if rows := [k for k, status in enumerate(signal.status) if status == state]:
            hue, symbol = _LOOKS.get(state, _OTHER_LOOK)
            trace = dots(layout, rows, hover, selection.channel, color=hue, symbol=symbol)
            trace["marker"]["size"] *= 1 if state == "good" else 1.4
            data.append(trace | {"name": f"{len(rows)} {word}", "showlegend": True})
    return head_figure("Channel quality", layout, data)
