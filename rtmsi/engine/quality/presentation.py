"""Whether the presenter's triggers reach the amplifier, and whether its frames come on time."""

import statistics
from collections import deque

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.codes import LOW_BYTE
from rtmsi.engine.events.trigger_line import UNCHANGED, trigger_words
from rtmsi.engine.quality.streams import duration
from rtmsi.engine.timebase.samples import Window
from rtmsi.engine.trials.trial import Trial

TRIGGER_REACH_S = 0.15  # on each side of the onset
_USUAL_JITTER_S = 0.004
_FEWEST_FOR_USUAL = 3


class TriggerCheck:
    """Each of the presenter's trials should show on the amplifier's trigger channel, and always equally late."""

    def __init__(self, column: int, alerts: Alerts) -> None:
        self._column, self._alerts = column, alerts
        self.delays: list[float] = []
        self.missing = 0
        self._recent: deque[float] = deque(maxlen=21)

    def add(self, trial: Trial, code: int, window: Window) -> None:
        words = trigger_words(window.values[:, self._column])
        words[words == UNCHANGED] = 0
        # A line that is stuck or a button that is down does not hide the code.
        is_on = (words & LOW_BYTE == code) | ((words ^ words[0]) & LOW_BYTE == code)
        onsets = np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 1
        near = [float(window.times[k]) for k in onsets if abs(window.times[k]) < TRIGGER_REACH_S]
        if not near:
            self.missing += 1
            self._alerts.add(
                "missing_trigger",
                f"Trigger {code} of trial {trial.number} did not reach the amplifier ({self.missing} so far). "
                "Check the trigger cable.",
            )
            return
        self.delays.append(delay := min(near, key=abs))
        slack = _USUAL_JITTER_S + float(window.times[1] - window.times[0])
        if len(self._recent) >= _FEWEST_FOR_USUAL and abs(error := delay - statistics.median(self._recent)) > slack:
            self._alerts.add(
                "late_trigger",
                f"The trigger of trial {trial.number} came {duration(error)} {'later' if error > 0 else 'earlier'} "
                "than usual. Close other programs, and check the USB connection.",
            )
        self._recent.append(delay)


class Frames:
    def __init__(self) -> None:
        self.flips = self.late = 0
        self.worst_ms = 0.0

    def add(self, late_ms: Floats, period_ms: float) -> None:
        self.flips += len(late_ms)
        self.late += int((late_ms > period_ms / 2).sum())
        self.worst_ms = max(self.worst_ms, float(np.nan_to_num(late_ms).max()))
