"""One trial's complex coefficients at the stimulus frequencies and their neighbour bins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Complexes, Floats

NEIGHBOUR_OFFSETS = np.array([-3, -2, -1, 1, 2, 3])  # in bins
_SAME_BIN = 0.75  # A frequency within this many bins of another falls on it.
_CYCLE_TOLERANCE = 0.01  # A count of cycles is whole if it is this near to an integer.


@dataclass(frozen=True)
class Bin:
    """A frequency that is analysed, with its window and the neighbours that measure its noise."""

    fundamental: float
    harmonic: int
    duration: float  # of the window: whole cycles of the fundamental
    neighbours: tuple[float, ...]  # six frequencies, NaN where one is skipped
    term: str = ""  # of an intermodulation, like "40 + 23"

    @property
    def frequency(self) -> float:
        return round(self.fundamental * self.harmonic, 9)


def plan_bins(
    fundamentals: Sequence[float],
    harmonics: int,
    duration: float,
    nyquist: float,
    interference: Sequence[float],
    terms: Mapping[float, str] | None = None,
) -> list[Bin]:
    """Return a bin for each frequency and its harmonics, and then for these intermodulation `terms`.

    A harmonic is left out where it falls on a multiple of an `interference`, like mains, or on another stimulus
    frequency, because a response there would not be its own. A neighbour is skipped where it falls on any of these.
    """
    terms = terms or {}
    lines = harmonic_series(interference)
    driven = np.outer(fundamentals, np.arange(1, max(harmonics, 4) + 1)).ravel()
    unfit_as_neighbour = [*lines, *driven, *terms]
    term_names = dict.fromkeys(fundamentals, "")  # A stimulus frequency is no term.
    term_names.update(terms)

    bins: list[Bin] = []
    for fundamental, term in term_names.items():
        window = _whole_cycles(fundamental, fundamentals, duration)
        # In a sequence, every fifth harmonic of the oddball's rate may be one of the steps' own rate.
        faster = [other for other in fundamentals if other > fundamental and is_multiple(other, fundamental)]
        unfit_as_harmonic = [*lines, *fundamentals, *harmonic_series(faster)]
        last_harmonic = 1 if term else harmonics
        for harmonic in range(1, last_harmonic + 1):
            frequency = fundamental * harmonic
            if frequency >= nyquist:
                break
            already_planned = [planned.frequency for planned in bins]
            if harmonic > 1 and _falls_on(frequency, unfit_as_harmonic + already_planned, window):
                continue
            neighbours = _neighbours(frequency, window, nyquist, unfit_as_neighbour)
            bins.append(Bin(fundamental, harmonic, duration=window, neighbours=neighbours, term=term))
    return bins


def _neighbours(frequency: float, window: float, nyquist: float, unfit: Sequence[float]) -> tuple[float, ...]:
    """Return the frequencies of the bins beside this one, with NaN for each that cannot measure the noise."""
    neighbours = []
    for neighbour in frequency + NEIGHBOUR_OFFSETS / window:
        is_usable = 0 < neighbour < nyquist and not _falls_on(neighbour, unfit, window)
        neighbours.append(float(neighbour) if is_usable else math.nan)
    return tuple(neighbours)


def is_multiple(frequency: float, of: float) -> bool:
    ratio = frequency / of
    return round(ratio) >= 1 and abs(ratio - round(ratio)) < 1e-6


def harmonic_series(frequencies: Sequence[float]) -> list[float]:
    """Return the first ten multiples of each frequency, which is as many as an interference may plausibly have."""
    distinct: set[float] = set()
    for frequency in frequencies:
        distinct.update(float(k * frequency) for k in range(1, 11))
    return sorted(distinct)


def is_free_of_leakage(
    frequency: float, fundamentals: Sequence[float], duration: float, taken: Sequence[float]
) -> bool:
    """Return whether a weak response at this frequency is safe from the leakage of stronger ones.

    It must fall on none of the `taken` frequencies, and its window must hold whole cycles of all `fundamentals`.
    """
    window = _whole_cycles(frequency, fundamentals, duration)
    has_whole_cycles = all(_is_whole(other * window) for other in fundamentals)
    return has_whole_cycles and not _falls_on(frequency, taken, window)


def _falls_on(frequency: float, others: Sequence[float], window: float) -> bool:
    """Return whether a window of this many seconds cannot tell the frequency from one of the others."""
    reach = _SAME_BIN / window
    return any(abs(frequency - other) < reach for other in others)


def _is_whole(cycles: float) -> bool:
    return abs(cycles - round(cycles)) < _CYCLE_TOLERANCE


def _whole_cycles(frequency: float, frequencies: Sequence[float], duration: float) -> float:
    """Return the longest window, in seconds, that holds four or more whole cycles of every frequency.

    That keeps one response from leaking into another's bin. Up to half of the `duration` is given up for it. If that is
    not enough, the window holds whole cycles of this `frequency` alone.
    """
    most_cycles = math.floor(duration * frequency + 1e-6)
    for cycles in range(most_cycles, (most_cycles - 1) // 2, -1):
        counts = [other * cycles / frequency for other in frequencies]
        if all(_is_whole(count) and count > 3.99 for count in counts):
            return cycles / frequency
    return most_cycles / frequency


def _detrended_waves(times: Floats, frequencies: Floats) -> Complexes:
    """Return times × frequencies of (2/n) exp(−2πift), without its mean and its trend.

    Detrending these few is the same projection as detrending every channel.
    """
    n = len(times)
    exponent_per_second = -2j * np.pi * frequencies
    # The times are evenly spaced, so a product of two short tables gives every exponential.
    table_length = math.isqrt(n) + 1
    period = (times[-1] - times[0]) / (n - 1)
    coarse = np.exp(np.outer(times[::table_length], exponent_per_second))
    fine = np.exp(np.outer(period * np.arange(table_length), exponent_per_second))
    products = coarse[:, None] * (fine * 2 / n)
    waves = products.reshape(-1, len(frequencies))[:n]

    centred_times = times - times.mean()
    ramp = centred_times / np.linalg.norm(centred_times)
    waves -= waves.mean(axis=0) + np.outer(ramp, ramp @ waves)
    return np.asarray(waves)


def _real_times_complex(real: Floats, waves: Complexes) -> Complexes:
    """Return `real @ waves`, as one real product in the precision of the data, so that those are never copied."""
    parts_side_by_side = waves.view(float).astype(real.dtype)
    product = (parts_side_by_side.T @ real.T).T
    return np.asarray(product.astype(float, order="C").view(complex))


def coefficients(data: Floats, times: Floats, start: float, bins: Sequence[Bin]) -> tuple[Complexes, Complexes]:
    """Return the coefficients (channels × bins) and those of their neighbours (channels × bins × 6).

        z(f) = (2/n) Σ x(t) exp(−2πift)

    `data` is channels × samples, at `times` from the true onset. The sum is over the n samples of the bin's window,
    which opens at `start`, and x is detrended there, with no taper. A cosine of amplitude a and phase φ at the onset
    gives a·exp(iφ).
    """
    period = times[1] - times[0]
    first_sample = int(np.searchsorted(times, start - period / 2))
    per_bin = 1 + len(NEIGHBOUR_OFFSETS)  # the frequency, and then its neighbours
    result = np.empty((len(data), len(bins), per_bin), dtype=complex)

    # Bins whose windows are equally long are transformed together.
    columns_by_duration: dict[float, list[int]] = {}
    for column, frequency_bin in enumerate(bins):
        columns_by_duration.setdefault(frequency_bin.duration, []).append(column)

    for duration, columns in columns_by_duration.items():
        window = slice(first_sample, first_sample + round(duration / period))
        x = data[:, window]
        frequencies = np.array([(bins[column].frequency, *bins[column].neighbours) for column in columns])
        waves = _detrended_waves(times[window], np.nan_to_num(frequencies).ravel())
        z = _real_times_complex(x, waves)

        # What rounding leaves of a flat channel is the same on every trial, and would pass for a response.
        channel_offsets = np.abs(x[:, [0, -1]]).max(axis=1, keepdims=True)
        rounding_error = 8 * np.finfo(x.dtype).eps * channel_offsets
        z[np.abs(z) <= rounding_error] = 0
        result[:, columns] = np.where(np.isnan(frequencies), np.nan, z.reshape(len(x), -1, per_bin))
    return result[..., 0], result[..., 1:]
