"""The moment at which a photodiode, a microphone or an accelerometer leaves its rest."""

from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats

# Shares of the swing. A step is timed well clear of the ringing that an amplifier's filter puts before it. A sound
# swings both ways, and a noise may take several samples to reach a third of its peak.
_STEP_SHARE, _WAVE_SHARE = 1 / 3, 1 / 10
_NOISE_SDS = 5
_HIGHEST_SHARE = 2 / 3  # to which noise may push the threshold


class Onset(NamedTuple):
    time: float
    share: float  # of the swing, at which it was taken


def sensor_onset(values: Floats, times: Floats, quiet_until: float = -0.05) -> Onset | None:
    """When it first passes its threshold, either way and between samples. None if it never clears its noise."""
    is_quiet = times < quiet_until
    moved = values - np.median(values[is_quiet])
    swing = np.abs(moved)
    noise = max(_NOISE_SDS * values[is_quiet].std(), 1.2 * swing[is_quiet].max())
    if not noise < _HIGHEST_SHARE * swing.max():
        return None
    is_wave = min(moved.max(), -moved.min()) > swing.max() / 2
    threshold = max((_WAVE_SHARE if is_wave else _STEP_SHARE) * swing.max(), noise)
    k = int(np.argmax(swing >= threshold))
    time = np.interp(threshold, swing[k - 1 : k + 1], times[k - 1 : k + 1])
    return Onset(float(time), float(threshold / swing.max()))
