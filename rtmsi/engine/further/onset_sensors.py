"""Moves each trial to the onset that its sensors show, and rejects one whose stimulus never came."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.model import Part
from rtmsi.design.rig.onset_sensors import Sensor
from rtmsi.design.schedule.blocks import block_settings
from rtmsi.design.stimuli.visual import PATCH_S
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.quality.streams import duration
from rtmsi.engine.signal import Signal
from rtmsi.engine.trials.sensor_readings import LATEST_S, Expected, SensorReader, SensorReading, Usual
from rtmsi.engine.trials.trial import Trial
from rtmsi.streams.protocol import TrialRecord

# When a sensor must be at rest. Another program's marker may also come after its stimulus.
_QUIET_OWN_S, _QUIET_OTHERS_S = (-0.1, -0.04), (-0.2, -0.1)
_USUAL_JITTER_S = 0.005
_SHIFT = "of the whole trial"


class Measured(NamedTuple):
    trial: int  # counts all trials that came this way
    channel: str
    reading: SensorReading


def _is_near_threshold(part: Part, trial: Trial) -> bool:
    """Then a sensor may well miss it, and to reject such trials would keep just the strong ones."""
    return bool(part.stimulus.threshold or (trial.record and trial.record.intensity is not None))


def _start_of(part: Part, record: TrialRecord) -> float:
    """Return when the presenter started this stimulus, counted from the trial's marker."""
    return record.onsets.get(part.name, record.onset + part.delay) - record.onset


