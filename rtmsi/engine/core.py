"""The engine: it routes each chunk, and passes each trial on once its samples are in."""

import bisect
import copy
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rtmsi import limits
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.cores import reuse_freed_memory
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.events.meanings import MarkerMeanings
from rtmsi.engine.further.flips import Liveness
from rtmsi.engine.further.impedances import ImpedanceWatch
from rtmsi.engine.further.onset_sensors import TrueOnsets
from rtmsi.engine.further.triggers import TRIGGER_REACH_S, Frames, TriggerCheck
from rtmsi.engine.layout import Layout, make_layout
from rtmsi.engine.quality.runs import RunPart, check_pooling, report_missing_parts, report_session
from rtmsi.engine.quality.streams import (
    OTHER_CLOCK_S,
    STREAM_EVENTS,
    duration,
    report_declared_delays,
    report_earlier_filter,
    report_stream_event,
    report_unaligned,
)
from rtmsi.engine.quality.triggers import no_trials_message
from rtmsi.engine.quality.unused_options import unused_options
from rtmsi.engine.repeats import Repeats
from rtmsi.engine.running import Collect, Start
from rtmsi.engine.signal import Signal
from rtmsi.engine.snapshot import Action, Snapshot
from rtmsi.engine.timebase.samples import SampleWindow, Timebase
from rtmsi.engine.trials.answers import Answers, answer_of
from rtmsi.engine.trials.foreign_markers import Markers, Progress
from rtmsi.engine.trials.selection import is_selected
from rtmsi.engine.trials.trial import NOT_SELECTED, Trial
from rtmsi.errors import RtmsiError, choices
from rtmsi.inputs.choice import Inputs, Origin
from rtmsi.streams.chunks import Chunk, Offset, ReadProblem, Samples
from rtmsi.streams.protocol import decode

# Before any trial has found its samples, a marker this far from the signal points to another clock.
_FAR_FROM_SIGNAL_S = 10
_SAME_ONSET_S = 0.011  # an export may round a marker to its sample


