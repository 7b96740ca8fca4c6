"""Whether the presenter's triggers reach the amplifier, and whether its frames come on time."""

import statistics
from collections import deque

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.codes import LOW_BYTE, Event
from rtmsi.engine.events.meanings import code_of
from rtmsi.engine.events.trigger_line import UNCHANGED, trigger_words
from rtmsi.engine.quality.streams import duration
from rtmsi.engine.trials.trial import Trial

TRIGGER_REACH_S = 0.15  # on each side of the onset
_USUAL_JITTER_S = 0.004
_FEWEST_FOR_USUAL = 3
_MARKER_PATIENCE_S = 2.0


class TriggerCheck:
    """Each of the presenter's trials should show among the amplifier's triggers, and always equally late."""

    def __init__(self, sfreq: float, alerts: Alerts) -> None:
        self._alerts = alerts
        self._slack = _USUAL_JITTER_S + 1 / sfreq
        self.delays: list[float] = []
        self.missing = 0
        self._recent: deque[float] = deque(maxlen=21)
        self._awaited: deque[tuple[Trial, int, float]] = deque()  # each with its code, and until when

    def on_channel(self, trial: Trial, code: int, values: Floats, times: Floats) -> None:
        words = trigger_words(values)
        words[words == UNCHANGED] = 0
        # A line that is stuck or a button that is down does not hide the code.
        is_on = (words & LOW_BYTE == code) | ((words ^ words[0]) & LOW_BYTE == code)
        self._judge(trial, code, times[np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 1].tolist())

    def await_marker(self, trial: Trial, code: int) -> None:
        self._awaited.append((trial, code, self._alerts.elapsed + _MARKER_PATIENCE_S))

    def on_markers(self, heard: list[Event], finished: bool) -> None:
        """Takes out of `heard` what is too old to matter."""
        while self._awaited and (finished or self._alerts.elapsed > self._awaited[0][2]):
            trial, code, _ = self._awaited.popleft()
            heard[:] = [event for event in heard if event.time > trial.marked - TRIGGER_REACH_S]
            codes = [(event.time - trial.marked, code_of(event) or 0) for event in heard]
            self._judge(trial, code, [delay for delay, other in codes if other & LOW_BYTE == code])

    def _judge(self, trial: Trial, code: int, delays: list[float]) -> None:
        near = [delay for delay in delays if abs(delay) < TRIGGER_REACH_S]
        # The presenter has owned up to these, so neither the cable nor the amplifier is to blame.
        is_explained = bool(trial.record and {"late_trigger", "late_frame"} & set(trial.record.flags))
        if not near and not is_explained:
            self.missing += 1
            self._alerts.add(
                "missing_trigger",
                f"Trigger {code} of trial {trial.number} did not reach the amplifier ({self.missing} so far). "
                "Check the trigger cable.",
            )
        if near:
            self.delays.append(delay := min(near, key=abs))
            if not is_explained:
                self._compare(trial, delay)

    def _compare(self, trial: Trial, delay: float) -> None:
        if len(self._recent) >= _FEWEST_FOR_USUAL:
            usual = statistics.median(self._recent)
            error = delay - usual
            if abs(error) > self._slack:
                self._alerts.add(
                    "late_trigger",
                    f"The trigger of trial {trial.number} came {duration(error)} {'later' if error > 0 else 'earlier'} "
                    "than usual. Close other programs, and check the USB connection.",
                )
            if min(map(abs, self._recent)) > self._slack:
                self._alerts.add(
                    "trigger_offset",
                    f"Triggers show {duration(usual)} {'after' if usual > 0 else 'before'} their markers, so epochs "
                    "here or in the amplifier's own file are shifted by as much. Run rtmsi calibrate.",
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
