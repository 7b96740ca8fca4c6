"""Preprocessing of one epoch, which is channels × samples."""

import functools
from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Floats

_SINC_STEPS = 8  # on each side


def regress_out(data: Floats, times: Floats, lines: Sequence[float] = (), trend: bool = True) -> Floats:
    """Without its mean, its trend, and sinusoids at these frequencies."""
    if not len(data):
        return data
    # What these span does not depend on where the times start, so epochs at one rate share it.
    period = float(f"{(times[-1] - times[0]) / (len(times) - 1):.7g}")
    regressors, solver = _regression(len(times), period, tuple(lines), trend, data.dtype.str)
    fitted = regressors @ (solver @ data.T)
    return np.asarray(np.subtract(data.T, fitted, out=fitted).T)


@functools.lru_cache(maxsize=32)
def _regression(count: int, period: float, lines: tuple[float, ...], trend: bool, dtype: str) -> tuple[Floats, Floats]:
    times = period * (np.arange(count) - (count - 1) / 2)
    waves = [wave(2 * np.pi * f * times) for f in lines if f < 0.5 / period for wave in (np.cos, np.sin)]
    regressors = np.array([np.ones(count), *([times] if trend else []), *waves])
    return regressors.T.astype(dtype), (np.linalg.pinv(regressors @ regressors.T) @ regressors).astype(dtype)


def laplacian_neighbours(contact: int, columns: int) -> list[int]:
    """The contacts around this one, numbered from 1 along the rows. A strip has one column (Mercier et al., 2013)."""
    column = (contact - 1) % columns
    beside = [contact + step for step in (-1, 1) if 0 <= column + step < columns]
    return [other for other in (contact - columns, *beside, contact + columns) if other >= 1]


def resampler(times: Floats, wanted: Floats) -> Floats:
    """The matrix that takes samples at these times to the fewer wanted ones, through a windowed-sinc low-pass."""
    step = max(wanted[1] - wanted[0], times[1] - times[0])
    distance = (times[:, None] - wanted) / step
    weights = np.sinc(distance) * np.cos(np.pi * np.clip(distance / _SINC_STEPS, -1, 1) / 2) ** 2
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float32)


class Resampler:
    """The same in blocks, since the matrix of a whole epoch would grow with the square of its length."""

    _BLOCK = 24

    def __init__(self, times: Floats, wanted: Floats) -> None:
        reach = _SINC_STEPS * max(wanted[1] - wanted[0], times[1] - times[0])
        self._blocks = []
        for part in np.array_split(wanted, -(-len(wanted) // self._BLOCK)):
            source = slice(*np.searchsorted(times, [part[0] - reach, part[-1] + reach]))
            self._blocks.append((source, resampler(times[source], part)))

    def __call__(self, data: Floats) -> Floats:
        return np.concatenate([data[:, source] @ matrix for source, matrix in self._blocks], axis=1)


def block_means(data: Floats, size: int) -> Floats:
    """Of each `size` samples along the last axis. What is left over at the end is dropped."""
    if size <= 1:
        return data
    blocks = data.shape[-1] // size
    if data.ndim == 2 and data.T.flags.c_contiguous:  # as epochs lie in memory, where a product is quicker
        parts = data.T[: blocks * size].reshape(blocks, size, len(data))
        return np.asarray(np.full(size, 1 / size, data.dtype) @ parts).T
    return np.asarray(sum(data[..., k : blocks * size : size] for k in range(size)) / size)
