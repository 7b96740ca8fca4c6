"""The spectrum of each part of a rest."""

from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.paradigm.tables import REST_PART_S
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats.cleaning import regress_out

_HIGHEST_HZ = 45


class RestPart(NamedTuple):
    block: str  # its name
    onset: float
    density: Floats | None = None  # channels × `frequencies`, with NaN for a channel left out. None if it is rejected


def frequencies(count: int) -> Floats:
    return np.arange(1, count + 1) / REST_PART_S


def density_of(epoch: Epoch) -> Floats:
    """In the signal's unit squared per Hz, before any filter, through a Hann window."""
    part = slice(epoch.zero, epoch.zero + round(REST_PART_S * epoch.sfreq))
    data = regress_out(epoch.unfiltered[:, part], epoch.times[part])
    taper = np.hanning(data.shape[1] + 1)[:-1]
    power = 2 * np.abs(np.fft.rfft(data * taper)) ** 2 / (epoch.sfreq * (taper @ taper))
    return np.where(epoch.valid[:, None], power[:, 1:-1][:, : round(_HIGHEST_HZ * REST_PART_S)], np.nan)
