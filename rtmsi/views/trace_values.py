"""The latest samples, made fit to draw. These filters are for the eye, and touch neither recording nor results."""

from collections.abc import Sequence

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Floats, Ints
from rtmsi.engine.signal import SignalView
from rtmsi.engine.trials.preparation import Cleaning

HIGHEST_CUTOFF = 0.45  # of the sampling rate, which keeps a filter below the Nyquist frequency
_NOTCH_WIDTH_HZ = 4.0
_EXCLUDED_STATES = ("marked_bad", "missing_values", "not_brain", "saturated", "flat_channel")


def _with_gaps_filled(values: Floats) -> Floats:
    """Replace each missing value by the one before it, or at the start by the first that is there."""
    is_there = np.abs(values) < limits.LARGEST_VALUE  # samples × columns
    if is_there.all():
        return values
    samples = np.arange(len(values))[:, None]
    latest_there = np.maximum.accumulate(np.where(is_there, samples, 0), axis=0)
    first_there = is_there.argmax(axis=0)
    source_samples = np.maximum(latest_there, first_there)
    return np.take_along_axis(np.where(is_there, values, 0), source_samples, axis=0)


def recent_values(signal: SignalView, columns: Ints, count: int) -> Floats:
    """Return the last `count` samples × columns, in working units and without the electrodes' common mode."""
    layout = signal.layout
    pieces = signal.latest(count)
    scales = np.nan_to_num(layout.scales[columns], nan=1)
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.concatenate([piece[:, columns] for piece in pieces]) * scales
    values = _with_gaps_filled(values)
    if len(layout.common):
        is_electrode = np.isin(np.take(layout.all_kinds, columns), ("eeg", "ieeg"))
        common_modes = layout.common_mode(np.concatenate(pieces))
        largest = np.abs(common_modes).max(axis=0).argmax()
        values -= common_modes[:, [largest]] * is_electrode
    return np.asarray(values)


def cleaned_values(signal: SignalView, cleaning: Cleaning, count: int) -> Floats:
    """Return samples × analysed channels, after the steps that trials go through before their filters."""

    def read(columns: Ints) -> Floats:
        values = recent_values(signal, columns, count)
        return np.asarray((values - values[:1]).T, dtype=np.float32)

    bad_columns = signal.layout.picks[np.isin(signal.status, _EXCLUDED_STATES)]
    return cleaning.preview(read, signal.layout.stream.sfreq, bad_columns).T


def filtered(values: Floats, sfreq: float, notches: Sequence[float], high_pass: float, low_pass: float) -> Floats:
    """Filter forwards only, so that what has been drawn does not change as it scrolls. A cutoff of 0 is no filter."""
    from scipy.signal import butter, iirnotch, sosfilt

    sections = []
    highest_notch = sfreq / 2 - _NOTCH_WIDTH_HZ / 2
    for hz in notches:
        if hz < highest_notch:
            numerator, denominator = iirnotch(hz, hz / _NOTCH_WIDTH_HZ, sfreq)
            sections.append(np.concatenate([numerator, denominator])[None])
    if 0 < high_pass < HIGHEST_CUTOFF * sfreq:
        sections.append(butter(2, high_pass, "highpass", fs=sfreq, output="sos"))
    if low_pass:
        sections.append(butter(2, low_pass, "lowpass", fs=sfreq, output="sos"))

    from_zero = values - values[:1]  # or else the filters would ring at the step to the first sample
    if not sections:
        return from_zero
    return np.asarray(sosfilt(np.concatenate(sections), from_zero, axis=0))


def thinned(values: Floats, block_size: int, received: int) -> Floats:
    """Reduce each block of samples to its two extremes, in the order in which they came, so that no spike is lost.

    Blocks are counted from the first of all `received` samples, so the same ones stay together while they scroll.
    """
    channels = values.shape[1]
    values = values[: len(values) - received % block_size]
    values = values[len(values) % block_size :]
    blocks = values.reshape(-1, block_size, channels)
    extremes = np.stack([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=1)  # blocks × 2 × channels
    in_order = np.sort(extremes, axis=1)
    return np.take_along_axis(blocks, in_order, axis=1).reshape(-1, channels)