class Engine:
    """`feed` it a run's chunks, then `finish`. `next_run` pools another run of the same person."""

    def __init__(
        self, inputs: Inputs, plan: AnalysisPlan, starts: Sequence[Start] = (), collect: Collect | None = None
    ) -> None:
        self.plan = plan
        reuse_freed_memory()
        self._alerts = Alerts()
        self._meanings = MarkerMeanings(self.plan)
        answers = Answers(inputs.session.subject if inputs.session else "", self.plan.rt_window, plan.trim)
        self._accumulator = Accumulator(self.plan, self._layout(inputs), answers, self._alerts, starts, collect)
        self._actions: list[Action] = []
        self._frames = Frames()
        self._triggers: TriggerCheck | None = None
        self._onsets = TrueOnsets(self.plan, self._alerts) if self.plan.onset_sensors and inputs.signal else None
        self._stopped_early: tuple[str, ...] = ()  # in earlier runs
        self._origins: list[Origin] = []
        self._parts: list[RunPart] = []
        self._repeats = Repeats()
        self._run = 0
        self._questions: list[str] = []  # that only the user can settle
        for alert in unused_options(self.plan, self._accumulator.layout):
            self._alerts.add(alert.code, alert.message, key=alert.message)
        self.next_run(inputs)

    def _layout(self, inputs: Inputs) -> Layout | None:
        return make_layout(inputs.signal, self.plan, inputs.triggers) if inputs.signal else None

    def next_run(self, inputs: Inputs) -> None:
        accumulator = self._accumulator
        alerts = self._alerts
        layout = self._layout(inputs)
        shapes = [(item.names, item.stream.sfreq) if item else None for item in (layout, accumulator.layout)]
        if shapes[0] != shapes[1]:
            raise RtmsiError(
                "Its channels or sampling rate differ from the first file's, so they cannot be pooled. "
                "Analyse them apart, or choose common channels with --channel."
            )
        recorded = inputs.session or inputs.provenance
        if self._run and recorded and recorded.paradigm:
            check_pooling(self.plan, recorded.paradigm, self._run + 1, alerts)
        if self._run:
            self._stopped_early = self._progress.stopped_early
        alerts.clear_all()
        self._run += 1
        self._inputs = inputs
        self._origins.append(inputs.origin)
        self._impedances = ImpedanceWatch(layout, inputs.impedances) if layout else None
        self._signal = None
        if layout:
            marked_bad = accumulator.marked_bad[: len(layout.picks)]
            self._signal = Signal(layout, self.plan, alerts, marked_bad, self._run, inputs)
        self._markers = Markers(inputs, self.plan, self._meanings, alerts, self._start, self._answer)
        self._liveness = Liveness(alerts)
        self._unmeasured: deque[Trial] = deque()  # they wait for their sensors, and so do their answers
        self._unanswered: deque[Trial] = deque()
        self._pending: list[Trial] = []
        self._began = alerts.elapsed
        self._first_tick: float | None = None
        self._stray_distances: list[float] = []  # of markers that lie far outside the signal
        self._trials_in_signal = 0
        self._spoilt: dict[float, str] = {}  # an export's reasons, by the onset of their trial
        session = inputs.session
        self._repeats.next_run(session)
        has_triggers = inputs.trigger is not None or inputs.trigger_streams
        if session and inputs.signal and session.rig.device("trigger") and has_triggers:
            self._triggers = self._triggers or TriggerCheck(inputs.signal.sfreq, alerts)
        report_declared_delays(inputs, alerts)
        if inputs.signal and inputs.smearing_highpass:
            accumulator.was_smeared = True
            report_earlier_filter(inputs.signal, inputs.smearing_highpass, alerts)
        if session:
            noted = [Action(0.0, "note", text) for text in session.notes]
            self._actions += [action for action in noted if action not in self._actions]
            self._parts.append(RunPart(session, self._markers.presented))
            report_session(session, self._run, self._run > 1 and bool(accumulator.totals().trials), alerts)

    def feed(self, chunk: Chunk) -> None:
        inputs = self._inputs
        signal = self._signal
        if isinstance(chunk, ReadProblem):
            self._alerts.add(chunk.code, chunk.message, key=chunk.message)
        if self._impedances:
            self._impedances.feed(chunk, self.elapsed)
        if not isinstance(chunk, Samples | Offset) or (isinstance(chunk, Samples) and not len(chunk.stamps)):
            return
        if signal and chunk.stream == signal.layout.stream.id:
            if isinstance(chunk, Offset):
                signal.add_offset(chunk)
            else:
                self._passed((signal.timebase.received + len(chunk.stamps)) / signal.timebase.sfreq)
                signal.push(chunk)
        elif chunk.stream in self._markers.sources:
            if isinstance(chunk, Offset):
                self._markers.add_offset(chunk)
            elif (time := self._markers.push(chunk)) and signal:
                signal.arrivals.marker(time)
        elif isinstance(chunk, Samples) and inputs.log and chunk.stream == inputs.log.id:
            for stamp, row in zip(chunk.stamps.tolist(), chunk.values, strict=True):
                self._logged(stamp, decode(str(row[0])))
        elif isinstance(chunk, Samples) and inputs.frames and inputs.session and chunk.stream == inputs.frames.id:
            self._liveness.flipped()
            self._frames.add(chunk.values[:, 0], 1000 / inputs.session.rig.screen.refresh_hz)
        self._advance()

    def finish(self) -> None:
        if self._signal:
            self._signal.finish()
        self._advance(finished=True)
        self._note_questions()
        if self._signal:
            for stream in (*self._inputs.markers, *self._inputs.responses):
                clocks = (self._signal.timebase.clock, self._markers.sources[stream.id].clock)
                report_unaligned(self._signal.layout.stream, stream, clocks, self._alerts)
        if len(self._stray_distances) > self._trials_in_signal:
            self._alerts.add(
                "clock_mismatch",
                f"{len(self._stray_distances)} markers lie {duration(min(self._stray_distances))} outside the signal, "
                "so the two were stamped on different clocks. Have both senders stamp with LSL's local_clock().",
            )
        if self._markers.unplaced:
            message = (
                f"{self._markers.unplaced} markers have stamps that are no seconds, perhaps Unix milliseconds, and "
                "cannot be placed on the signal. Have their sender stamp with LSL's local_clock()."
            )
            self._alerts.add("clock_mismatch", message)

    def _note_questions(self) -> None:
        if self._inputs.session:  # a run of rtmsi's own always opens, since its responses and its course still count
            return
        file = self._inputs.origin.file
        questions = [self._signal.unit_question if self._signal else None, self._markers.clashes.question]
        self._questions += [f"{file}: {question}" for question in questions if question]

    def ask_open_questions(self) -> None:
        """Stop at the first thing that the user must settle. A live run cannot stop, and only rejects those trials."""
        if self._questions:
            raise RtmsiError(self._questions[0])

    def conclude(self) -> None:
        """After the last run."""
        for name in self._meanings.never_seen:
            hint = choices(name, self._meanings.seen)
            self._alerts.add("marker_not_seen", f"No marker '{name}' came. {hint}", key=name)
        known = {trial.condition for trial in self._accumulator.totals().trials}
        for name in {sensor.condition for sensor in self.plan.onset_sensors if sensor.condition} - known:
            message = f"--sensor names the condition '{name}', and no such trial came. {choices(name, known)}"
            self._alerts.add("marker_not_seen", message, key=name)
        for name in self.plan.outline.conditions.keys() - known if self.plan.outline else ():
            message = f"A question needs the condition '{name}', and no such trial came. {choices(name, known)}"
            self._alerts.add("marker_not_seen", message, key=name)
        if not known and not self._inputs.session and not self._markers.unplaced:
            self._alerts.add("no_trials", no_trials_message(self._inputs, self._meanings.seen))
        report_missing_parts(self._parts, self._progress.stopped_early, self._alerts)
        self._report_uncounted()

    def _report_uncounted(self) -> None:
        """Trials that the paradigm in use knows nothing of."""
        presented = Counter(name for part in self._parts for name in part.presented.values())
        unknown = [name for name in presented if name not in self.plan.conditions]
        if unknown and not self.plan.events:
            message = (
                f"{sum(presented[name] for name in unknown)} trials of {', '.join(unknown)} are in no count, since "
                "--paradigm has no such condition. Add it there, or name it with --event."
            )
            self._alerts.add("unused_condition", message)
        runs = {trial.run for trial in self._accumulator.totals().trials}
        for run, origin in enumerate(self._origins, 1):
            if runs and run not in runs and not origin.session_id:
                self._alerts.add("no_trials", f"{origin.file} gave no trial. Check its markers.", key=str(run))

    @property
    def elapsed(self) -> float:
        """Seconds of recording taken in."""
        return self._alerts.elapsed

    @property
    def version(self) -> int:
        """Changes when the totals do."""
        return self._accumulator.version

    @property
    def running(self) -> bool:
        """Whether the presenter has yet to say that it has ended."""
        return not self._markers.progress.ended

    @property
    def waiting(self) -> bool:
        """Whether a trial waits for its samples."""
        return bool(self._unmeasured or self._pending)

    @property
    def _progress(self) -> Progress:
        progress = self._markers.progress
        return replace(progress, stopped_early=tuple(dict.fromkeys((*self._stopped_early, *progress.stopped_early))))

    def snapshot(self) -> Snapshot:
        accumulator = self._accumulator
        triggers = self._triggers
        return Snapshot(
            totals=accumulator.totals(),
            elapsed=self._alerts.elapsed,
            signal=self._signal.view() if self._signal else None,
            markers=list(self._markers.recent),
            marker_sources=[stream.source_id for stream in self._inputs.markers],
            progress=self._progress,
            active=self._alerts.active,
            raised=self._alerts.ever,
            actions=list(self._actions),
            marked_bad=[name for name, bad in zip(accumulator.judged, accumulator.marked_bad, strict=True) if bad],
            frames=copy.copy(self._frames),
            trigger_delays=list(triggers.delays) if triggers else [],
            missing_triggers=triggers.missing if triggers else 0,
            sensor_onsets=list(self._onsets.measured) if self._onsets else [],
            impedances=self._impedances.latest if self._impedances else None,
            origins=list(self._origins),
        )

    def _passed(self, seconds: float) -> None:
        self._alerts.elapsed = max(self._alerts.elapsed, self._began + seconds)

    def _logged(self, now: float, entry: dict[str, Any]) -> None:
        if not abs(now) < limits.LARGEST_STAMP:
            return
        self._first_tick = first = now if self._first_tick is None else self._first_tick
        kind = str(entry.get("event"))
        text = str(entry.get("text", ""))
        self._passed(now - first)
        if kind == "tick":
            self._markers.tick(now)
            was_frozen = self._liveness.tick(now, self.running)
            if self._signal and was_frozen:
                self._signal.arrivals.allow_for_freeze(now)
            if self._signal:
                self._signal.arrivals.tick(now)
            return
        if kind in STREAM_EVENTS:
            report_stream_event(kind, str(entry.get("stream")), text, self._alerts)
            return
        if kind == "bad_span" and isinstance(entry.get("start"), float) and isinstance(entry.get("stop"), float):
            if self._signal:
                self._signal.bad_spans.append((entry["start"], entry["stop"]))
            return
        if kind == "spoilt" and isinstance(entry.get("start"), float):
            self._spoilt[entry["start"]] = text
            return
        self._actions.append(Action(now - first, kind, text))
        judged = self._accumulator.judged
        if kind in ("mark_bad", "mark_good") and text in judged:
            self._accumulator.marked_bad[judged.index(text)] = kind == "mark_bad"

    def _start(self, trial: Trial) -> None:
        trial.run = self._run
        for onset, reason in self._spoilt.items():
            if abs(onset - trial.onset) < _SAME_ONSET_S:
                trial.rejected = reason
        if not trial.rejected and not is_selected(trial, self._inputs.origin.subject, self.plan):
            trial.rejected = NOT_SELECTED
        for earlier in self._repeats.replaced_by(trial):
            self._accumulator.uncount(earlier)
        self._accumulator.admit(trial.condition)
        self._unmeasured.append(trial)

    def _answer(self, trial: Trial) -> None:
        self._unanswered.append(trial)

    def _place_trials(self) -> None:
        """Each trial goes on to its epoch and its answer once its true onset is known."""
        while self._unmeasured:
            if self._onsets and self._signal and not self._onsets.measure(self._unmeasured[0], self._signal):
                break
            bisect.insort(self._pending, self._unmeasured.popleft(), key=lambda item: item.onset)
        while self._unanswered and self._unanswered[0] not in self._unmeasured:
            trial = self._unanswered.popleft()
            trial.count_from_true_target()
            if trial.has_valid_answer and self._repeats.is_first_answer(trial):
                self._accumulator.answer(answer_of(trial, self.plan.paradigm))

    def _advance(self, finished: bool = False) -> None:
        if self._signal:
            for event in self._signal.advance(finished):
                self._markers.marker(event)
        self._markers.advance(finished)
        self._place_trials()
        while self._pending and self._judge(self._pending[0]):
            del self._pending[0]
        resting = self._markers.rest_parts
        while resting and self._accumulator.add_rest(resting[0], self._signal):
            resting.popleft()
        if self._triggers:
            self._triggers.on_markers(self._markers.triggers, finished)

    def _judge(self, trial: Trial) -> bool:
        """Whether the trial's fate is settled."""
        tmin, tmax = self.plan.analysis.span(trial.condition)
        if self._signal and self._signal.is_marked_bad(trial.onset + tmin, trial.onset + tmax):
            trial.rejected = trial.rejected or "annotated"
        if bool(trial.rejected) or not self._signal:
            self._accumulator.count(trial)
            return True
        if not self._accumulator.add(trial, self._signal):
            return False
        self._check_clock(trial, self._signal.timebase)
        self._check_trigger(trial, self._signal.timebase)
        return True

    def _check_clock(self, trial: Trial, timebase: Timebase) -> None:
        if trial.rejected != "no_data":
            self._trials_in_signal += 1
        elif timebase.start is not None and (last := timebase.latest):
            distance = max(timebase.start - trial.onset, trial.onset - last.at(last.stop))
            if distance > (OTHER_CLOCK_S if self._trials_in_signal else _FAR_FROM_SIGNAL_S):
                self._stray_distances.append(distance)

    def _check_trigger(self, trial: Trial, timebase: Timebase) -> None:
        session = self._inputs.session
        record = trial.record
        if not (self._triggers and session and record and record.condition in session.paradigm.conditions):
            return
        code = session.paradigm.trigger(record.condition)
        column = self._inputs.trigger
        around = timebase.window(trial.marked, -TRIGGER_REACH_S, min(TRIGGER_REACH_S, self.plan.analysis.epoch[1]))
        if not isinstance(around, SampleWindow):
            return
        if self._inputs.trigger_streams:
            self._triggers.await_marker(trial, code)
        elif column is not None:
            self._triggers.on_channel(trial, code, around.values[:, column], around.times)
