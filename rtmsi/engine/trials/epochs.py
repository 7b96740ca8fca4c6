"""One trial's signal."""

from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.engine.trials.trial import Trial


@dataclass(frozen=True)
class Epoch:
    trial: Trial
    data: Floats  # channels × samples, in µV or fT
    times: Floats  # from the true onset, at the measured rate
    zero: int  # the sample nearest to the onset
    sfreq: float  # nominal
    valid: Bools  # a channel that sits this trial out is all zeros
    unfiltered: Floats  # `data` before the detrend and the filters, which smear late activity back in time

    def span(self, tmin: float, tmax: float) -> slice:
        """The samples of `grid`, which is the same for every trial, as far as this epoch has them."""
        return slice(max(self.zero + round(tmin * self.sfreq), 0), self.zero + round(tmax * self.sfreq) + 1)

    def crop(self, tmin: float, tmax: float) -> Floats:
        return self.data[:, self.span(tmin, tmax)]


def grid(tmin: float, tmax: float, sfreq: float) -> Floats:
    return np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1) / sfreq


def widened(window: tuple[float, float], by: float) -> tuple[float, float]:
    return window[0] - by, window[1] + by


def within(times: Floats, window: tuple[float, float]) -> Bools:
    """Never empty: a window between two samples gets the nearer."""
    inside = (times >= window[0] - 1e-6) & (times <= window[1] + 1e-6)
    inside[np.argmin(np.abs(times - np.mean(window)))] = True
    return inside