class TrueOnsets:
    def __init__(self, plan: AnalysisPlan, alerts: Alerts) -> None:
        self._plan = plan
        self._alerts = alerts
        self._reader = SensorReader()
        self._errors = Usual()
        self._is_by_output = any(sensor.output for sensor in plan.onset_sensors)
        self._busy_until: dict[tuple[int, str], float] = {}  # by run and channel
        self._count = 0
        self.measured: list[Measured] = []

    def measure(self, trial: Trial, signal: Signal) -> bool:
        """Returns False if the samples are still to come."""
        expected = list(self._of_outputs(trial) if self._is_by_output else self._of_condition(trial))
        readings: dict[Expected, SensorReading] = {}
        if expected and not trial.rejected:
            first = min(e.at + e.quiet[0] for e in expected)
            last = max(e.at for e in expected) + LATEST_S
            window = signal.timebase.window(trial.onset, first, last, trial.sample)
            if window is None:
                return False
            for item in expected:
                busy_until = self._busy_until.get((trial.run, item.channel), -math.inf)
                if isinstance(window, str) or trial.onset + item.at + item.quiet[0] < busy_until:
                    readings[item] = "unknown"
                else:
                    readings[item] = self._reader.read(item, window, signal.layout.sensor_columns[item.channel])
                if readings[item] == "never" and self._is_masked(trial, item.channel):
                    readings[item] = "unknown"
        self._count += 1
        if self._is_by_output:
            self._judge_outputs(trial, readings, _USUAL_JITTER_S + 1 / signal.timebase.sfreq)
            self._note_busy(trial)
        elif readings:
            self._judge_condition(trial, readings)
        return True

    def _parts(self, trial: Trial, sensor: Sensor | None = None) -> list[Part]:
        session = self._plan.session
        record = trial.record
        if not (session and record and record.condition in session.paradigm.conditions):
            return []
        parts = session.paradigm.parts(record.condition, sensor.output if sensor else None, record.delays)
        for k, part in enumerate(parts):
            if record.items.get(part.name) in part.stimulus.items:
                parts[k] = part._replace(
                    stimulus=part.stimulus.drawn(part.stimulus.items.index(record.items[part.name]))
                )
        return sorted(parts, key=lambda part: (part.delay, part.stimulus.output != "screen"))

    def _is_patch(self, sensor: Sensor) -> bool:
        return bool(sensor.output == "screen" and self._plan.session and self._plan.session.rig.onset_sensors.patch)

    def _is_masked(self, trial: Trial, channel: str) -> bool:
        """Return whether this sensor also picks up the block's background, which may hide the stimulus."""
        session = self._plan.session
        block = block_settings(session.paradigm, trial.record.block) if session and trial.record else None
        if not session or not block:
            return False
        outputs = {session.paradigm.stimuli[name].output for name in block.background}
        sensors = [sensor for sensor in self._plan.onset_sensors if sensor.channel == channel]
        return any(sensor.output in outputs and not self._is_patch(sensor) for sensor in sensors)

    def _of_outputs(self, trial: Trial) -> Iterator[Expected]:
        """Yield the stimulus that each sensor shows first. A file is expected where its silence ends."""
        record = trial.record
        for sensor in self._plan.onset_sensors:
            parts = self._parts(trial, sensor)
            if not record or not parts:
                continue
            if self._is_patch(sensor):
                yield Expected(sensor.channel, parts[0].name, _start_of(parts[0], record), _QUIET_OWN_S)
                continue
            part = min(parts, key=lambda part: part.delay + part.stimulus.silence)
            if not _is_near_threshold(part, trial):
                at = _start_of(part, record) + part.stimulus.silence
                yield Expected(sensor.channel, part.name, at, _QUIET_OWN_S, part.stimulus)

    def _note_busy(self, trial: Trial) -> None:
        for sensor in self._plan.onset_sensors:
            parts = self._parts(trial, sensor)
            if parts:
                end = max(part.delay + part.stimulus.length for part in parts)
                lit_until = min(end, parts[0].delay + PATCH_S) if self._is_patch(sensor) else end
                self._busy_until[trial.run, sensor.channel] = trial.onset + lit_until

    def _of_condition(self, trial: Trial) -> Iterator[Expected]:
        paradigm = self._plan.paradigm
        if paradigm and trial.condition in paradigm.conditions and not paradigm.parts(trial.condition):
            return  # a blank trial
        channels = [
            sensor.channel for sensor in self._plan.onset_sensors if sensor.condition in (None, trial.condition)
        ]
        for channel in dict.fromkeys(channels):
            yield Expected(channel, trial.condition, 0.0, _QUIET_OTHERS_S)

    def _judge_outputs(self, trial: Trial, readings: dict[Expected, SensorReading], slack: float) -> None:
        parts = self._parts(trial)
        errors: dict[str, float] = {}
        usual_errors: dict[str, float] = {}
        surprises = dict.fromkeys((part.stimulus.output for part in parts), 0.0)
        for item, reading in readings.items():
            self.measured.append(Measured(self._count, item.channel, reading))
            key = (item.channel, item.stimulus)
            usual = self._errors.of((item.channel, item.stimulus))
            if usual is not None:
                usual_errors[item.stimulus] = usual
            if reading == "never":
                self._never_came(trial, item.channel, "Check the stimulus, and that the sensor sits on it.")
            elif isinstance(reading, str):
                errors[item.stimulus] = usual or 0.0
            else:
                errors[item.stimulus] = reading
                self._errors.add(key, reading)
                if usual is not None:
                    output = next(part.stimulus.output for part in parts if part.name == item.stimulus)
                    surprises[output] = reading - usual
                    self._report(trial, item, reading - usual, usual, slack)
        leading = [part.name for part in parts if part.delay == 0 and part.name in errors]
        if trial.record and self._plan.session and parts:
            trial.target_shift = errors.get(self._plan.session.paradigm.conditions[trial.record.condition].target, 0.0)
        if leading:
            trial.move(errors[leading[0]])
        if leading and leading[0] in usual_errors:
            lags = [usual - usual_errors[leading[0]] for usual in usual_errors.values()]
            trial.asynchrony_error = next((lag for lag in sorted(lags) if abs(lag) > slack), 0.0)
        # Moving the trial mends a stimulus that came late alone, but not the asynchrony between two.
        if surprises and max(surprises.values()) - min(surprises.values()) > slack and self._plan.rejects_late_trials:
            trial.rejected = trial.rejected or "late_stimulus"

    def _report(self, trial: Trial, item: Expected, surprise: float, usual: float, slack: float) -> None:
        if abs(surprise) > slack:
            message = (
                f"{item.channel} shows {item.stimulus} {duration(surprise)} {'later' if surprise > 0 else 'earlier'} "
                f"than usual in trial {trial.number}. Close other programs, and check the output's driver."
            )
            self._alerts.add("late_stimulus", message, item.channel)
        if abs(usual) > slack:
            message = (
                f"{item.channel} shows {item.stimulus} {duration(usual)} {'late' if usual > 0 else 'early'} as a rule. "
                "Epochs and RTs follow the sensor, but a verdict that needs the planned asynchrony is withheld. "
                "Run rtmsi calibrate."
            )
            self._alerts.add("stimulus_offset", message, item.channel)

    def _judge_condition(self, trial: Trial, readings: dict[Expected, SensorReading]) -> None:
        """Of the sensors that were named for no condition, one is enough."""
        needed = {sensor.channel for sensor in self._plan.onset_sensors if sensor.condition == trial.condition}
        shows_nothing = all(reading == "never" for reading in readings.values())
        for item, reading in readings.items():
            if reading == "never" and not (shows_nothing or item.channel in needed):
                continue
            self.measured.append(Measured(self._count, item.channel, reading))
            if reading == "never":
                remedy = f"If it shows other conditions only, name those: --sensor CONDITION={item.channel}."
                self._never_came(trial, item.channel, remedy)
        onsets = [reading for reading in readings.values() if not isinstance(reading, str)]
        if onsets:
            self._errors.add((_SHIFT, trial.condition), min(onsets))
            trial.move(min(onsets))
        elif (usual := self._errors.of((_SHIFT, trial.condition))) is not None:
            trial.move(usual)

    def _never_came(self, trial: Trial, channel: str, remedy: str) -> None:
        count = sum(item.channel == channel and item.reading == "never" for item in self.measured)
        message = f"{channel} showed no stimulus in trial {trial.number}, {trial.condition} ({count} so far). {remedy}"
        self._alerts.add("no_stimulus", f"{message} With --sensor none, rtmsi analyze trusts the markers.", channel)
        if self._plan.rejects_trials:
            trial.rejected = "no_stimulus"
