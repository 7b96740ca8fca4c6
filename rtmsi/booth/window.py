"""The PsychoPy window."""

import os
from typing import Any

import numpy as np

from rtmsi.booth.checks import Check
from rtmsi.booth.ptb import NO_PSYCHOPY, lsl_minus_ptb
from rtmsi.booth.screen import Screen
from rtmsi.booth.shapes import Geometry, Picture, rgb
from rtmsi.design.paradigm import Paradigm
from rtmsi.design.rig import Rig
from rtmsi.design.stimuli import Shape
from rtmsi.devices.base import Press
from rtmsi.errors import RtmsiError
from rtmsi.timing import now, sleep_until

_TEST_FLIPS = 60


def judge_refresh(intervals: list[float], declared: float) -> tuple[Check, float]:
    """The row for the table, and the measured frame period."""
    typical = float(np.median(intervals))
    steady = [interval for interval in intervals if abs(interval - typical) < 0.25 * typical]
    period = float(np.mean(steady or [typical]))
    name, measured = "Refresh rate", f"{1 / period:.2f} Hz"
    if len(steady) < 0.9 * len(intervals) or (period < 0.004 and period < 0.8 / declared):
        return Check(
            "Vsync",
            "fail",
            f"flips come at about {1 / period:.0f} Hz and are not tied to the screen. Turn vsync on in the graphics "
            "driver, and use full screen without mirroring. To try things out only, set screen.vsync = false.",
        ), period
    if abs(period * declared - 1) > 0.005:
        remedy = f"Set the screen's mode, or write screen.refresh_hz = {1 / period:.2f}."
        return Check(name, "fail", f"{measured}, but the rig says {declared:g} Hz. {remedy}"), period
    return Check(name, "ok", f"{measured} with vsync; jitter {np.std(steady) * 1000:.2f} ms"), period


class Window(Screen):
    def __init__(self, paradigm: Paradigm, rig: Rig) -> None:
        super().__init__(rig.screen.refresh_hz)
        self._spec = spec = rig.screen
        os.environ["PSYCHOPYNOPACKAGES"] = "1"
        try:
            from psychopy import logging, visual

            self._win = visual.Window(
                size=spec.window or (1280, 720),
                fullscr=spec.window is None,
                screen=spec.index,
                color=rgb(paradigm.display.background),
                colorSpace="rgb1",
                units="pix",
                allowGUI=spec.window is not None,
                checkTiming=False,
                autoLog=False,
                title="rtmsi",
            )
        except Exception as error:  # each window system fails in a way of its own
            if isinstance(error, ModuleNotFoundError):
                raise RtmsiError(NO_PSYCHOPY) from None
            raise RtmsiError(f"No window can be opened ({error}). Run this on the booth's desktop.") from None
        self._epoch = logging.defaultClock.getLastResetTime()
        handle = self._win.winHandle
        if spec.index >= len(screens := handle.display.get_screens()):
            self.close()
            raise RtmsiError(f"There is no screen {spec.index}. Set screen.index from 0 to {len(screens) - 1}.")
        self._keys: list[Press] = []
        handle.on_key_press = lambda symbol, _: self._key(symbol, True)
        handle.on_key_release = lambda symbol, _: self._key(symbol, False)
        handle.on_close = lambda: self._keys.append(Press("escape", True, now()))
        if not spec.vsync:
            handle.set_vsync(False)

        width, height = (float(side) for side in self._win.size)
        across = width if spec.window is None else handle.screen.width * width / spec.window[0]
        self._geometry = geometry = Geometry(across / spec.width_cm * spec.distance_cm, width, height, spec.gamma)
        self._pictures = {
            name: Picture(self._win, stimulus, geometry, paradigm.display.background)
            for name, stimulus in paradigm.used.items()
            if isinstance(stimulus, Shape)
        }
        bright = sum(rgb(paradigm.display.background)) > 1.4
        size = (paradigm.display.fixation or 1,) * 2
        cross = Shape(type="cross", duration=1, size=size, color="black" if bright else "#a0a0a0")
        self._fixation = Picture(self._win, cross, geometry, "#000000") if paradigm.display.fixation else None
        ink = "black" if bright else "white"
        self._text: Any = visual.TextStim(
            self._win, "", height=height / 26, wrapWidth=width * 0.75, color=ink, autoLog=False
        )

    def check(self) -> list[Check]:
        """Also draws everything once, since the first drawing is slow."""
        for name in self._pictures:
            self.draw(name, 1.0)
        self._win.clearBuffer()
        stamps = []
        for _ in range(_TEST_FLIPS + 10):
            self.draw_fixation()
            stamps.append(self._swap())
        intervals = np.diff(stamps[10:]).tolist()
        self._last = stamps[-1]
        if self._spec.vsync:
            timing, self.period = judge_refresh(intervals, self._spec.refresh_hz)
        else:
            self._margin = min(float(np.median(intervals)), self.period / 2)
            remedy = "For real data, remove screen.vsync = false."
            timing = Check("Vsync", "warn", f"off: frames are paced by the clock and may tear. {remedy}")
        geometry = self._geometry
        size = f"{geometry.width:.0f} × {geometry.height:.0f} pixels, {geometry.extent(1, 0):.1f} to the degree"
        return [
            Check("Screen", "ok", size),
            *(
                Check("Screen", "fail", f"stimuli.{name} does not fit. Shrink it, or bring the screen closer.")
                for name, picture in self._pictures.items()
                if not picture.fits
            ),
            timing,
        ]

    def flip(self, due: float) -> float:
        if self._spec.vsync:
            self._last = self._swap()
            return self._last
        self._last = due
        sleep_until(due - self._margin)
        return self._swap()

    def _swap(self) -> float:
        return float(self._win.flip() + self._epoch + lsl_minus_ptb())

    def draw(self, stimulus: str, level: float) -> None:
        self._pictures[stimulus].draw(level)

    def draw_fixation(self) -> None:
        if self._fixation:
            self._fixation.draw(1.0)

    def draw_text(self, text: str) -> None:
        if self._text.text != text:
            self._text.text = text
        self._text.draw()

    def _key(self, symbol: int, down: bool) -> None:
        from pyglet.window import key

        self._keys.append(Press(key.symbol_string(symbol).lower().lstrip("_"), down, now()))

    def keys(self) -> list[Press]:
        keys, self._keys = self._keys, []
        return keys

    def close(self) -> None:
        self._win.close()
