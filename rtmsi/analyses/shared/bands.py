"""What a published test found within each band of frequencies, as Mercier et al. (2013) count it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.shared.wavelets import WindowWavelets
from rtmsi.arrays import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class BandEffect:
    test: str  # "baseline", "maximum" or "additive"
    measure: str
    band: str | None  # None for the ERP
    direction: str | None  # "above" or "below" in size; None if no point survives FDR
    peak: float | None = None  # the largest surviving difference in size
    latency: float | None = None
    frequency: float | None = None


def direction_of(gain: float) -> str:
    return "above" if gain > 0 else "below"


def _largest_among(gains: Floats, is_counted: Bools) -> tuple[np.intp, ...]:
    """Return the index of the counted point with the largest magnitude."""
    magnitudes = np.where(is_counted, np.abs(gains), -1)
    return np.unravel_index(magnitudes.argmax(), gains.shape)


def erp_effect(test: str, gains: Floats, surviving: Bools, times: Floats) -> BandEffect:
    """Return the ERP's largest gain that survives FDR. The arrays run over times."""
    if not surviving.any():
        return BandEffect(test=test, measure="erp", band=None, direction=None)
    (sample,) = _largest_among(gains, surviving)
    peak = float(gains[sample])
    latency = float(times[sample])
    return BandEffect(test=test, measure="erp", band=None, direction=direction_of(peak), peak=peak, latency=latency)


def band_effects(
    test: str,
    measure: str,
    gains: Floats,
    surviving: Bools,
    wavelets: WindowWavelets,
    bands: Mapping[str, tuple[float, float]],
) -> list[BandEffect]:
    """Return the largest gain that survives FDR in each band that holds a wavelet.

    `gains` and `surviving` are the wavelets' frequencies × their times.
    """
    effects = []
    for band, (low, high) in bands.items():
        in_band = (wavelets.frequencies >= low) & (wavelets.frequencies <= high)
        if not in_band.any():
            continue
        surviving_in_band = surviving & in_band[:, None]
        if not surviving_in_band.any():
            effects.append(BandEffect(test=test, measure=measure, band=band, direction=None))
            continue
        row, column = _largest_among(gains, surviving_in_band)
        peak = float(gains[row, column])
        effect = BandEffect(
            test=test,
            measure=measure,
            band=band,
            direction=direction_of(peak),
            peak=peak,
            latency=float(wavelets.times[column]),
            frequency=float(wavelets.frequencies[row]),
        )
        effects.append(effect)
    return effects
