"""The moving SD by which Senkowski et al. (2007) reject artefacts. An epoch is channels × samples."""

import numpy as np

from rtmsi.arrays import Bools, Floats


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
