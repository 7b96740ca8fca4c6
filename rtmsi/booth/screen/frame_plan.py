"""One trial's pictures: what belongs on each refresh, and how often the screen showed something else."""

from collections.abc import Sequence

from rtmsi.design.paradigm.model import Part
from rtmsi.design.stimuli.visual import PATCH_S, Visual, frames_in

Envelopes = dict[str, float]  # of the pictures that are on


class FramePlan:
    def __init__(self, parts: Sequence[Part], first: int, hz: float) -> None:
        """`parts` are in order, and `first` is the number of the refresh on which the first of them comes."""
        self._hz = hz
        self._first = first
        self._shapes = {part.name: part.stimulus for part in parts if isinstance(part.stimulus, Visual)}
        self.starts = {part.name: first + frames_in(part.delay - parts[0].delay, hz) for part in parts}
        self._ends = {name: self.starts[name] + shape.frame_count(hz) for name, shape in self._shapes.items()}
        self._end = max(self._ends.values(), default=first)
        self.length = self._end - first
        self.wrong_frames = 0
        self.drawn: Envelopes = {}
        self._on_screen: Envelopes = {}
        self._checked = first - 1

    def intended(self, number: int) -> Envelopes:
        under_way = [name for name, end in self._ends.items() if self.starts[name] <= number < end]
        levels = {name: self._shapes[name].level_on(number - self.starts[name], self._hz) for name in under_way}
        return {name: level for name, level in levels.items() if level is not None}

    def draw(self, number: int) -> Envelopes:
        self.drawn = self.intended(number)
        return self.drawn

    def lights_patch(self, number: int) -> bool:
        return bool(self.drawn) and number - self._first < frames_in(PATCH_S, self._hz)

    def flipped(self, number: int) -> None:
        """The frame before stayed up until this refresh. For a still picture, that is no fault."""
        held = range(self._checked + 1, min(number, self._end + 1))
        self.wrong_frames += sum(self.intended(other) != self._on_screen for other in held)
        if self._on_screen:
            self.wrong_frames += max(number - max(self._end, self._checked) - 1, 0)
        self.wrong_frames += self.drawn != self.intended(number)
        self._on_screen, self._checked = self.drawn, max(number, self._checked)

    @property
    def is_over(self) -> bool:
        return not self._shapes or (self._checked >= self._end and not self._on_screen)
