"""Videos. Every frame is decoded and on the graphics card before the run."""

from typing import Any

import numpy as np
from PIL import Image as Pixels

from rtmsi.booth.screen.drawing import Drawing, Geometry
from rtmsi.design.paradigm.tables import Display
from rtmsi.design.stimuli.files import read_again
from rtmsi.design.stimuli.movies import decode_movie
from rtmsi.design.stimuli.video import Video


class Film:
    def __init__(self, win: Any, video: Video, geometry: Geometry) -> None:
        from psychopy import visual

        frames = decode_movie(read_again(video.loaded[0])).frames
        centre, box = geometry.place(video.position, video.size)
        own_size = np.array([frames.shape[2], frames.shape[1]])
        size = own_size * min(box / own_size)
        self.fits = geometry.holds(centre, size)
        self.hides_fixation = not video.fixation and bool((np.abs(centre) < size / 2).all())
        self._contrast = video.contrast
        self._frames = [
            visual.ImageStim(win, Pixels.fromarray(frame), size=size, pos=centre, interpolate=True, autoLog=False)
            for frame in frames
        ]
        for frame in self._frames:  # the first drawing is slow
            frame.draw()

    def draw(self, level: float, gain: float = 1.0) -> None:
        """A video's `level` is the number of its frame."""
        frame = self._frames[min(round(level), len(self._frames) - 1)]
        if frame.opacity != gain * self._contrast:
            frame.opacity = gain * self._contrast
        frame.draw()


def load(win: Any, video: Video, geometry: Geometry, display: Display) -> Drawing:
    return Film(win, video, geometry)
