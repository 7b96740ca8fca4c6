"""What the drawing of any stimulus does, and degrees as pixels."""

import importlib
import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.paradigm.tables import Display
from rtmsi.design.stimuli.visual import Visual


@dataclass(frozen=True)
class Geometry:
    distance: float  # from the eye, in pixels
    width: float
    height: float
    gamma: float

    def at(self, degrees: float) -> float:
        return self.distance * math.tan(math.radians(max(min(degrees, 89), -89)))

    def degrees(self, pixels: float) -> float:
        return math.degrees(math.atan2(pixels, self.distance))

    def extent(self, size: float, centre: float) -> float:
        """A flat screen is further from the eye at its edges, so a degree there takes more pixels."""
        return self.at(centre + size / 2) - self.at(centre - size / 2)

    def place(self, position: tuple[float, float], size: tuple[float, float]) -> tuple[Floats, Floats]:
        """The centre and the size in pixels."""
        extent = np.array([self.extent(*axis) for axis in zip(size, position, strict=True)])
        corner = np.array([self.at(centre - side / 2) for centre, side in zip(position, size, strict=True)])
        return corner + extent / 2, extent

    def holds(self, centre: Floats, size: Floats) -> bool:
        return bool((np.abs(centre) + size / 2 <= np.array([self.width, self.height]) / 2 + 0.5).all())


class Drawing(Protocol):
    """One item of a visual stimulus, ready to be shown."""

    fits: bool  # on the screen
    hides_fixation: bool

    def draw(self, level: float, gain: float = 1.0) -> None:
        """`level` is the envelope on this frame, and `gain` turns the contrast down."""


def drawings_of(stimulus: Visual, win: Any, geometry: Geometry, display: Display) -> list[Drawing]:
    """One for each item."""
    load = importlib.import_module(f"rtmsi.booth.screen.{stimulus.drawn_by}").load
    return [load(win, stimulus.drawn(k), geometry, display) for k in range(len(stimulus.items) or 1)]
