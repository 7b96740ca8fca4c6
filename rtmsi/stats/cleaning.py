"""Preprocessing of one epoch, which is channels × samples."""

import functools
from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Floats


def regress_out(data: Floats, times: Floats, lines: Sequence[float] = (), trend: bool = True) -> Floats:
    """Return the data without each channel's mean, its linear `trend`, and sinusoids at the frequencies in `lines`."""
    if not len(data):
        return data
    # What the regressors span does not depend on where the times start. The period is rounded to seven digits, so that
    # epochs at one rate share a cached regression.
    period = (times[-1] - times[0]) / (len(times) - 1)
    rounded_period = float(f"{period:.7g}")
    design, pseudo_inverse = _regression(len(times), rounded_period, tuple(lines), trend, data.dtype.str)
    fitted = design @ (pseudo_inverse @ data.T)
    residuals = np.subtract(data.T, fitted, out=fitted)
    return np.asarray(residuals.T)


@functools.lru_cache(maxsize=32)
def _regression(count: int, period: float, lines: tuple[float, ...], trend: bool, dtype: str) -> tuple[Floats, Floats]:
    """Return the design matrix, which is samples × regressors, and its pseudo-inverse."""
    times = period * (np.arange(count) - (count - 1) / 2)
    nyquist = 0.5 / period
    rows: list[Floats] = [np.ones(count)]
    if trend:
        rows.append(times)
    for frequency in lines:
        if frequency < nyquist:
            phases = 2 * np.pi * frequency * times
            rows += [np.cos(phases), np.sin(phases)]
    regressors = np.array(rows)
    pseudo_inverse = np.linalg.pinv(regressors @ regressors.T) @ regressors
    return regressors.T.astype(dtype), pseudo_inverse.astype(dtype)


def laplacian_neighbours(contact: int, columns: int) -> list[int]:
    """Return the contacts above, left of, right of and below this one on a grid (Mercier et al., 2013).

    Contacts are numbered from 1 along the rows, and a strip has one column. The one below may lie past the last row.
    """
    row, column = divmod(contact - 1, columns)
    neighbours = []
    if row > 0:
        neighbours.append(contact - columns)
    if column > 0:
        neighbours.append(contact - 1)
    if column < columns - 1:
        neighbours.append(contact + 1)
    neighbours.append(contact + columns)
    return neighbours
