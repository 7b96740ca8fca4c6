"""One trial under way: what is due on each frame, when each stimulus really came, and the response."""

from collections.abc import Iterator

import numpy as np

from rtmsi.booth.hardware import Booth
from rtmsi.design.paradigm import Part
from rtmsi.design.schedule import Trial
from rtmsi.design.waveforms import envelope
from rtmsi.devices.base import Press
from rtmsi.streams.protocol import Flag, Session, TrialRecord

_LATE_S = 0.002
_GIVE_UP_S = 0.25  # on a stimulus that was due
_TRANSIT_S = 0.03  # of a press from a serial pad
_FLAGS: dict[str, Flag] = {"screen": "late_frame", "sound": "late_sound", "touch": "late_touch", "led": "late_touch"}


class Presentation:
    """Times called onsets are physical: each output is driven earlier by its own lag."""

    def __init__(self, trial: Trial, earliest: float, flip: float, booth: Booth, session: Session) -> None:
        """`flip` is any moment on the grid of flips."""
        self.trial, self._booth = trial, booth
        self._paradigm = paradigm = session.paradigm
        self._lag, self._period = session.calibration.lag, booth.screen.period
        self._parts = sorted(paradigm.parts(trial.condition), key=lambda part: (part.delay, not _visual(part)))
        # Light can come only with a flip, so the whole trial moves to the nearest.
        anchor = next((part.delay - self._lag("screen") for part in self._parts if _visual(part)), None)
        self.scheduled = earliest
        if anchor is not None:
            self.scheduled = flip + round((earliest + anchor - flip) / self._period) * self._period - anchor
        self._due = {p.name: self.scheduled + p.delay - self._lag(p.stimulus.output) for p in self._parts}
        self._deliveries = booth.schedule({p.name: self._due[p.name] for p in self._parts if not _visual(p)})
        self._flip_leads = bool(self._parts) and _visual(self._parts[0])
        if not self._flip_leads:
            self._trigger(self.scheduled)
        self._dropouts = booth.dropouts
        self.onset: float | None = None
        self.delivered: dict[str, float] = {}
        self._drawn: list[Part] = []
        self._was_showing = False
        self._late_frames = 0
        self._overrun = False
        self._presses: list[Press] = []
        self.next_onset = np.inf

    def _trigger(self, at: float) -> None:
        if not self.trial.practice:
            self._booth.trigger(self._paradigm.trigger(self.trial.condition), at)

    def draw(self, flip: float) -> bool:
        """Draw what belongs on the frame that flips then."""
        self._drawn = [part for part in self._parts if _visual(part) and self._is_on(part, flip)]
        for part in self._drawn:
            modulation, elapsed = part.stimulus.modulation, flip - self._due[part.name]
            # Jitter in the predicted flip must not move the edge of a square wave that falls on a frame.
            elapsed = round(elapsed / self._period) * self._period
            self._booth.screen.draw(part.name, float(envelope(modulation, np.array(elapsed))) if modulation else 1.0)
        return bool(self._drawn)

    def _is_on(self, part: Part, flip: float) -> bool:
        stimulus = part.stimulus
        on, off = (max(round(seconds / self._period), 1) for seconds in (stimulus.duration, stimulus.gap))
        frame = round((flip - self._due[part.name]) / self._period)
        return 0 <= frame < stimulus.pulses * (on + off) and frame % (on + off) < on

    def flipped(self, time: float, missed: bool) -> Iterator[tuple[Part, float]]:
        """Yields each stimulus, once, as the time of its delivery becomes known."""
        self._late_frames += missed and (self._was_showing or bool(self._drawn))
        self._was_showing = bool(self._drawn)
        for part in self._parts:
            if part.name not in self.delivered and time >= self._due[part.name] - self._period / 2:
                when = (time if part in self._drawn else None) if _visual(part) else self._deliveries[part.name]()
                if when is not None:
                    self.delivered[part.name] = when
                    yield part, when
        if self.onset is None and (onset := self._measured_onset(time)) is not None:
            self.onset = onset
            if self._flip_leads:
                self._trigger(onset)

    def _measured_onset(self, time: float) -> float | None:
        if self._parts and (first := self._parts[0]).name in self.delivered:
            return self.delivered[first.name] + self._lag(first.stimulus.output)
        return self.scheduled if time >= self.scheduled + _GIVE_UP_S * bool(self._parts) else None

    @property
    def _deadline(self) -> float:
        return min((self.onset or self.scheduled) + self._paradigm.response.deadline, self.next_onset)

    def note_overrun(self, time: float) -> None:
        """A sound is playing when it should not be. Once this trial has begun, that spoils it."""
        self._overrun |= time >= self.scheduled

    def offer(self, press: Press) -> None:
        if (self.onset or self.scheduled) <= press.time < self._deadline:
            self._presses.append(press)

    def is_over(self, time: float) -> bool:
        end = self.scheduled + self._paradigm.length(self.trial.condition) + self._period
        if self.onset is None or self._was_showing or time < end:
            return False
        if len(self.delivered) < len(self._parts) and time < end + _GIVE_UP_S:
            return False
        return bool(self._presses) or not self._paradigm.has_task or time >= self._deadline + _TRANSIT_S

    def record(self, interrupted: bool = False) -> TrialRecord:
        flags: list[Flag] = ["interrupted"] if interrupted else []
        for part in () if interrupted else self._parts:
            allowed = self._period * 0.75 if _visual(part) else _LATE_S
            late = abs(self.delivered.get(part.name, np.inf) - self._due[part.name]) > allowed
            glitch = part.stimulus.output == "sound" and self._booth.dropouts > self._dropouts
            if late or glitch or (_visual(part) and self._late_frames):
                flags.append(_FLAGS[part.stimulus.output])
        if self._overrun and not interrupted:
            flags.append("late_sound")
        onset, first = self.onset or self.scheduled, self._presses[0] if self._presses else None
        delivered = [part for part in self._parts if part.name in self.delivered]
        return TrialRecord(
            trial=self.trial.number,
            block=self.trial.block,
            condition=self.trial.condition,
            scheduled=self.scheduled,
            onset=onset,
            onsets={part.name: self.delivered[part.name] + self._lag(part.stimulus.output) for part in delivered},
            respond=self._paradigm.conditions[self.trial.condition].respond,
            rt=first.time - onset if first else None,
            button=first.button if first else None,
            presses=len(self._presses),
            late_frames=self._late_frames,
            flags=tuple(dict.fromkeys(flags)),
        )


def _visual(part: Part) -> bool:
    return part.stimulus.output == "screen"
