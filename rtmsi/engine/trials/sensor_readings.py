"""What a sensor shows around the time at which a stimulus is expected."""

import statistics
from collections import defaultdict, deque
from typing import Literal, NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.engine.timebase.samples import SampleWindow
from rtmsi.engine.trials.sensor_onset import sensor_onset

LATEST_S = 0.3  # after its expected time, at which an onset is still found
_REMEMBERED, _FEWEST_FOR_USUAL = 21, 3
_FAINTEST_SHARE = 0.2  # of its usual jump; less is noise, or the slow return of a high-pass filter
_JUMP_S = 0.02

# How long after its expected time the stimulus came, or that it never did, or that the sensor could not tell.
SensorReading = float | Literal["never", "unknown"]


class Expected(NamedTuple):
    channel: str
    stimulus: str  # those of one name are alike from trial to trial
    at: float  # from the marker
    quiet: tuple[float, float]  # from `at`, when the sensor is at rest
    envelope_of: Stimulus | None = None  # if it is known, the time that it takes to rise is no delay


class Usual:
    """The median of recent values, for each key."""

    def __init__(self) -> None:
        self._values: dict[object, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def add(self, key: object, value: float) -> None:
        self._values[key].append(value)

    def of(self, key: object) -> float | None:
        values = self._values[key]
        return statistics.median(values) if len(values) >= _FEWEST_FOR_USUAL else None


def _largest_jump(values: Floats, times: Floats) -> float:
    width = min(max(round(_JUMP_S / (times[1] - times[0])), 2), len(values))
    return float(np.ptp(np.lib.stride_tricks.sliding_window_view(values, width), axis=1).max())


class SensorReader:
    def __init__(self) -> None:
        self._jumps = Usual()

    def read(self, expected: Expected, window: SampleWindow, column: int) -> SensorReading:
        times = window.times - expected.at
        (start, quiet_until) = expected.quiet
        near = (times >= start) & (times <= LATEST_S)
        values = window.values[near, column]
        times = times[near]
        is_quiet = times < quiet_until
        if is_quiet.sum() < _FEWEST_FOR_USUAL or not np.isfinite(values).all():
            return "unknown"
        values = values.astype(float)
        key = (expected.channel, expected.stimulus)
        jump = _largest_jump(values, times)
        usual = self._jumps.of(key)
        onset = sensor_onset(values, times, quiet_until)
        if usual and onset is None and _largest_jump(values[is_quiet], times) > usual / 2:
            return "unknown"  # the stimulus before was still on
        if onset is None or (usual and jump < _FAINTEST_SHARE * usual):
            return "never"
        self._jumps.add(key, jump)
        return onset.time - (expected.envelope_of.rise_time(onset.share) if expected.envelope_of else 0.0)
