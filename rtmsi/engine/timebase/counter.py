"""Exact losses, from a channel that counts samples."""

import numpy as np

from rtmsi.arrays import Floats, Ints

# A jump is believed only after this many plain steps. A channel that counts packets never has them.
_TRUST = 8


class SampleCounter:
    def __init__(self) -> None:
        self._recent: Floats = np.empty(0)

    def lost_before(self, counts: Floats) -> Ints:
        """How many samples are missing before each of these."""
        known = len(self._recent)
        values = np.concatenate([self._recent, np.where(np.abs(counts) < 2**53, counts, -1)])
        self._recent = values[-_TRUST - 1 :]
        steps = np.diff(values)
        lost = np.zeros(len(values), dtype=int)
        for k in np.flatnonzero(steps != 1):
            if k >= _TRUST and (steps[k - _TRUST : k] == 1).all() and values[k + 1] > 1 and steps[k]:
                wrap = 2 ** int(values[k]).bit_length() if steps[k] < 0 else 0
                lost[k + 1] = max(steps[k] + wrap - 1, 0)
        return lost[known:]
