"""The moment at which a photodiode, a microphone or an accelerometer leaves its rest."""

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.waveforms import ONSET_SHARE

_NOISE_SDS = 5
_HIGHEST_SHARE = 2 / 3  # of the swing, to which noise may push the threshold


def swing_of(values: Floats, quiet: Floats) -> Floats:
    return np.asarray(np.abs(values - np.median(quiet)))


def sensor_onset(values: Floats, times: Floats, quiet_until: float = -0.05) -> float | None:
    """When it first passes a third of its swing, either way and between samples. None if it never clears its noise."""
    is_quiet = times < quiet_until
    swing = swing_of(values, values[is_quiet])
    noise = max(_NOISE_SDS * values[is_quiet].std(), 1.2 * swing[is_quiet].max())
    if not noise < _HIGHEST_SHARE * swing.max():
        return None
    threshold = max(ONSET_SHARE * swing.max(), noise)
    k = int(np.argmax(swing >= threshold))
    return float(np.interp(threshold, swing[k - 1 : k + 1], times[k - 1 : k + 1]))
