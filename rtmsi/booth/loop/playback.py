"""Stimuli on one timeline: when each is due, and when it really came."""

import math
from collections.abc import Iterator, Mapping, Sequence

from rtmsi.booth.hardware import Booth
from rtmsi.booth.screen.flip_grid import Flip
from rtmsi.booth.screen.frame_plan import FramePlan
from rtmsi.design.paradigm.model import Part
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.stimuli.base import Draw
from rtmsi.streams.protocol import Flag

GIVE_UP_S = 0.25  # on a stimulus that was due
_LATE_SOUND_S, _LATE_TOUCH_S = 0.001, 0.002
# Frames go by the clock, so a wrong one shifts no later one. This share of them changes a response by as little.
_TOLERATED_SHARE = 0.01
_FLAGS: dict[str, Flag] = {"screen": "late_frame", "sound": "late_sound", "touch": "late_touch", "led": "late_touch"}
_STEP = "#"  # no stimulus can have it in its name


def step_name(sequence: str, place: int) -> str:
    """The first step goes by the sequence's own name, since it is its onset."""
    return f"{sequence}{_STEP}{place}" if place else sequence


def _visual(part: Part) -> bool:
    return part.stimulus.output == "screen"


class TimedStimuli:
    """Times called onsets are physical, as the amplifier stamps them: each output is driven earlier by its own lag."""

    def __init__(
        self, parts: Sequence[Part], draws: Mapping[str, Draw], earliest: float, booth: Booth, calibration: Calibration
    ) -> None:
        """The first of `parts` comes about at `earliest`."""
        self._booth = booth
        self._screen = booth.screen
        self._lag = calibration.lag
        self.parts = sorted(parts, key=lambda part: (part.delay, not _visual(part)))
        self.draws = draws
        pictures = [part for part in self.parts if _visual(part)]
        grid = self._screen.grid
        first_delay = self.parts[0].delay if self.parts else 0.0
        self._planned_zero = earliest - first_delay
        # Light can come only with a flip, so the whole trial moves to the nearest.
        first = grid.nearest(self._planned_zero + (pictures[0].delay - self._lag("screen") if pictures else 0.0))
        self.frames = FramePlan(pictures, first.number, 1 / grid.period)
        self._due = {name: grid.at(number).time for name, number in self.frames.starts.items()}
        self._anchors = [part for part in pictures if _STEP not in part.name]
        self.start = self._time_of(first_delay)
        self.zero = self._time_of(0.0)

        by_name = {part.name: part for part in parts}
        timed = {}
        for part in (part for part in self.parts if not _visual(part)):
            whole = by_name[part.name.partition(_STEP)[0]]  # a sequence keeps its own rate, whatever the screen's
            timed[part.name] = self._time_of(whole.delay) + part.delay - whole.delay - self._lag(part.stimulus.output)
        self._due |= timed
        self._deliveries = booth.schedule(timed, draws)
        self._outputs = {part.name: part.stimulus.output for part in parts}
        self._waiting = list(self.parts)
        self._dropouts = booth.dropouts
        self._grid_was_lost = False
        self.delivered: dict[str, float] = {}

    def _time_of(self, delay: float) -> float:
        """Each picture has moved to a flip, and what comes near it moves along, so that asynchronies stay exact."""
        if not self._anchors:
            return self._planned_zero + delay
        nearest = min(self._anchors, key=lambda part: abs(part.delay - delay))
        return self._due[nearest.name] + self._lag("screen") + delay - nearest.delay

    def onset_of(self, name: str) -> float:
        """As it was measured, or else as it is planned."""
        return self.delivered.get(name, self._due[name]) + self._lag(self._outputs[name])

    def draw(self, flip: Flip) -> bool:
        """Draw what belongs on this refresh."""
        for name, level in self.frames.draw(flip.number).items():
            self._screen.draw(name, level, self.draws[name])
        return bool(self.frames.drawn)

    def flipped(self, flip: Flip) -> Iterator[tuple[Part, float]]:
        """Yields each stimulus, once, as the time of its delivery becomes known."""
        self.frames.flipped(flip.number)
        self._grid_was_lost |= self._screen.grid.is_lost
        for part in list(self._waiting):
            if (when := self._delivery(part, flip)) is not None:
                self._waiting.remove(part)
                self.delivered[part.name] = when
                yield part, when

    def _delivery(self, part: Part, flip: Flip) -> float | None:
        if _visual(part):
            return flip.time if part.name in self.frames.drawn else None
        return self._deliveries[part.name]() if flip.time >= self._due[part.name] - self._screen.period / 2 else None

    def is_over(self, time: float, end: float) -> bool:
        """`end` is when the last stimulus should have ended."""
        if not self.frames.is_over or time < end:
            return False
        if self.frames.length and not (self._screen.grid.is_confirmed or self._grid_was_lost):
            return False  # late stamps may yet prove to be a screen that has left its grid
        return not self._waiting or time >= end + GIVE_UP_S

    def _is_late(self, part: Part) -> bool:
        error = abs(self.delivered.get(part.name, math.inf) - self._due[part.name])
        if _visual(part):
            has_wrong_frames = self.frames.wrong_frames > _TOLERATED_SHARE * self.frames.length or self._grid_was_lost
            return has_wrong_frames or (error > self._screen.tolerance and _STEP not in part.name)
        if part.stimulus.output == "sound" and self._booth.dropouts > self._dropouts:
            return True
        is_on_card = self._booth.is_on_card(self.draws[part.name].of or part.name)
        return error > (_LATE_SOUND_S if is_on_card else _LATE_TOUCH_S)

    @property
    def flags(self) -> list[Flag]:
        return list(dict.fromkeys(_FLAGS[part.stimulus.output] for part in self.parts if self._is_late(part)))
