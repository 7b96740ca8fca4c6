"""Lowering the sampling rate of an epoch, which is channels × samples."""

import math

import numpy as np

from rtmsi.arrays import Floats

_SINC_STEPS = 8  # The low-pass reaches this many output samples to each side.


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
