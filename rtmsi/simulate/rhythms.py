"""Activity that is there before a stimulus, and that the stimulus changes."""

import numpy as np

from rtmsi.arrays import Floats

_RESET_HZ = 8.0
_RESET_AFTER_S, _LOCKED_S = 0.03, 0.35
_RAMP_AFTER_S = 0.4  # from a stimulus's end
_RESOLVES_S = (0.2, 0.45)  # after the onset
_LONGEST_RAMP_S = 4.0


class ResetRhythm:
    """Its amplitude never changes, so a reset adds no power. Onsets that are jittered find it at any phase."""

    def __init__(self) -> None:
        self._zeros = [0.0]  # the times at which its phase was set to 0

    def reset(self, onset: float, rng: np.random.Generator) -> None:
        """After a few cycles it goes its own way again."""
        self._zeros = sorted([*self._zeros, onset + _RESET_AFTER_S, onset + _LOCKED_S + rng.uniform(0, 1 / _RESET_HZ)])

    def read(self, times: Floats) -> Floats:
        self._zeros = self._zeros[max(int(np.searchsorted(self._zeros, times[0])) - 1, 0) :]
        last = np.take(self._zeros, np.maximum(np.searchsorted(self._zeros, times, side="right") - 1, 0))
        return np.asarray(np.sin(2 * np.pi * _RESET_HZ * (times - last)))


class Expectation:
    """A ramp that grows by 1 in each second of waiting, and ends after the next trial's onset."""

    def __init__(self) -> None:
        self._ramps: list[tuple[float, float]] = []  # each one's start, and the onset that ends it

    def trial(self, onset: float, length: float) -> None:
        if self._ramps:
            self._ramps[-1] = (self._ramps[-1][0], onset)
        self._ramps = [*self._ramps[-3:], (onset + length + _RAMP_AFTER_S, np.inf)]

    def read(self, times: Floats) -> Floats:
        total = np.zeros(len(times))
        for start, onset in self._ramps:
            left = np.interp(times - min(onset, times[-1]), _RESOLVES_S, (1, 0))
            total += np.clip(times - start, 0, _LONGEST_RAMP_S) * left
        return total
