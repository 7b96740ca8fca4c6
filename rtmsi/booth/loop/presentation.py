"""One trial under way: when each stimulus is due, when it really came, and the response."""

from collections.abc import Iterator

import numpy as np

from rtmsi.booth.hardware import Booth
from rtmsi.booth.screen.flip_grid import Flip
from rtmsi.booth.screen.frame_plan import FramePlan
from rtmsi.design.paradigm.model import Part
from rtmsi.design.schedule.trials import ScheduledTrial
from rtmsi.design.stimuli.base import Draw, from_db, to_db
from rtmsi.devices.responses import Press
from rtmsi.streams.protocol import Flag, Session, TrialRecord

_LATE_SOUND_S, _LATE_TOUCH_S, _LATE_TRIGGER_S = 0.001, 0.002, 0.0015
_GIVE_UP_S = 0.25  # on a stimulus that was due
_TRANSIT_S = 0.03  # of a press from a serial pad
# Frames go by the clock, so a wrong one shifts no later one. This share of them changes a response by as little.
_TOLERATED_SHARE = 0.01
_FLAGS: dict[str, Flag] = {"screen": "late_frame", "sound": "late_sound", "touch": "late_touch", "led": "late_touch"}


class Presentation:
    """Times called onsets are physical, as the amplifier stamps them: each output is driven earlier by its own lag."""

    def __init__(self, trial: ScheduledTrial, earliest: float, booth: Booth, session: Session) -> None:
        self.trial = trial
        self._booth = booth
        self._screen = booth.screen
        self._paradigm = paradigm = session.paradigm
        self._lag = session.calibration.lag
        self._stamp_delay = session.calibration.stamp_delay
        self._parts = sorted(paradigm.parts(trial.condition), key=lambda part: (part.delay, not _visual(part)))
        staircase = paradigm.staircase_of(trial.condition)
        self.intensity = booth.staircases.intensity(staircase, trial.practice) if staircase else None
        adjusted = paradigm.stimuli_of_staircase(staircase) if staircase else []
        self._draws = {
            part.name: Draw(
                trial.items.get(part.name, 0), _gain(part, self.intensity if part.name in adjusted else None)
            )
            for part in self._parts
        }
        pictures = [part for part in self._parts if _visual(part)]
        grid = self._screen.grid
        # Light can come only with a flip, so the whole trial moves to the nearest.
        to_flip = pictures[0].delay - self._lag("screen") if pictures else 0.0
        first = grid.nearest(earliest + to_flip)
        self.scheduled = first.time - to_flip if pictures else earliest
        self._frames = FramePlan(pictures, first.number, 1 / grid.period)
        timed = {p.name: self.scheduled + p.delay - self._lag(p.stimulus.output) for p in self._parts if not _visual(p)}
        self._due = timed | {name: grid.at(number).time for name, number in self._frames.starts.items()}
        self._deliveries = booth.schedule(timed, self._draws)
        # It is timed ahead like a sound, since the presenter may wake up late from a flip that was on time.
        self._trigger_due = self.scheduled - self._stamp_delay
        self._triggers = [] if trial.practice else booth.trigger(paradigm.trigger(trial.condition), self._trigger_due)
        self._dropouts = booth.dropouts
        self.onset: float | None = None
        self.delivered: dict[str, float] = {}
        self._overrun = self._grid_was_lost = False
        self._presses: list[Press] = []
        self.next_onset = np.inf

    def draw(self, flip: Flip) -> bool:
        """Draw what belongs on this refresh."""
        for name, level in self._frames.draw(flip.number).items():
            self._screen.draw(name, level, self._draws[name])
        return bool(self._frames.drawn)

    def lights_patch(self, flip: Flip) -> bool:
        return self._frames.lights_patch(flip.number)

    def flipped(self, flip: Flip) -> Iterator[tuple[Part, float]]:
        """Yields each stimulus, once, as the time of its delivery becomes known."""
        self._frames.flipped(flip.number)
        self._grid_was_lost |= self._screen.grid.is_lost
        for part in self._parts:
            if part.name not in self.delivered and (when := self._delivery(part, flip)) is not None:
                self.delivered[part.name] = when
                yield part, when
        if self.onset is None:
            self.onset = self._measured_onset(flip.time)

    def _delivery(self, part: Part, flip: Flip) -> float | None:
        if _visual(part):
            return flip.time if part.name in self._frames.drawn else None
        return self._deliveries[part.name]() if flip.time >= self._due[part.name] - self._screen.period / 2 else None

    def _measured_onset(self, time: float) -> float | None:
        if self._parts and (first := self._parts[0]).name in self.delivered:
            return self.delivered[first.name] + self._lag(first.stimulus.output)
        return self.scheduled if time >= self.scheduled + _GIVE_UP_S * bool(self._parts) else None

    @property
    def _felt_at(self) -> float:
        """The onset on the clock of the buttons, which the amplifier's delay is no part of."""
        return (self.onset or self.scheduled) - self._stamp_delay

    @property
    def _deadline(self) -> float:
        return min(self._felt_at + self._paradigm.response.deadline, self.next_onset - self._stamp_delay)

    def note_overrun(self, time: float) -> None:
        """A sound is playing when it should not be. Once this trial has begun, that spoils it."""
        self._overrun |= time >= self.scheduled - self._stamp_delay

    def offer(self, press: Press) -> None:
        response = self._paradigm.response
        if self._felt_at <= press.time < self._deadline and (not response.keys or response.answer_of(press.button)):
            self._presses.append(press)

    def is_over(self, time: float) -> bool:
        end = self.scheduled + self.trial.length + self._screen.period
        if self.onset is None or not self._frames.is_over or time < end:
            return False
        if self._frames.length and not (self._screen.grid.is_confirmed or self._grid_was_lost):
            return False  # late stamps may yet prove to be a screen that has left its grid
        is_pending = len(self.delivered) < len(self._parts) or any(sent.time is None for sent in self._triggers)
        if is_pending and time < end + _GIVE_UP_S:
            return False
        return bool(self._presses) or not self._paradigm.has_task or time >= self._deadline + _TRANSIT_S

    def _is_late(self, part: Part) -> bool:
        error = abs(self.delivered.get(part.name, np.inf) - self._due[part.name])
        if _visual(part):
            has_wrong_frames = self._frames.wrong_frames > _TOLERATED_SHARE * self._frames.length or self._grid_was_lost
            return error > self._screen.tolerance or has_wrong_frames
        if part.stimulus.output == "sound" and self._booth.dropouts > self._dropouts:
            return True
        return error > (_LATE_SOUND_S if self._booth.is_on_card(part.name) else _LATE_TOUCH_S)

    @property
    def _trigger_delay(self) -> float | None:
        times = [sent.time + sent.held_up for sent in self._triggers if sent.time]
        return max(times) - self._trigger_due if times and len(times) == len(self._triggers) else None

    def _flags(self) -> tuple[Flag, ...]:
        flags = [_FLAGS[part.stimulus.output] for part in self._parts if self._is_late(part)]
        if self._overrun:
            flags.append("late_sound")
        if self._triggers and (self._trigger_delay is None or self._trigger_delay > _LATE_TRIGGER_S):
            flags.append("late_trigger")
        if self._frames.wrong_frames and "late_frame" not in flags:
            flags.append("held_frame")
        return tuple(dict.fromkeys(flags))

    def record(self, interrupted: bool = False) -> TrialRecord:
        first = self._presses[0] if self._presses else None
        delivered = [part for part in self._parts if part.name in self.delivered]
        return TrialRecord(
            trial=self.trial.number,
            block=self.trial.block,
            condition=self.trial.condition,
            scheduled=self.scheduled,
            onset=self.onset or self.scheduled,
            onsets={part.name: self.delivered[part.name] + self._lag(part.stimulus.output) for part in delivered},
            respond=self._paradigm.conditions[self.trial.condition].respond,
            rt=first.time - self._felt_at if first else None,
            button=first.button if first else None,
            values=dict(first.values) if first else {},
            presses=len(self._presses),
            late_frames=self._frames.wrong_frames,
            trigger_delay=self._trigger_delay,
            items={
                part.name: part.stimulus.items[self._draws[part.name].item] for part in delivered if part.stimulus.items
            },
            intensity=self.intensity,
            flags=("interrupted",) if interrupted else self._flags(),
        )


def _visual(part: Part) -> bool:
    return part.stimulus.output == "screen"


def _gain(part: Part, intensity: float | None) -> float:
    """From the stimulus as it was prepared, at the top of its staircase's range, down to this intensity."""
    if intensity is None:
        return 1.0
    key = part.stimulus.intensity_key
    return min(from_db("amplitude", to_db(key, intensity) - to_db(key, part.stimulus.intensity)), 1.0)
