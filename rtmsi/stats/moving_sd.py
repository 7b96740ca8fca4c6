"""The moving SD by which Senkowski et al. (2007) reject artefacts. An epoch is channels × samples."""

import numpy as np

from rtmsi.arrays import Bools, Floats


def has_moving_sd_over(data: Floats, width: int, limit: float) -> Bools:
    """Return for each channel whether any stretch of `width` samples has an SD over the limit."""
    # Most channels have less energy in the whole epoch than one such stretch would hold, and need no closer look.
    energy = np.einsum("ct,ct->c", data, data)
    is_suspect = energy > 0.99 * limit**2 * min(width, data.shape[1])
    is_over = np.zeros(len(data), dtype=bool)
    if is_suspect.any():
        is_over[is_suspect] = largest_moving_sd(data[is_suspect], width) > limit
    return is_over


def largest_moving_sd(data: Floats, width: int) -> Floats:
    """Return each channel's largest SD over any stretch of `width` samples."""
    width = min(max(width, 2), data.shape[1])
    padded = np.pad(data.astype(float), ((0, 0), (1, 0)))  # so that the running sums start at 0

    def moving_mean(values: Floats) -> Floats:
        sums = np.cumsum(values, axis=1)
        return np.asarray((sums[:, width:] - sums[:, :-width]) / width)

    variances = moving_mean(padded**2) - moving_mean(padded) ** 2
    return np.asarray(np.sqrt(np.maximum(variances, 0).max(axis=1)))
