"""The spectrum of each block of rest, on each channel."""

import math
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Floats, Ints
from rtmsi.design.paradigm.tables import REST_PART_S
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.rests import frequencies

_ALPHA_HZ = (8, 13)


@dataclass(frozen=True)
class RestSpectrum:
    block: str
    channel: str
    unit: str  # of the signal. Powers are in its square
    seconds: float  # that were kept
    alpha_peak_hz: float | None  # None if the spectrum only falls or rises there
    alpha_power: float
    frequencies: list[float]
    density: list[float]  # per Hz


def _median_bias(count: int) -> float:
    """Return the expected median of so many periodogram values, as a share of their mean.

    The values are exponential, so the expected r-th smallest of n is 1/n + 1/(n − 1) + … + 1/(n − r + 1) of the mean.
    """

    def expected_at(rank: int) -> float:
        return sum(1 / (count - smaller) for smaller in range(rank))

    # The two middle ranks are the same if the count is odd.
    return (expected_at((count + 1) // 2) + expected_at(count // 2 + 1)) / 2


def _alpha_peak_hz(hz: Floats, density: Floats, alpha_bins: Ints) -> float | None:
    """Return the frequency of the highest alpha bin, if it is higher than both of its neighbours."""
    if not len(alpha_bins):
        return None
    highest = alpha_bins[np.argmax(density[alpha_bins])]
    has_neighbours = 0 < highest < len(hz) - 1
    if has_neighbours and density[highest] > max(density[highest - 1], density[highest + 1]):
        return float(hz[highest])
    return None


def _spectrum(block: str, channel: str, unit: str, periodograms: Floats) -> RestSpectrum:
    """Combine one channel's periodograms, which are parts × frequencies.

    Their median is taken, so that a blink or a movement in a few parts does not count.
    """
    n_parts, n_frequencies = periodograms.shape
    density = np.median(periodograms, axis=0) / _median_bias(n_parts)
    hz = frequencies(n_frequencies)
    alpha_bins = np.flatnonzero((hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1]))
    alpha_power = math.nan
    if len(alpha_bins):
        alpha_power = float(density[alpha_bins].sum() / REST_PART_S)  # A bin is 1 / REST_PART_S Hz wide.
    return RestSpectrum(
        block=block,
        channel=channel,
        unit=unit,
        seconds=REST_PART_S * n_parts,
        alpha_peak_hz=_alpha_peak_hz(hz, density, alpha_bins),
        alpha_power=alpha_power,
        frequencies=hz.tolist(),
        density=density.tolist(),
    )


def spectra(totals: Totals) -> list[RestSpectrum]:
    """Return a spectrum for each block of rest and each channel that has a usable part of it."""
    layout = totals.layout
    if not layout:
        return []
    rows = []
    for block in dict.fromkeys(part.block for part in totals.rests):
        usable = [part.density for part in totals.rests if part.block == block and part.density is not None]
        if not usable:
            continue
        periodograms = np.array(usable)  # parts × channels × frequencies
        for index, (channel, unit) in enumerate(zip(layout.names, layout.units, strict=True)):
            is_measured = np.isfinite(periodograms[:, index, 0])
            if is_measured.any():
                rows.append(_spectrum(block, channel, unit, periodograms[is_measured, index]))
    return rows
