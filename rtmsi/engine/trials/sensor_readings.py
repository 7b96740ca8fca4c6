"""What a sensor shows around the time at which a stimulus is expected."""

import statistics
from collections import defaultdict, deque
from typing import Literal, NamedTuple

import numpy as np

from rtmsi.design.waveforms import ONSET_SHARE
from rtmsi.engine.timebase.samples import Window
from rtmsi.engine.trials.sensor_onset import sensor_onset, swing_of

LATEST_S = 0.3  # after its expected time, at which an onset is still found
_REMEMBERED, _FEWEST_FOR_USUAL = 21, 3
_FAINTEST_SHARE = 0.2  # of its usual swing; less is noise or drift

# How long after its expected time the stimulus came, or that it never did, or that the sensor could not tell.
Reading = float | Literal["never", "unknown"]


class Expected(NamedTuple):
    channel: str
    stimulus: str  # those of one name are alike from trial to trial
    at: float  # from the marker
    quiet: tuple[float, float]  # from `at`, when the sensor is at rest
    rise: float = 0.0  # the time that the stimulus takes to reach the sensor's threshold


class Usual:
    """The median of recent values, for each key."""

    def __init__(self) -> None:
        self._values: dict[object, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))

    def add(self, key: object, value: float) -> None:
        self._values[key].append(value)

    def of(self, key: object) -> float | None:
        values = self._values[key]
        return statistics.median(values) if len(values) >= _FEWEST_FOR_USUAL else None


class SensorReader:
    def __init__(self) -> None:
        self._swings = Usual()

    def read(self, expected: Expected, window: Window, column: int) -> Reading:
        times, (start, quiet_until) = window.times - expected.at, expected.quiet
        near = (times >= start) & (times <= LATEST_S)
        values, times = window.values[near, column], times[near]
        is_quiet = times < quiet_until
        if is_quiet.sum() < _FEWEST_FOR_USUAL or not np.isfinite(values).all():
            return "unknown"
        values = values.astype(float)
        key, swing = (expected.channel, expected.stimulus), swing_of(values, values[is_quiet])
        usual, onset = self._swings.of(key), sensor_onset(values, times, quiet_until)
        if usual and onset is None and swing[is_quiet].max() > ONSET_SHARE * usual:
            return "unknown"  # the stimulus before was still on
        if onset is None or (usual and swing.max() < _FAINTEST_SHARE * usual):
            return "never"
        self._swings.add(key, float(swing.max()))
        return onset - expected.rise
