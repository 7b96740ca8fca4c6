"""Marker, trigger and sound against the true light, after calibrating against an amplifier that stamps 30 ms late.

The light comes from the emulated screen's log, the trigger from the port, and the sound from the sound server.
"""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support.desktop import background, open_desktop
from tests.support.making import events
from tests.support.programs import Program, only, until
from tests.support.vsync import VsyncScreen, flicker_design, flicker_frames, vsync_rig, wired_amplifier

TRIALS, STAMP_DELAY = 60, 0.03


@contextlib.contextmanager
def _microphone(desktop, folder):
    """Gives a function for the onsets so far."""
    program, log = folder / "microphone", folder / "heard.txt"
    subprocess.run(["gcc", Path(__file__).with_name("microphone.c"), "-o", program, "-l:libjack.so.0"], check=True)
    with log.open("w") as out, background(program, env=os.environ | desktop.env, stdout=out):
        yield lambda: [float(line) for line in log.read_text().split("\n")[:-1]]


class _TriggerInput:
    def __init__(self, folder):
        self.path, self._log = str(folder / "tty"), folder / "triggers.txt"

    @contextlib.contextmanager
    def listening(self):
        script = Path(__file__).with_name("trigger_input.py")
        with self._log.open("w") as out, background(sys.executable, script, self.path, stdout=out):
            yield until(Path(self.path).exists, "the trigger port")

    @property
    def pulses(self):
        return [tuple(map(float, line.split())) for line in self._log.read_text().split("\n")[:-1]]


def _errors(desktop, heard, folder, hz):
    """Of each unflagged trial: whether it had its frames, and three errors in ms."""
    screen, port = VsyncScreen(folder, hz, missed=0.003, late=0.05), _TriggerInput(folder)
    sensors = {"screen": "Photo", "sound": "Mic", "patch": "left"}
    rig, env = vsync_rig(screen, port, amplifier={"stream": "wired"}, onset_sensors=sensors), desktop.env | screen.env
    with port.listening(), wired_amplifier(screen, port, STAMP_DELAY, heard).running():
        Program(("calibrate", "--rig", rig, "--trials", 15), folder, env).wait()
        flags = ("--rig", rig, "--subject", 1, "--no-browser", "--port", 0)
        Program(("run", flicker_design(TRIALS), *flags), folder, env).wait()
    triggers, sounds = np.array([time for time, _ in port.pulses]), np.array(heard())
    for trial in events(only("data/sub-1_*.xdf"), "trial"):
        if not trial["flags"]:
            marker, intended = trial["onset"] - STAMP_DELAY, flicker_frames(hz)
            light = screen.nearest_light(marker)
            errors = [marker - light, *(min(times - light, key=abs) for times in (triggers, sounds))]
            yield screen.frames(light, len(intended) - 2) == intended, *(1000 * np.abs(errors))


def onsets(scratch):
    with open_desktop(scratch, realtime=True) as desktop, _microphone(desktop, scratch) as heard:
        for hz in (59.94, 60.03, 120, 144):
            (folder := scratch / f"screen-{hz}").mkdir()
            with contextlib.chdir(folder):
                right, *errors = np.array(list(_errors(desktop, heard, folder, hz))).T
            spreads = ", ".join(f"{np.median(ms):.1f} ({ms.max():.1f})" for ms in errors)
            counts = f"{right.sum():.0f} had exact frames, and {(np.max(errors, axis=0) <= 2).sum()} all three times"
            measured = f"{spreads} ms. Of {len(right)} unflagged trials in {TRIALS}, {counts}"
            yield f"Marker, trigger and sound at {hz} Hz: median (worst)", "The true light", "Within 2 ms", measured
