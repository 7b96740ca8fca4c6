"""The mouse as a response. Places are degrees of visual angle from the centre, to the right and up."""

from typing import Any

import numpy as np

from rtmsi.booth.screen.drawing import Geometry
from rtmsi.design.paradigm.tables import CLICK
from rtmsi.devices.responses import Press
from rtmsi.timing import now

_RING_DEGREES = 0.6


class Pointer:
    def __init__(self, win: Any, geometry: Geometry, color: str) -> None:
        from psychopy import visual

        self._handle = handle = win.winHandle
        self._geometry = geometry
        self._middle = np.array([geometry.width, geometry.height]) / 2
        self._place = np.zeros(2)  # in pixels from the middle
        self._clicks: list[Press] = []
        size = geometry.extent(_RING_DEGREES, 0)
        self._ring = visual.Circle(win, radius=size / 2, lineColor=color, fillColor=None, lineWidth=2, autoLog=False)
        handle.set_mouse_visible(False)
        handle.on_mouse_motion = handle.on_mouse_drag = lambda x, y, *_: self._move(x, y)
        handle.on_mouse_press = lambda x, y, *_: self._click(x, y)

    def _move(self, x: float, y: float) -> None:
        self._place = np.array([x, y]) - self._middle

    def _click(self, x: float, y: float) -> None:
        self._move(x, y)
        right, up = (round(self._geometry.degrees(pixels), 3) for pixels in self._place.tolist())
        self._clicks.append(Press(CLICK, True, now(), {"x": right, "y": up}))

    def centre(self) -> None:
        """So that no answer starts from the last one."""
        self._handle.set_mouse_position(*map(round, self._middle.tolist()))
        self._place = np.zeros(2)

    def draw(self) -> None:
        self._ring.pos = self._place
        self._ring.draw()

    def clicks(self) -> list[Press]:
        clicks, self._clicks = self._clicks, []
        return clicks
