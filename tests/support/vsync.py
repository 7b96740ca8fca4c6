"""A booth whose truth is known: a screen with vsync, and an amplifier that sees its light and the trigger port."""

import subprocess
from pathlib import Path

import numpy as np

from tests.support.making import CountingAmplifier, eeg_stream, rig_file, write_toml

SCREEN_LAG = 0.008  # from a refresh to its light


class VsyncScreen:
    def __init__(self, folder, hz, missed=0.0, late=0.0, prompt=False):
        library, self._log, self.hz = folder / "vsync.so", folder / "vsync.log", hz
        source = Path(__file__).with_name("vsync.c")
        subprocess.run(["gcc", "-O2", "-shared", "-fPIC", source, "-o", library, "-ldl", "-lm"], check=True)
        self._log.write_bytes(b"")
        settings = {"HZ": hz, "MISS": missed, "WAKE": late, "WAKE_MS": 6, "PROMPT": int(prompt), "LOG": self._log}
        self.env = {"LD_PRELOAD": str(library)} | {f"VSYNC_{key}": str(value) for key, value in settings.items()}

    def _rows(self):
        return np.frombuffer(data := self._log.read_bytes(), count=len(data) // 24 * 3).reshape(-1, 3)

    def light(self, times, place="centre"):
        """The red there at these times."""
        rows = np.vstack([[0, 0, 0], self._rows()])
        shown = np.searchsorted(rows[:, 0] / self.hz + SCREEN_LAG, times, side="right") - 1
        return rows[shown, 1 if place == "centre" else 2]

    def nearest_light(self, time):
        return round((time - SCREEN_LAG) * self.hz) / self.hz + SCREEN_LAG

    def frames(self, onset, count):
        """From one refresh before this onset: 1 where the disc was white."""
        times = self.nearest_light(onset) + (np.arange(-1, count + 1) + 0.5) / self.hz
        return "".join(str(int(red > 128)) for red in self.light(times))


def wired_amplifier(screen, box, stamp_delay, sound_onsets=list):
    """Its photodiode sits on the patch."""

    def sense(values, times):
        values[:, 1] += 10 * screen.light(times, "edge")
        for since in (times - onset for onset in sound_onsets()[-4:]):
            values[:, 2] += 2000 * np.sin(2 * np.pi * 200 * since) * ((since > 0) & (since < 0.05))
        values[:, 3] = 0
        for time, code in box.pulses[-4:]:
            values[(times >= time) & (times < time + 0.01), 3] = code

    stream = eeg_stream(["Cz", "Photo", "Mic", "Trigger", "Counter"], sfreq=2000, name="wired")
    return CountingAmplifier(stream, shift=stamp_delay, signal=sense, behind=0.3)


def vsync_rig(screen, port, **changes):
    size = {"vsync": True, "refresh_hz": round(screen.hz), "window": [320, 240], "width_cm": 48, "distance_cm": 60}
    return rig_file(screen=size, devices={"box": {"driver": "generic", "port": port.path}}, **changes)


def flicker_design(trials):
    """Two cycles of 6 Hz with a tone. `flicker_frames` says what that looks like."""
    disc = {"type": "disc", "size": 4, "duration": 1 / 3, "modulation": {"frequency": 6, "shape": "square"}}
    stimuli = {"disc": disc, "tone": {"type": "tone", "frequency": 200, "duration": 0.05, "ramp": 0}}
    conditions = {"AV": {"stimuli": ["disc", "tone"], "trials": trials}}
    design = {"format": 1, "name": "flicker", "schedule": {"isi": [0.2, 0.25]}, "analysis": {"epoch": [-0.1, 0.3]}}
    return write_toml("flicker.toml", design | {"stimuli": stimuli, "conditions": conditions})


def flicker_frames(hz):
    half = round(hz) // 12
    return f"0{('1' * half + '0' * half) * 2}0"
