"""One run's markers, put on the recorder's clock and turned into trials and answers."""

import bisect
import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import ValidationError

from rtmsi import limits
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.combinations import BY_NAME
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.codes import Event
from rtmsi.engine.events.marker_stream import MarkerStream
from rtmsi.engine.events.meanings import MarkerMeanings, code_of
from rtmsi.engine.events.together import Coincidences
from rtmsi.engine.timebase.clock import Clock
from rtmsi.engine.timebase.samples import OFFSET_PATIENCE_S
from rtmsi.engine.trials.clashes import Clashes
from rtmsi.engine.trials.rescoring import Rescoring, needs_rescoring
from rtmsi.engine.trials.rests import RestPart
from rtmsi.engine.trials.trial import Trial
from rtmsi.inputs.choice import Inputs
from rtmsi.link import SCRIPT_END, SCRIPT_END_ON_EVIDENCE
from rtmsi.streams.chunks import Offset, Samples
from rtmsi.streams.protocol import TARGET, TrialRecord, decode
from rtmsi.streams.spoilt import why_spoilt

# A response on another stream may arrive this much out of order.
_DISORDER_S = 1.0
# The same marker again within this time, even a frame later, is the same trial.
_REPEAT_S = 0.02
_LATE = {
    "late_frame": "A frame came late in {}. Close other programs on the presenter's computer.",
    "late_sound": "The sound came late in {}. Close other programs, or try another latency_class.",
    "late_touch": "The stimulator was fired late in {}. Close other programs, and check its USB port.",
}
_LATE_TRIGGER_S = 0.004  # less is only flagged


@dataclass(frozen=True)
class Progress:
    """What the presenter last said of itself."""

    state: str = "starting"  # running, waiting, paused, or how it ended: finished, stopped, evidence, failed
    reason: str = ""
    done: int = 0
    total: int = 0
    block: int = 0
    seconds_left: float | None = None
    stopped_early: tuple[str, ...] = ()  # the conditions that ended on evidence

    @property
    def ended(self) -> bool:
        return self.state in ("finished", "stopped", "evidence", "failed")


@dataclass
class _Source:
    reader: MarkerStream
    shift: float  # for the delays that the streams declare
    clock: Clock = field(default_factory=Clock)
    waiting: deque[tuple[Event, float]] = field(default_factory=deque)  # each with when it arrived
    offset: float = 0.0


class _Press(NamedTuple):
    time: float
    key: str
    values: Mapping[str, float]  # where the pointer was


def _place(event: Event) -> dict[str, float]:
    fields = decode(event.texts[-1])
    return {axis: float(fields[axis]) for axis in "xy" if isinstance(fields.get(axis), int | float)}


