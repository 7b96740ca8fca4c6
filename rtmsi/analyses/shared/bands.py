"""What a published test found within each band of frequencies, as Mercier et al. (2013) count it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Bools, Floats


@dataclass(frozen=True)
class BandEffect:
    test: str  # "baseline", "maximum" or "additive"
    measure: str
    band: str | None  # None for the ERP
    direction: str | None  # "above" or "below" in size; None if no point survives FDR
    peak: float | None = None  # the largest surviving difference in size
    latency: float | None = None
    frequency: float | None = None


def band_effects(
    test: str,
    measure: str,
    gains: Floats,
    surviving: Bools,
    times: Floats,
    frequencies: Floats | None = None,
    bands: Mapping[str, tuple[float, float]] | None = None,
) -> list[BandEffect]:
    """`gains` and `surviving` are frequencies × times, or for the ERP just times."""
    gains, surviving = np.atleast_2d(gains), np.atleast_2d(surviving)
    rows: dict[str | None, Bools] = {None: np.ones(1, dtype=bool)}
    if frequencies is not None:
        rows = {name: (frequencies >= low) & (frequencies <= high) for name, (low, high) in (bands or {}).items()}
    found = []
    for band, inside in rows.items():
        counted = surviving & inside[:, None]
        if counted.any():
            row, column = np.unravel_index(np.where(counted, np.abs(gains), -1).argmax(), gains.shape)
            peak = float(gains[row, column])
            hz = None if frequencies is None else float(frequencies[row])
            found.append(
                BandEffect(test, measure, band, "above" if peak > 0 else "below", peak, float(times[column]), hz)
            )
        elif inside.any():
            found.append(BandEffect(test, measure, band, None))
    return found
