"""Visual stimuli: degrees to pixels, and an envelope to luminance or size."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.stimuli import Shape

_SQUARE = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
_CIRCLE = [(math.cos(k * math.pi / 48) / 2, math.sin(k * math.pi / 48) / 2) for k in range(96)]


@dataclass(frozen=True)
class Geometry:
    distance: float  # from the eye, in pixels
    width: float
    height: float
    gamma: float

    def at(self, degrees: float) -> float:
        return self.distance * math.tan(math.radians(max(min(degrees, 89), -89)))

    def extent(self, size: float, centre: float) -> float:
        """A flat screen is further from the eye at its edges, so a degree there takes more pixels."""
        return self.at(centre + size / 2) - self.at(centre - size / 2)


def rgb(color: str) -> list[float]:
    return [value / 255 for value in bytes.fromhex(color[1:])]


class Patch:
    """A square at the screen's edge for a photodiode: black, and white as a trial's picture comes."""

    def __init__(self, win: Any, place: str, side: float, geometry: Geometry) -> None:
        from psychopy import visual

        across = -1 if "left" in place else 1
        up = ("top" in place) - ("bottom" in place)
        centre = np.array([across * (geometry.width - side), up * (geometry.height - side)]) / 2
        common = {"vertices": _SQUARE, "size": side, "pos": centre, "lineColor": None, "autoLog": False}
        self._dark, self._lit = (visual.ShapeStim(win, fillColor=color, **common) for color in ("black", "white"))

    def draw(self, lit: bool) -> None:
        (self._lit if lit else self._dark).draw()


class Picture:
    def __init__(self, win: Any, shape: Shape, geometry: Geometry, background: str) -> None:
        from psychopy import visual

        self._shape, self._gamma, self._level = shape, geometry.gamma, 1.0
        self._ends = np.array([rgb(background), rgb(shape.color)]) ** geometry.gamma
        screen = np.array([geometry.width, geometry.height])
        centre = np.zeros(2)
        self._size = screen
        if shape.size:
            self._size = np.array([geometry.extent(*axis) for axis in zip(shape.size, shape.position, strict=True)])
            edges = zip(shape.position, shape.size, strict=True)
            centre = np.array([geometry.at(position - size / 2) for position, size in edges]) + self._size / 2
        self.fits = bool((np.abs(centre) + self._size / 2 <= screen / 2 + 0.5).all())
        common = {"size": self._size, "pos": centre, "colorSpace": "rgb1", "autoLog": False}
        if shape.type == "checkerboard":
            repeats = shape.checks / 2 / self._size
            phase = (0.5 + shape.checks / 4) % 1  # puts the edge of a check at the edge of the board
            self._stim = visual.GratingStim(win, tex=self._tile(1.0), sf=repeats, phase=(phase, phase), **common)
        else:
            vertices = _CIRCLE if shape.type in ("disc", "ellipse") else _SQUARE
            if shape.type == "cross":
                arm = max(1 / 16, 1 / float(self._size.min()))
                corner = [(arm, -arm), (0.5, -arm), (0.5, arm)]
                vertices = [
                    (x * c - y * s, x * s + y * c) for c, s in ((1, 0), (0, 1), (-1, 0), (0, -1)) for x, y in corner
                ]
            self._stim = visual.ShapeStim(
                win, vertices=vertices, fillColor=rgb(shape.color), lineColor=None, lineWidth=0, **common
            )

    def draw(self, level: float) -> None:
        if level != self._level:
            self._level, modulate = level, self._shape.modulate
            if modulate in ("size", "height"):
                self._stim.size = self._size * (level if modulate == "size" else np.array([1, level]))
            elif self._shape.type == "checkerboard":
                self._stim.tex = self._tile(level)
            else:
                self._stim.fillColor = self._mix(self._ends[0], self._ends[1], level)
        self._stim.draw()

    def _mix(self, first: Floats, second: Floats, share: float) -> Floats:
        """In light, not in pixel values: otherwise the screen itself would add harmonics."""
        return np.asarray(((1 - share) * first + share * second) ** (1 / self._gamma))

    def _tile(self, level: float) -> Floats:
        (background, light), dark = self._ends, np.zeros(3)
        starts = (dark, light) if self._shape.modulate == "polarity" else (background, background)
        one, other = (2 * self._mix(start, end, level) - 1 for start, end in zip(starts, (light, dark), strict=True))
        return np.array([[one, other], [other, one]])
