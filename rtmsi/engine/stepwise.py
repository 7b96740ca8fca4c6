"""Channels that claim to be EEG, and move like a clock, a counter or a switch."""

import numpy as np

from rtmsi.arrays import Bools, Floats

# At this rate, even coarsely digitised EEG changes from one sample to the next.
_SPARSE_HZ = 100
_FEWEST_TO_TELL = 40
_ONE_WAY, _FEW_LEVELS = 0.05, 4


def is_stepwise(values: Floats, sfreq: float) -> Bools:
    """Of channels × samples: those that move like a clock, a counter or a switch, and as no brain does.

    They change in one direction only, or among a few levels. A channel that never changes is flat, and not this.
    """
    sparse = values[:, :: max(int(sfreq // _SPARSE_HZ), 1)]
    if sparse.shape[1] < _FEWEST_TO_TELL:
        return np.zeros(len(values), dtype=bool)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(sparse)
        levels = 1 + np.count_nonzero(np.diff(np.sort(sparse)), axis=1)
        rarer_direction = np.minimum((steps > 0).mean(axis=1), (steps < 0).mean(axis=1))
        return np.asarray((np.ptp(values, axis=1) > 0) & ((rarer_direction < _ONE_WAY) | (levels <= _FEW_LEVELS)))


class StepWatch:
    """A channel that has once looked like a signal is trusted from then on: if it sticks later, that is a fault."""

    def __init__(self, trusted: Bools, sfreq: float) -> None:
        self._sfreq = sfreq
        self._in_doubt = ~trusted
        self._found = np.zeros(len(trusted), dtype=bool)

    @property
    def trusts_all(self) -> bool:
        return not self._in_doubt.any()

    def look(self, values: Floats, learn: bool = True) -> Bools:
        """Of channels × samples, those that are stepwise so far. None is while all are, as in a simulation."""
        if self.trusts_all:
            return np.zeros(len(values), dtype=bool)
        in_doubt = self._in_doubt.copy()
        found = self._found.copy()
        rows = np.flatnonzero(self._in_doubt)
        moving = rows[(values[rows] != values[rows, :1]).any(axis=1)]
        with np.errstate(invalid="ignore"):  # a damaged sample may be a signalling NaN
            in_doubt[moving] = found[moving] = is_stepwise(values[moving].astype(float), self._sfreq)
        if learn:
            self._in_doubt = in_doubt
            self._found = found
        return np.asarray(found & (not in_doubt.all()))
