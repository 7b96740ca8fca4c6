"""Activity that is there before a stimulus, and that the stimulus changes."""

import numpy as np

from rtmsi.arrays import Floats

_RHYTHM_HZ = 8.0
_RESET_AFTER_S = 0.03
_LOCKED_UNTIL_S = 0.35
_RAMP_AFTER_S = 0.4  # from a stimulus's end
_RESOLVES_S = (0.2, 0.45)  # after the onset
_LONGEST_RAMP_S = 4.0


class ResetRhythm:
    """An ongoing rhythm whose phase a stimulus can reset.

    Its amplitude never changes, so a reset adds no power. Onsets that are jittered find it at any phase.
    """

    def __init__(self) -> None:
        self._resets = [0.0]  # the times at which its phase is set to 0, in order

    def reset(self, onset: float, rng: np.random.Generator) -> None:
        """Lock the phase to this onset for a few cycles. A second reset, at a random phase, then ends the locking."""
        locked = onset + _RESET_AFTER_S
        unlocked = onset + _LOCKED_UNTIL_S + rng.uniform(0, 1 / _RHYTHM_HZ)
        self._resets = sorted([*self._resets, locked, unlocked])

    def read(self, times: Floats) -> Floats:
        # Of the resets before these times, only the latest still matters.
        earlier_count = int(np.searchsorted(self._resets, times[0]))
        self._resets = self._resets[max(earlier_count - 1, 0) :]
        latest_index = np.searchsorted(self._resets, times, side="right") - 1
        latest_reset = np.take(self._resets, np.maximum(latest_index, 0))
        return np.asarray(np.sin(2 * np.pi * _RHYTHM_HZ * (times - latest_reset)))


class Expectation:
    """A ramp that grows by 1 in each second of waiting, and ends after the next trial's onset."""

    def __init__(self) -> None:
        self._ramps: list[tuple[float, float]] = []  # each one's start, and the onset that ends it

    def trial(self, onset: float, length: float) -> None:
        """End the current ramp at this trial's onset, and start the next after its stimuli."""
        if self._ramps:
            current_start, _ = self._ramps[-1]
            self._ramps[-1] = (current_start, onset)
        next_start = onset + length + _RAMP_AFTER_S
        self._ramps = [*self._ramps[-3:], (next_start, np.inf)]

    def read(self, times: Floats) -> Floats:
        total = np.zeros(len(times))
        for start, onset in self._ramps:
            height = np.clip(times - start, 0, _LONGEST_RAMP_S)
            since_onset = times - min(onset, times[-1])
            unresolved_share = np.interp(since_onset, _RESOLVES_S, (1, 0))
            total += height * unresolved_share
        return total
