"""What all pictures share: their state on each frame. Sizes are degrees of visual angle.

Lengths and edges are counted on the screen's nominal rate, the nearest whole number of Hz. Many of them fall exactly
on a frame or between two, where a measured rate of 59.97 or 60.03 Hz would otherwise tip them either way.
"""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, PositiveFloat

from rtmsi.design.outputs import Output
from rtmsi.design.rig.model import Rig
from rtmsi.design.stimuli.base import BYTE, Intensity, Stimulus
from rtmsi.design.stimuli.colors import rgb
from rtmsi.settings import pair_from_number

Size = Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(pair_from_number)]
PATCH_S = 0.05  # for which the photodiode's patch is white, at the start of a trial's first picture


def frames_in(seconds: float, hz: float) -> int:
    """Over many seconds the true rate does count, so that pictures keep step with sounds."""
    nominal = round(hz)
    return round(round(seconds * nominal) * hz / nominal)


def frame_problems(seconds: float, hz: float, tolerance: float, fewest: int = 1) -> Iterator[str]:
    """Whether whole frames come near enough to this time. The message goes on from its key."""
    frames = max(frames_in(seconds, hz), fewest)
    if abs(frames / hz - seconds) > max(tolerance, seconds / 200) + 1e-9:
        yield (
            f": {seconds * 1000:g} ms is {seconds * hz:.2f} frames at {hz:g} Hz. "
            f"The nearest is {frames / hz:.4f} s: use that, or raise display.tolerance."
        )


def color_contrast(contrast: float, color: str, background: str, gamma: float) -> float:
    """What is left of a contrast that is mixed in light, once it is rounded to a pixel value."""
    start, end = np.array([rgb(background), rgb(color)]) ** gamma
    k = int(np.argmax(np.abs(end - start)))
    span = end[k] - start[k]
    if not span:
        return contrast
    pixel = round(BYTE * (start[k] + contrast * span) ** (1 / gamma))
    return round(float(((pixel / BYTE) ** gamma - start[k]) / span), 9)


def size_in_words(size: tuple[float, float]) -> str:
    return " × ".join(f"{side:g}°" for side in dict.fromkeys(size))


class Visual(Stimulus):
    output: ClassVar[Output] = "screen"
    intensity_key: ClassVar[Intensity] = "contrast"
    drawn_by: ClassVar[str]  # the module in `booth.screen` whose `load` makes its drawing
    position: tuple[float, float] = (0.0, 0.0)
    contrast: float = Field(1.0, gt=0, le=1)  # the share of the way from the background

    def _place_in_words(self) -> list[str]:
        x, y = self.position
        ways = [
            f"{abs(far):g}° {way}"
            for far, way in ((x, "right" if x > 0 else "left"), (y, "up" if y > 0 else "down"))
            if far
        ]
        return [*self._look_in_words(), " and ".join(ways) or "in the centre"]

    def _look_in_words(self) -> list[str]:
        """Its size and colour."""
        return []

    def _frames_on_and_off(self, hz: float) -> tuple[int, int]:
        return max(frames_in(self.duration, hz), 1), max(frames_in(self.gap, hz), 1)

    def frame_count(self, hz: float) -> int:
        on, off = self._frames_on_and_off(hz)
        return self.pulses * (on + off) - off

    def level_on(self, frame: int, hz: float) -> float | None:
        """The envelope on this frame from the onset; None where the picture is off."""
        on, off = self._frames_on_and_off(hz)
        if not (0 <= frame < self.frame_count(hz) and frame % (on + off) < on):
            return None
        if not self.modulation:
            return 1.0
        elapsed = frame / hz
        if self.modulation.shape == "square":
            elapsed = round(elapsed * round(hz)) / round(hz)
        return float(self.modulation.envelope(np.array(elapsed)))

    def problems(self, rig: Rig, tolerance: float) -> Iterator[str]:
        hz = rig.screen.refresh_hz
        yield from (f".duration{problem}" for problem in frame_problems(self.duration, hz, tolerance))
        if self.pulses > 1:
            yield from (f".gap{problem}" for problem in frame_problems(self.gap, hz, tolerance))
        if self.modulation and self.modulation.frequency > round(hz) / 2:
            yield (
                f".modulation.frequency: a {hz:g} Hz screen cannot show {self.modulation.frequency:g} Hz. "
                f"The nearest is {round(hz) / 2:g} Hz."
            )
