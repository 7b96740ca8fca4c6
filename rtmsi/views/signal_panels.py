"""The raw signal's spectrum, and each channel's state."""

import math

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.engine.quality.contact import Grade
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.electrodes import Mark, electrode_map
from rtmsi.figures.plots import FREQUENCY, MUTED, PALETTE, Panel, axis, figure, line, waiting
from rtmsi.views.status import CHANNEL_STATES
from rtmsi.views.traces import recent_values

_GRADES: dict[str, Grade] = {
    "good": "good",
    "missing_values": "dead",
    "saturated": "dead",
    "flat_channel": "dead",
    "noisy_channel": "poor",
    "line_noise": "poor",
    "bridged": "poor",
    "not_brain": "left out",
    "marked_bad": "left out",
    "unknown": "unknown",
}
# From which share of the time with a fault each grade starts.
_SHARES: list[tuple[float, Grade, str]] = [
    (0.5, "bad", "over 50%"),
    (0.05, "poor", "5 to 50%"),
    (0, "fair", "under 5%"),
]
_NO_SIGNAL = "Waiting for the first second of signal."
_SPECTRUM_S = 5
_MOST_FOR_TYPICAL = 16


def spectrum(snapshot: Snapshot, selection: Selection) -> Panel:
    signal = snapshot.signal
    length = round(signal.layout.stream.sfreq) if signal else 0
    if not signal or length < 8 or sum(map(len, signal.recent)) < length:
        return waiting("Spectrum", _NO_SIGNAL)
    layout = signal.layout
    channel = selection.channel
    alike = np.flatnonzero(layout.of_same_kind(channel))
    columns = layout.picks[[channel, *alike[:: math.ceil(len(alike) / _MOST_FOR_TYPICAL)]]]
    values = recent_values(signal, columns, _SPECTRUM_S * length)
    seconds = values[len(values) % length :].reshape(-1, length, values.shape[1])
    taper = np.hanning(length)[:, None]
    power = (np.abs(np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)) ** 2).mean(axis=0)
    decibels = 10 * np.log10(np.maximum(power[1:101] * 2 / length / (taper**2).sum(), 1e-6))
    hz = np.arange(1, len(decibels) + 1)
    data = [
        line(hz, np.median(decibels[:, 1:], axis=1), "Typical channel", MUTED, 1.5),
        line(hz, decibels[:, 0], layout.names[channel], PALETTE[0]),
    ]
    yaxis = axis(f"Power (dB {layout.units[channel]}²/Hz)")
    return figure(f"Spectrum of the last {len(seconds)} s", data, xaxis=axis(FREQUENCY), yaxis=yaxis)


def quality_map(snapshot: Snapshot, selection: Selection) -> Panel:
    """Of the faults that have lasted, like the Signal tile and the alerts."""
    signal = snapshot.signal
    if not signal:
        return waiting("Channel quality", _NO_SIGNAL)
    marks = [Mark(_GRADES[status], CHANNEL_STATES[status], CHANNEL_STATES[status]) for status in signal.status]
    return electrode_map("Channel quality", signal.layout, marks, selection.channel)


def fault_map(snapshot: Snapshot) -> Panel:
    """Of a whole run."""
    title = "Share of the time with a fault"
    signal = snapshot.signal
    if not signal:
        return waiting(title, _NO_SIGNAL)
    marks = []
    for status, share in zip(signal.status, signal.bad_share, strict=True):
        if _GRADES[status] in ("left out", "unknown"):
            marks.append(Mark(_GRADES[status], CHANNEL_STATES[status], CHANNEL_STATES[status]))
        else:
            found = [Mark(grade, f"× {word}", f"{share:.1%}") for start, grade, word in _SHARES if share > start]
            marks.append(found[0] if found else Mark("good", "× never", "0%"))
    return electrode_map(title, signal.layout, marks, None)
