"""One trial's complex coefficients at the stimulus frequencies and their neighbour bins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Complexes, Floats

NEIGHBOUR_OFFSETS = np.array([-3, -2, -1, 1, 2, 3])


@dataclass(frozen=True)
class Bin:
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
    """Bins for each frequency and its harmonics, and then for these intermodulation `terms`.

    A harmonic is left out where it falls on a multiple of an `interference`, like mains, or on another stimulus
    frequency, because a response there would not be its own. A neighbour is skipped where it falls on any of these.
    """
    lines = multiples(interference)
    driven = [*np.outer(fundamentals, np.arange(1, max(harmonics, 4) + 1)).ravel(), *(terms or ())]
    bins: list[Bin] = []
    for fundamental, term in (dict.fromkeys(fundamentals, "") | dict(terms or {})).items():
        length = _whole_cycles(fundamental, fundamentals, duration)
        reach = 0.75 / length
        for harmonic in range(1, (1 if term else harmonics) + 1):
            frequency = fundamental * harmonic
            # In a sequence, every fifth harmonic of the oddball's rate may be one of the steps' own rate.
            faster = [other for other in fundamentals if other > fundamental and is_multiple(other, fundamental)]
            taken = [*lines, *fundamentals, *multiples(faster), *(other.frequency for other in bins)]
            if frequency >= nyquist or (harmonic > 1 and _near(frequency, taken, reach)):
                continue
            neighbours = tuple(
                float(f) if 0 < f < nyquist and not _near(f, [*lines, *driven], reach) else math.nan
                for f in frequency + NEIGHBOUR_OFFSETS / length
            )
            bins.append(Bin(fundamental, harmonic, length, neighbours, term))
    return bins


def is_multiple(frequency: float, of: float) -> bool:
    return round(frequency / of) >= 1 and abs(frequency / of - round(frequency / of)) < 1e-6


def multiples(frequencies: Sequence[float]) -> list[float]:
    """As many as an interference may plausibly have."""
    return sorted({float(k * frequency) for frequency in frequencies for k in range(1, 11)})


def is_clear(frequency: float, fundamentals: Sequence[float], duration: float, taken: Sequence[float]) -> bool:
    """Whether a weak response here is safe from stronger ones: it is on none, and they have whole cycles."""
    length = _whole_cycles(frequency, fundamentals, duration)
    cycles = [other * length for other in fundamentals]
    return all(abs(count - round(count)) < 0.01 for count in cycles) and not _near(frequency, taken, 0.75 / length)


def _near(frequency: float, others: Sequence[float], reach: float) -> bool:
    return any(abs(frequency - other) < reach for other in others)


def _whole_cycles(frequency: float, frequencies: Sequence[float], duration: float) -> float:
    """Whole cycles of every frequency keep one response from leaking into another's bin.

    Up to half of the window is given up for that; otherwise it holds whole cycles of this frequency alone.
    """
    most = math.floor(duration * frequency + 1e-6)
    for cycles in range(most, (most - 1) // 2, -1):
        counts = [other * cycles / frequency for other in frequencies]
        if all(abs(count - round(count)) < 0.01 and count > 3.99 for count in counts):
            return cycles / frequency
    return most / frequency


def _detrended_waves(times: Floats, frequencies: Floats) -> Complexes:
    """Times × frequencies: (2/n) exp(−2πift), without its mean and its trend.

    Detrending these few is the same projection as detrending every channel.
    """
    # The times are evenly spaced, so a product of two short tables gives every exponential.
    turn = -2j * np.pi * frequencies
    side = math.isqrt(len(times)) + 1
    period = (times[-1] - times[0]) / (len(times) - 1)
    coarse = np.exp(np.outer(times[::side], turn))
    fine = np.exp(np.outer(period * np.arange(side), turn))
    waves = (coarse[:, None] * (fine * 2 / len(times))).reshape(-1, len(turn))[: len(times)]
    ramp = (times - times.mean()) / np.linalg.norm(times - times.mean())
    waves -= waves.mean(axis=0) + np.outer(ramp, ramp @ waves)
    return np.asarray(waves)


def _real_times_complex(real: Floats, waves: Complexes) -> Complexes:
    """`real @ waves`, as one real product in the precision of the data, so that those are never copied."""
    parts_side_by_side = waves.view(float).astype(real.dtype)
    product = (parts_side_by_side.T @ real.T).T
    return np.asarray(product.astype(float, order="C").view(complex))


def coefficients(data: Floats, times: Floats, start: float, bins: Sequence[Bin]) -> tuple[Complexes, Complexes]:
    """Coefficients (channels × bins) and those of their neighbours (channels × bins × 6).

        z(f) = (2/n) Σ x(t) exp(−2πift)

    `data` is channels × samples, at `times` from the true onset. The sum is over the n samples of the bin's window,
    which opens at `start`, and x is detrended there, with no taper. A cosine of amplitude a and phase φ at the onset
    gives a·exp(iφ).
    """
    period = times[1] - times[0]
    first = int(np.searchsorted(times, start - period / 2))
    result = np.empty((len(data), len(bins), 7), dtype=complex)
    for duration in {item.duration for item in bins}:
        columns = [k for k, item in enumerate(bins) if item.duration == duration]
        window = slice(first, first + round(duration / period))
        x = data[:, window]
        frequencies = np.array([(bins[k].frequency, *bins[k].neighbours) for k in columns])
        z = _real_times_complex(x, _detrended_waves(times[window], np.nan_to_num(frequencies).ravel()))
        # What rounding leaves of a flat channel is the same on every trial, and would pass for a response.
        z[np.abs(z) <= 8 * np.finfo(x.dtype).eps * np.abs(x[:, [0, -1]]).max(axis=1, keepdims=True)] = 0
        result[:, columns] = np.where(np.isnan(frequencies), np.nan, z.reshape(len(x), -1, 7))
    return result[..., 0], result[..., 1:]
