"""A picture frame by frame.

Lengths and edges are counted on the screen's nominal rate, the nearest whole number of Hz. Many of them fall exactly
on a frame or between two, where a measured rate of 59.97 or 60.03 Hz would otherwise tip them either way.
"""

import numpy as np

from rtmsi.design.stimuli import Visual
from rtmsi.design.stimuli.waveforms import envelope

PATCH_S = 0.05  # for which the photodiode's patch is white, at the start of a trial's first picture


def frames_in(seconds: float, hz: float) -> int:
    """Over many seconds the true rate does count, so that pictures keep step with sounds."""
    nominal = round(hz)
    return round(round(seconds * nominal) * hz / nominal)


def _on_and_off(shape: Visual, hz: float) -> tuple[int, int]:
    return max(frames_in(shape.duration, hz), 1), max(frames_in(shape.gap, hz), 1)


def frame_count(shape: Visual, hz: float) -> int:
    on, off = _on_and_off(shape, hz)
    return shape.pulses * (on + off) - off


def level_on(frame: int, shape: Visual, hz: float) -> float | None:
    """The envelope on this frame from the onset; None where the picture is off."""
    on, off = _on_and_off(shape, hz)
    if not (0 <= frame < frame_count(shape, hz) and frame % (on + off) < on):
        return None
    if not shape.modulation:
        return 1.0
    elapsed = frame / hz
    if shape.modulation.shape == "square":
        elapsed = round(elapsed * round(hz)) / round(hz)
    return float(envelope(shape.modulation, np.array(elapsed)))
