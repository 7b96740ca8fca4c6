"""The raw signal's spectrum, and each channel's state."""

import math

import numpy as np

from rtmsi.analyses.page_parts import Selection
from rtmsi.arrays import Floats
from rtmsi.engine.quality.contact import Grade
from rtmsi.engine.snapshot import Snapshot
from rtmsi.figures.colors import MUTED, color
from rtmsi.figures.electrodes import Mark, electrode_map
from rtmsi.figures.plots import FREQUENCY, Panel, axis, figure, line, waiting
from rtmsi.views.alert_words import CHANNEL_STATES
from rtmsi.views.trace_values import recent_values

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
# Each grade starts above this share of the time with a fault.
_SHARES: list[tuple[float, Grade, str]] = [
    (0.5, "bad", "over 50%"),
    (0.05, "poor", "5 to 50%"),
    (0, "fair", "under 5%"),
]
_NO_SIGNAL = "Waiting for the first second of signal."
_SPECTRUM_S = 5
_HIGHEST_HZ = 100
_MOST_FOR_TYPICAL = 16  # channels, whose median is drawn as the typical one


def _power_density_db(segments: Floats) -> Floats:
    """Return Welch's estimate from 1 Hz up, as frequencies × channels, of one-second segments × samples × channels."""
    length = segments.shape[1]
    taper = np.hanning(length)[:, None]
    centred = segments - segments.mean(axis=1, keepdims=True)
    coefficients = np.fft.rfft(centred * taper, axis=1)
    power = (np.abs(coefficients) ** 2).mean(axis=0)
    density = power[1 : _HIGHEST_HZ + 1] * 2 / length / (taper**2).sum()
    return np.asarray(10 * np.log10(np.maximum(density, 1e-6)))


def spectrum(snapshot: Snapshot, selection: Selection) -> Panel:
    """Draw the selected channel's latest spectrum, against the median of the channels of its kind."""
    signal = snapshot.signal
    samples_per_second = round(signal.layout.stream.sfreq) if signal else 0
    if not signal or samples_per_second < 8 or sum(map(len, signal.recent)) < samples_per_second:
        return waiting("Spectrum", _NO_SIGNAL)
    layout = signal.layout
    channel = selection.channel
    same_kind = np.flatnonzero(layout.of_same_kind(channel))
    stride = math.ceil(len(same_kind) / _MOST_FOR_TYPICAL)
    columns = layout.picks[[channel, *same_kind[::stride]]]

    values = recent_values(signal, columns, _SPECTRUM_S * samples_per_second)
    whole_seconds = values[len(values) % samples_per_second :]
    segments = whole_seconds.reshape(-1, samples_per_second, len(columns))
    decibels = _power_density_db(segments)
    hz = np.arange(1, len(decibels) + 1)
    data = [
        line(hz, np.median(decibels[:, 1:], axis=1), "Typical channel", MUTED, width=1.5),
        line(hz, decibels[:, 0], layout.names[channel], color(layout.names[channel])),
    ]
    yaxis = axis(f"Power (dB {layout.units[channel]}²/Hz)")
    return figure(f"Spectrum of the last {len(segments)} s", data, xaxis=axis(FREQUENCY), yaxis=yaxis)


def _status_mark(status: str) -> Mark:
    return Mark(_GRADES[status], word=CHANNEL_STATES[status], detail=CHANNEL_STATES[status])


def quality_map(snapshot: Snapshot, selection: Selection) -> Panel:
    """Map the faults that have lasted until now, which are those of the Signal tile and the alerts."""
    signal = snapshot.signal
    if not signal:
        return waiting("Channel quality", _NO_SIGNAL)
    marks = [_status_mark(status) for status in signal.status]
    return electrode_map("Channel quality", signal.layout, marks, selection.channel)


def _share_mark(status: str, share: float) -> Mark:
    if _GRADES[status] in ("left out", "unknown"):
        return _status_mark(status)
    for start, grade, word in _SHARES:
        if share > start:
            return Mark(grade, word=f"× {word}", detail=f"{share:.1%}")
    return Mark("good", word="× never", detail="0%")


def fault_map(snapshot: Snapshot) -> Panel:
    """Map how much of the whole run each channel had a fault."""
    title = "Share of the time with a fault"
    signal = snapshot.signal
    if not signal:
        return waiting(title, _NO_SIGNAL)
    marks = [_share_mark(status, share) for status, share in zip(signal.status, signal.bad_share, strict=True)]
    return electrode_map(title, signal.layout, marks, None)
