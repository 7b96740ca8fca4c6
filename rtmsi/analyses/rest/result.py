"""The spectrum of each block of rest, on each channel."""

import math
from dataclasses import dataclass

import numpy as np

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


def _median_to_mean(count: int) -> float:
    """A periodogram's values are exponential, so the median of so many falls short of their mean by this factor."""
    lower, upper = (sum(1 / (count - k) for k in range(rank)) for rank in ((count + 1) // 2, count // 2 + 1))
    return (lower + upper) / 2


def spectra(totals: Totals) -> list[RestSpectrum]:
    """The median over the parts, so that a blink or a movement in a few of them does not count."""
    rows: list[RestSpectrum] = []
    for block in dict.fromkeys(part.block for part in totals.rests):
        kept = np.array([part.density for part in totals.rests if part.block == block and part.density is not None])
        if not totals.layout or not len(kept):
            continue
        hz = frequencies(kept.shape[2])
        alpha = np.flatnonzero((hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1]))
        for k, (channel, unit) in enumerate(zip(totals.layout.names, totals.layout.units, strict=True)):
            own = kept[np.isfinite(kept[:, k, 0]), k]
            if not len(own):
                continue
            density = np.median(own, axis=0) / _median_to_mean(len(own))
            top = alpha[np.argmax(density[alpha])] if len(alpha) else 0
            is_peak = 0 < top < len(hz) - 1 and density[top] > max(density[top - 1], density[top + 1])
            rows.append(
                RestSpectrum(
                    block=block,
                    channel=channel,
                    unit=unit,
                    seconds=REST_PART_S * len(own),
                    alpha_peak_hz=float(hz[top]) if is_peak else None,
                    alpha_power=float(density[alpha].sum() / REST_PART_S) if len(alpha) else math.nan,
                    frequencies=hz.tolist(),
                    density=density.tolist(),
                )
            )
    return rows
