"""Preprocessing of one epoch, which is channels × samples."""

import functools
from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Bools, Floats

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


def has_moving_sd_over(data: Floats, width: int, limit: float) -> Bools:
    """Of each channel. Most have less in all than one such stretch would hold, and need no closer look."""
    beyond = np.einsum("ct,ct->c", data, data) > 0.99 * limit**2 * min(width, data.shape[1])
    if beyond.any():
        beyond[beyond] = largest_moving_sd(data[beyond], width) > limit
    return np.asarray(beyond)


def largest_moving_sd(data: Floats, width: int) -> Floats:
    """Of each channel, over every stretch of this many samples (Senkowski et al., 2007)."""
    width = min(max(width, 2), data.shape[1])
    padded = np.pad(data.astype(float), ((0, 0), (1, 0)))
    first, second = (np.cumsum(padded**power, axis=1) for power in (1, 2))
    means, squares = ((sums[:, width:] - sums[:, :-width]) / width for sums in (first, second))
    return np.asarray(np.sqrt(np.maximum(squares - means**2, 0).max(axis=1)))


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


class TimeShiftPca:
    """Removes what time-shifted reference sensors predict (de Cheveigné & Simon, 2007).

    The regression is fitted to this epoch and all earlier ones.
    """

    def __init__(self, shifts: int) -> None:
        self._shifts = shifts  # samples, each way
        self._among: Floats = np.zeros(())
        self._across: Floats = np.zeros(())

    def clean(self, data: Floats, references: Floats, learn: bool = True) -> Floats:
        edges = np.pad(references.astype(float), ((0, 0), (self._shifts,) * 2), mode="edge")
        shifted = np.lib.stride_tricks.sliding_window_view(edges, data.shape[1], axis=1).reshape(-1, data.shape[1])
        shifted = shifted - shifted.mean(axis=1, keepdims=True)
        # Each epoch has an equal say, so that one with an artefact cannot spoil the rest.
        weight = 1 / max(float(data.var(axis=1, dtype=float).sum()), 1e-30)
        among = self._among + weight * shifted @ shifted.T
        across = self._across + weight * data @ shifted.T
        if learn:
            self._among = among
            self._across = across
        # The pseudo-inverse is the PCA: it drops the components that hold next to no variance.
        prediction = across @ np.linalg.pinv(among, rcond=1e-9, hermitian=True) @ shifted
        return np.asarray(data - prediction, dtype=data.dtype)


def block_means(data: Floats, size: int) -> Floats:
    """Of each `size` samples along the last axis. What is left over at the end is dropped."""
    if size <= 1:
        return data
    blocks = data.shape[-1] // size
    if data.ndim == 2 and data.T.flags.c_contiguous:  # as epochs lie in memory, where a product is quicker
        parts = data.T[: blocks * size].reshape(blocks, size, len(data))
        return np.asarray(np.full(size, 1 / size, data.dtype) @ parts).T
    return np.asarray(sum(data[..., k : blocks * size : size] for k in range(size)) / size)
