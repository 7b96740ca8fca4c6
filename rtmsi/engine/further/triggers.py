"""Whether the presenter's triggers reach the amplifier, on its trigger channel or on its marker stream."""

import statistics
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.codes import LOW_BYTE, Event
from rtmsi.engine.events.meanings import code_of
from rtmsi.engine.events.trigger_line import UNCHANGED, trigger_words
from rtmsi.engine.further.base import FurtherStream, RunStreams
from rtmsi.engine.quality.streams import duration
from rtmsi.engine.timebase.samples import SampleWindow
from rtmsi.engine.trials.trial import Trial

_REACH_S = 0.15  # on each side of the onset, within which a trigger is looked for
_USUAL_JITTER_S = 0.004
# The usual delay is the median of the recent ones.
_RECENT_TRIALS = 21
_FEWEST_FOR_USUAL = 3
_MARKER_PATIENCE_S = 2.0  # of recording, for a trigger that comes on a marker stream


@dataclass(frozen=True)
class TriggerTiming:
    delays: list[float]  # of each trigger that came, in seconds after its trial's marker
    missing: int


class _AwaitedTrigger(NamedTuple):
    trial: Trial
    code: int
    until: float  # in seconds of recording


class TriggerWatch(FurtherStream[TriggerTiming]):
    """Each of the presenter's trials should show among the amplifier's triggers, and always equally late."""

    def __init__(self, plan: AnalysisPlan, alerts: Alerts) -> None:
        super().__init__(plan, alerts)
        self._tolerance = 0.0
        self._expects_triggers = False
        self._delays: list[float] = []
        self._missing = 0
        self._recent_delays: deque[float] = deque(maxlen=_RECENT_TRIALS)
        self._awaited: deque[_AwaitedTrigger] = deque()

    def start_run(self, run: RunStreams) -> None:
        super().start_run(run)
        self._received: list[Event] = []  # on the marker streams
        inputs = run.inputs
        can_receive = inputs.trigger is not None or inputs.trigger_streams
        if inputs.session and inputs.signal and inputs.session.rig.device("trigger") and can_receive:
            self._expects_triggers = True
            self._tolerance = _USUAL_JITTER_S + 1 / inputs.signal.sfreq

    def after_epoch(self, trial: Trial) -> None:
        inputs = self.run.inputs
        if not (self._expects_triggers and inputs.session and self.run.signal and trial.record):
            return
        paradigm = inputs.session.paradigm
        if trial.record.condition not in paradigm.conditions:
            return
        code = paradigm.trigger(trial.record.condition)
        window = self.run.signal.timebase.window(trial.marked, -_REACH_S, min(_REACH_S, self.plan.analysis.epoch[1]))
        if not isinstance(window, SampleWindow):
            return
        if inputs.trigger_streams:
            self._awaited.append(_AwaitedTrigger(trial, code, self.alerts.elapsed + _MARKER_PATIENCE_S))
        elif inputs.trigger is not None:
            self._note_delay(trial, code, _onsets_of_code(code, window.values[:, inputs.trigger], window.times))

    def advance(self, finished: bool) -> None:
        for stream in self.run.inputs.trigger_streams:
            self._received += [event for event, _ in self.run.marker_feeds[stream.id].take(finished)]
        while self._awaited and (finished or self.alerts.elapsed > self._awaited[0].until):
            trial, code, _ = self._awaited.popleft()
            self._received = [event for event in self._received if event.time > trial.marked - _REACH_S]
            with_code = [event for event in self._received if (code_of(event) or 0) & LOW_BYTE == code]
            self._note_delay(trial, code, [event.time - trial.marked for event in with_code])

    def summary(self) -> TriggerTiming:
        return TriggerTiming(list(self._delays), self._missing)

    def _note_delay(self, trial: Trial, code: int, candidates: list[float]) -> None:
        """Note the delay of a trial's trigger, or its absence. `candidates` are the times at which its code came."""
        near = [delay for delay in candidates if abs(delay) < _REACH_S]
        # The presenter has reported these faults itself, so neither the cable nor the amplifier is to blame.
        is_explained = bool(trial.record and {"late_trigger", "late_frame"} & set(trial.record.flags))
        if near:
            delay = min(near, key=abs)
            self._delays.append(delay)
            if not is_explained:
                self._compare_with_usual(trial, delay)
                self._recent_delays.append(delay)
        elif not is_explained:
            self._missing += 1
            self.alerts.add(
                "missing_trigger",
                f"Trigger {code} of trial {trial.number} did not reach the amplifier ({self._missing} so far). "
                "Check the trigger cable.",
            )

    def _compare_with_usual(self, trial: Trial, delay: float) -> None:
        if len(self._recent_delays) < _FEWEST_FOR_USUAL:
            return
        usual = statistics.median(self._recent_delays)
        deviation = delay - usual
        if abs(deviation) > self._tolerance:
            direction = "later" if deviation > 0 else "earlier"
            self.alerts.add(
                "late_trigger",
                f"The trigger of trial {trial.number} came {duration(deviation)} {direction} than usual. "
                "Close other programs, and check the USB connection.",
            )
        if all(abs(recent) > self._tolerance for recent in self._recent_delays):
            direction = "after" if usual > 0 else "before"
            self.alerts.add(
                "trigger_offset",
                f"Triggers show {duration(usual)} {direction} their markers, so epochs here or in the amplifier's "
                "own file are shifted by as much. Run rtmsi calibrate.",
            )


def _onsets_of_code(code: int, values: Floats, times: Floats) -> list[float]:
    """Return the times at which a trigger channel changes to this code."""
    words = trigger_words(values)
    words[words == UNCHANGED] = 0
    # A line that is stuck or a button that is down does not hide the code.
    changed_bits = words ^ words[0]
    is_on = (words & LOW_BYTE == code) | (changed_bits & LOW_BYTE == code)
    rises = np.flatnonzero(is_on[1:] & ~is_on[:-1]) + 1
    onsets: list[float] = times[rises].tolist()
    return onsets
