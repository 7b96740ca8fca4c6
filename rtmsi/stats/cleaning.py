"""Preprocessing of one epoch, which is channels × samples."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Floats

_SINC_STEPS = 8  # The low-pass reaches this many output samples to each side.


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


def resampler(times: Floats, wanted: Floats) -> Floats:
    """Return the matrix that takes samples at `times` to the fewer `wanted` ones, through a windowed-sinc low-pass."""
    step = max(wanted[1] - wanted[0], times[1] - times[0])
    distance = (times[:, None] - wanted) / step
    hann_window = np.cos(np.pi * np.clip(distance / _SINC_STEPS, -1, 1) / 2) ** 2
    weights = np.sinc(distance) * hann_window
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float32)


class Resampler:
    """Applies `resampler` block by block, since the matrix of a whole epoch grows with the square of its length."""

    _BLOCK = 24  # output samples

    def __init__(self, times: Floats, wanted: Floats) -> None:
        reach = _SINC_STEPS * max(wanted[1] - wanted[0], times[1] - times[0])
        self._blocks = []
        for block_times in np.array_split(wanted, math.ceil(len(wanted) / self._BLOCK)):
            start, stop = np.searchsorted(times, [block_times[0] - reach, block_times[-1] + reach])
            source = slice(start, stop)
            self._blocks.append((source, resampler(times[source], block_times)))

    def __call__(self, data: Floats) -> Floats:
        return np.concatenate([data[:, source] @ matrix for source, matrix in self._blocks], axis=1)


def block_means(data: Floats, size: int) -> Floats:
    """Return the mean of each `size` samples along the last axis. What is left over at the end is dropped."""
    if size <= 1:
        return data
    n_blocks = data.shape[-1] // size
    end = n_blocks * size
    if data.ndim == 2 and data.T.flags.c_contiguous:
        # Epochs lie in memory sample by sample, and there a matrix product is quicker.
        blocks = data.T[:end].reshape(n_blocks, size, len(data))
        weights = np.full(size, 1 / size, data.dtype)
        return np.asarray(weights @ blocks).T
    sums = sum(data[..., offset:end:size] for offset in range(size))
    return np.asarray(sums / size)
