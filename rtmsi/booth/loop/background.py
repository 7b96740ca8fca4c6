"""The stimuli that go on through a block."""

from collections.abc import Sequence

from rtmsi.booth.hardware import Booth
from rtmsi.booth.screen.flip_grid import Flip
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.stimuli.base import Draw
from rtmsi.design.stimuli.visual import Visual, frames_in


class Backdrop:
    def __init__(self, paradigm: Paradigm, booth: Booth) -> None:
        self._stimuli = paradigm.stimuli
        self._booth = booth
        self._pictures: dict[str, Visual] = {}
        self._first = 0

    def play(self, names: Sequence[str]) -> None:
        """Each repeats without end, from now until the next call."""
        self._booth.loop(names)
        self._pictures = {name: own for name in names if isinstance(own := self._stimuli[name], Visual)}
        self._first = self._booth.screen.next_flip().number

    def draw(self, flip: Flip) -> None:
        hz = 1 / self._booth.screen.period
        for name, picture in self._pictures.items():
            one_round = picture.frame_count(hz) + frames_in(picture.gap, hz)
            level = picture.level_on((flip.number - self._first) % one_round, hz)
            if level is not None:
                self._booth.screen.draw(name, level, Draw())
