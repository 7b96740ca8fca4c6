"""The frame clock. By itself it shows nothing, and serves where there is no screen."""

import math

from rtmsi.devices.base import Press
from rtmsi.timing import now, sleep_until


class Screen:
    def __init__(self, refresh_hz: float) -> None:
        self.period = 1 / refresh_hz
        self._last = now()  # a moment on the grid of flips
        self._margin = 0.0  # how long before a flip its frame must be ready

    def next_flip(self) -> float:
        return self._last + self.period * max(math.ceil((now() + self._margin - self._last) / self.period), 1)

    def flip(self, due: float) -> float:
        """Show what was drawn, and return when that happened."""
        self._last = due
        sleep_until(due)
        return now()

    def draw(self, stimulus: str, level: float) -> None:
        """`level` is the stimulus's envelope, from 0 to 1."""

    def draw_fixation(self) -> None:
        pass

    def draw_text(self, text: str) -> None:
        pass

    def keys(self) -> list[Press]:
        return []

    def close(self) -> None:
        pass