class Markers:
    """Calls `started` for each trial, and `answered` once its response is settled."""

    def __init__(
        self,
        inputs: Inputs,
        plan: AnalysisPlan,
        meanings: MarkerMeanings,
        alerts: Alerts,
        started: Callable[[Trial], None],
        answered: Callable[[Trial], None],
    ) -> None:
        self._plan = plan
        self._meanings = meanings
        self._alerts = alerts
        self._started = started
        self._answered = answered
        self._own = inputs.session is not None
        self._main = {stream.id for stream in inputs.markers}
        self._is_one_source = len(inputs.markers) + len(inputs.triggers) + len(inputs.responses) < 2
        followed = (*inputs.markers, *inputs.responses, *inputs.trigger_streams)
        self.sources = {stream.id: _Source(MarkerStream(stream), inputs.marker_shift(stream)) for stream in followed}
        self.triggers: list[Event] = []  # the presenter's, as the amplifier's marker stream gives them back
        self.progress = Progress()
        self.presented: dict[int, str] = {}  # the presenter's finished trials, by number
        self.recent: deque[tuple[float, str]] = deque(maxlen=200)
        self.rest_parts: deque[RestPart] = deque()  # that are over, and not analysed yet
        self._rescoring = Rescoring(plan) if self._own and needs_rescoring(plan) else None
        self._last: Trial | None = None
        self._has_target_markers = inputs.has_targets or any(map(plan.draws_target, plan.conditions))
        self._count = 0
        self._unfinished: dict[int, Trial] = {}
        self._open: list[Trial] = []
        self._presses: list[_Press] = []
        self._latest = -math.inf
        self._last_onsets: dict[str, float] = {}
        self.clashes = Clashes(plan, alerts)
        self._together = Coincidences(meanings)
        self.unplaced = 0  # markers whose stamps are no seconds on any clock

    def add_offset(self, offset: Offset) -> None:
        self.sources[offset.stream].clock.add(offset.time, offset.offset)
        self.sources[offset.stream].offset = offset.offset

    def push(self, samples: Samples) -> float:
        """Returns roughly when the newest was stamped, on the recorder's clock."""
        source = self.sources[samples.stream]
        self._queue(source, source.reader.push(samples))
        return float(samples.stamps[-1]) + source.offset

    def _queue(self, source: _Source, events: list[Event]) -> None:
        placed = [event for event in events if abs(event.time) < limits.LARGEST_STAMP]
        self.unplaced += len(events) - len(placed)
        source.waiting.extend((event, self._alerts.elapsed) for event in placed)

    def advance(self, finished: bool = False) -> None:
        for number, source in self.sources.items():
            if finished:
                self._queue(source, source.reader.finish())
            while source.waiting:
                event, arrived = source.waiting[0]
                stamp = event.time
                if not source.clock.ready(stamp, finished or self._alerts.elapsed - arrived > OFFSET_PATIENCE_S):
                    break
                source.waiting.popleft()
                time = source.clock.convert(stamp)[0] + source.shift
                if self._own and number not in self._main:
                    self.triggers.append(event._replace(time=time))
                elif self._own:
                    self._event(decode(event.texts[0]), time, time - stamp)
                else:
                    self.marker(event._replace(time=time), stimulus=number in self._main)
        if not any(source.waiting for source in self.sources.values()):  # a partner may still wait for its clock
            for event, stimulus in self._together.ready(math.inf if finished else self._alerts.elapsed):
                self._take(event, stimulus)
        if finished:
            self._settle(math.inf)
            self._close_rescored(math.inf)
            for trial in self._unfinished.values():
                trial.rejected = "interrupted"
                self._started(trial)

    def marker(self, event: Event, stimulus: bool = True) -> None:
        if self._meanings.combinations:
            self._together.add(event, stimulus, self._alerts.elapsed)
        else:
            self._take(event, stimulus)

    def _take(self, event: Event, stimulus: bool) -> None:
        time = event.time
        if event.texts[0] == SCRIPT_END:
            self.progress = Progress("finished")
        elif event.texts[0] == SCRIPT_END_ON_EVIDENCE:
            self.progress = Progress("evidence")
        elif (aside := self._meanings.aside(event)) is not None:
            if aside == TARGET and self._last:
                self._last.to_target = time - self._last.marked
                self._has_target_markers = True
        elif (key := self._meanings.response_key(event)) is not None:
            bisect.insort(self._presses, _Press(time, key, _place(event)), key=lambda press: press.time)
        elif stimulus and (condition := self._meanings.condition(event)) and self._is_new(condition, time):
            self._count += 1
            known = self._plan.paradigm.conditions.get(condition) if self._plan.paradigm else None
            respond = known.respond if known else condition != BY_NAME.blank
            trial = Trial(self._count, condition, time, event.sample, respond, code=code_of(event))
            trial.to_target = self._plan.fixed_time_to_target(condition)
            self.clashes.add(trial, self._meanings.named(event) or self._meanings.spelling(event))
            self._last = trial
            self.recent.append((time, condition))
            self._started(trial)
            if self._plan.responses:
                bisect.insort(self._open, trial, key=lambda item: item.marked)
        self._latest = max(self._latest, time)
        if self._is_one_source:  # several streams are settled by the recorder's ticks, or at the end
            self._settle(self._latest)

    def _is_new(self, condition: str, time: float) -> bool:
        if abs(time - self._last_onsets.get(condition, -math.inf)) < _REPEAT_S:
            message = f"The marker of {condition} came twice within {_REPEAT_S * 1000:.0f} ms, and counts as one trial."
            self._alerts.add("repeated_marker", f"{message} Check the program that sends it.", key=condition)
            return False
        self._last_onsets[condition] = time
        return True

    def tick(self, now: float) -> None:
        is_waiting = self._together or any(source.waiting for source in self.sources.values())
        if not is_waiting and abs(now - self._latest) < 60:
            self._settle(now - _DISORDER_S)

    def _settle(self, until: float) -> None:
        """A trial's response is the first press before its deadline and before the next trial."""
        while self._open:
            trial = self._open[0]
            if self._has_target_markers and trial is self._last and not trial.to_target and until < math.inf:
                return  # its target may still come, and the deadline counts from that
            deadline = trial.marked + trial.to_target + self._plan.deadline
            end = min([deadline, *(later.marked for later in self._open[1:2])])
            del self._presses[: bisect.bisect_left(self._presses, trial.marked, key=lambda press: press.time)]
            if self._presses and self._presses[0].time <= min(end, until):
                time, key, trial.values = self._presses[0]
                trial.rt = time - trial.marked - trial.to_target
                trial.button = key or None
            elif end > until:
                return
            if self._plan.draws_target(trial.condition) and not trial.to_target:
                message = f"The target of {trial.condition} comes at a drawn time, and no marker '{TARGET}' gave it."
                self._alerts.add("marker_not_seen", f"{message} Such trials have no RT.", key=TARGET)
                self._open.pop(0).rt = math.inf
            else:
                self._answered(self._open.pop(0))

    def _close_rescored(self, until: float) -> None:
        self._score(self._rescoring.close(until) if self._rescoring else None)

    def _score(self, trial: Trial | None) -> None:
        if trial and not trial.rejected and self._plan.paradigm and self._plan.paradigm.has_task:
            self._answered(trial)

    def _event(self, event: dict[str, Any], time: float, offset: float) -> None:
        try:
            if event.get("event") == "progress":
                self.progress = Progress(
                    str(event["state"]),
                    str(event["reason"]),
                    int(event["done"]),
                    int(event["total"]),
                    int(event["block"]),
                    float(event["seconds_left"]),
                    tuple(map(str, event["stopped_early"])),
                )
                if self.progress.state != "running":
                    self._close_rescored(time)
            elif event.get("event") == "button" and self._rescoring:
                self._rescoring.press(event, time)
            elif event.get("event") == "rest":
                self.rest_parts.append(RestPart(str(event["name"]), time))
            elif event.get("event") == "onset":
                self.recent.append((time, str(event["condition"])))
                if event["block"] and (condition := self._meanings.condition(Event((str(event["condition"]),), time))):
                    self._unfinished[int(event["trial"])] = Trial(int(event["trial"]), condition, time)
            elif event.get("event") == "trial":
                self._finished(TrialRecord.model_validate(event), offset)
        except (KeyError, TypeError, ValueError, OverflowError, ValidationError):
            self._alerts.add("damaged_file", "An event of the presenter could not be read, and was skipped.")

    def _one_more(self, fault: str, trial: int) -> str:
        """The trials that have had this fault, in words."""
        count = self._alerts.counted(fault)
        return f"trial {trial}" if count == 1 else f"{count} trials, last in trial {trial}"

    def _finished(self, record: TrialRecord, offset: float) -> None:
        announced = self._unfinished.pop(record.trial, None)
        if record.block and not why_spoilt(record, keep_late=True):
            self.presented[record.trial] = record.condition
        for flag in record.flags:
            if flag in _LATE:
                self._alerts.add(flag, _LATE[flag].format(self._one_more(flag, record.trial)))
        delay = record.trigger_delay or 0.0
        if delay > _LATE_TRIGGER_S:
            trials = self._one_more("late_trigger", record.trial)
            message = f"The trigger was sent late in {trials}, by {delay * 1000:.0f} ms."
            self._alerts.add("late_trigger", f"{message} Close other programs on the presenter's computer.")
        if record.block and (condition := self._meanings.condition(Event((record.condition,), record.onset))):
            onset = announced.onset if announced else record.onset + offset
            rt = math.inf if record.rt is None else record.rt
            trial = Trial(record.trial, condition, onset, None, record.respond, rt, record, button=record.button)
            trial.rejected = why_spoilt(record, keep_late=not self._plan.rejects_late_trials)
            trial.to_target = record.to_target
            trial.values = record.values
            scored = self._rescoring.add(trial) if self._rescoring else trial
            self._started(trial)
            self._score(scored)
