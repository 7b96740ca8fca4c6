"""Cues, sequences, videos, the pointer and named outputs, in a real window with vsync and on a real sound server."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtmsi.design.rig.calibration import Calibration, SoundLevel, save_calibration
from rtmsi.timing import now
from tests.support.desktop import RATE
from tests.support.emulators import LatchingBox
from tests.support.making import events, own_paradigm, rig_file, write_video
from tests.support.programs import only, until
from tests.support.vsync import SCREEN_LAG, VsyncScreen, vsync_rig

REDS = list(range(60, 240, 15))


def disc(color, duration=0.1):
    return {"type": "disc", "size": 4, "duration": duration, "color": color}


def rows_written():
    return len(only("data/*_trials.csv").read_text().splitlines()) - 1 if list(Path().glob("data/*_trials.csv")) else 0


def test_a_cue_a_sequence_and_a_video_come_with_the_true_light_and_are_answered(rtmsi, desktop, pty, tmp_path):
    stimuli = {"cue": disc("#640000"), "dot": disc("#ff0000"), "often": disc("#500000"), "rare": disc("#c80000")}
    stimuli["stream"] = {"type": "sequence", "of": ["often", "often", "rare"], "rate": 6, "duration": 1}
    stimuli["face"] = {"type": "video", "file": write_video("a clip é.mp4", REDS), "size": 8}
    answered = {"trials": 4, "respond": True}
    conditions = {
        "cued": answered | {"stimuli": ["cue", "dot"], "delays": {"dot": [0.2, 0.5]}, "target": "dot"},
        "steps": answered | {"stimuli": ["stream"]},
        "video": answered | {"stimuli": ["face"]},
    }
    tables = {"schedule": {"isi": 0.25}, "display": {"fixation": 0}, "analysis": {"epoch": [-0.1, 0.3]}}
    own_paradigm(stimuli, conditions, response={"ends_trial": True, "window": [0.01, 60]}, **tables)
    screen = VsyncScreen(tmp_path, 59.94, prompt=True)
    rig = vsync_rig(screen, pty(LatchingBox()), late_trials="reject")
    run = rtmsi("run", "mine.toml", "--rig", rig, "--subject", 1, env=desktop.env | screen.env)
    run.until_state("Running")

    presses, since = [], now() - 1
    for done in range(12):
        # Only a target, a rare step and a video's last frames are this red.
        run.until(lambda: screen.light(np.arange(since, now(), 0.004)).max(initial=0) > 190, "a stimulus")
        before = now()
        desktop.key("space")
        run.until(lambda: rows_written() > done, "the answer")  # noqa: B023
        presses.append((before, since := now()))
    run.wait()

    def reds(onset, count):
        """From the refresh before."""
        return screen.light(screen.nearest_light(onset + SCREEN_LAG) + (np.arange(-1, count) + 0.5) / screen.hz)

    expected = {
        "cue": [0, *[100] * 6, 0],
        "dot": [0, *[255] * 6, 0],
        "stream": [0, *(([80] * 6 + [0] * 4) * 2 + [200] * 6 + [0] * 4) * 2],
        "face": [0, *np.repeat(REDS, 2), 0],
    }
    errors = {name: [] for name in (*expected, "face-sound")}
    trials = events(only("data/*.xdf"), "trial")
    for trial, (before, after) in zip(trials, presses, strict=True):
        assert before < trial["onsets"].get("dot", trial["onset"]) + trial["rt"] < after
    for trial in (trial for trial in trials if not trial["late_frames"] and "late_frame" not in trial["flags"]):
        for name, onset in trial["onsets"].items():
            if name.endswith("-sound") and "late_sound" in trial["flags"]:
                continue
            light = screen.nearest_light(trial["onsets"][name.removesuffix("-sound")] + SCREEN_LAG) - SCREEN_LAG
            errors[name].append(onset - light)
            if name in expected:
                assert reds(onset, len(expected[name]) - 1) == pytest.approx(expected[name], abs=4)
    medians = {name: float(np.median(own)) for name, own in errors.items() if own}
    print(medians, [(trial["condition"], trial["late_frames"], trial["flags"]) for trial in trials])
    assert medians
    assert medians == pytest.approx(dict.fromkeys(medians, 0), abs=0.002)


def test_a_click_is_an_answer_in_degrees(rtmsi, desktop, pty, tmp_path):
    conditions = {"where": {"stimuli": ["dot"], "trials": 2, "respond": True, "place": 3}}
    response = {"pointer": True, "ends_trial": True, "window": [0.01, 60]}
    own_paradigm({"dot": disc("#ff0000")}, conditions, response=response, display={"fixation": 0})
    screen = VsyncScreen(tmp_path, 60, prompt=True)
    rig = rig_file(screen={"vsync": True, "window": [320, 240], "width_cm": 48, "distance_cm": 60})
    run = rtmsi("run", "mine.toml", "--rig", rig, "--subject", 1, env=desktop.env | screen.env)
    run.until_state("Running")

    def ring():
        rows, columns = np.nonzero(desktop.pixels[..., 1] > 100)
        return (columns.mean(), rows.mean()) if 0 < len(rows) < 400 else None

    for done, right in enumerate((100, -40), 1):
        middle = until(ring, "the pointer")
        desktop.run("xdotool", "mousemove_relative", "--", str(right), "-20")
        until(lambda: (at := ring()) and abs(at[0] - middle[0] - right) < 2, "the ring to follow")  # noqa: B023
        desktop.run("xdotool", "click", "1")
        until(lambda: rows_written() >= done, "the answer")  # noqa: B023
    run.wait()
    table = pd.read_csv(only("data/*_trials.csv"))
    cm = 48 / 960  # a pixel
    degrees = [math.degrees(math.atan(pixels * cm / 60)) for pixels in (100, -40, 20, 20)]
    assert [*table.pointer_x, *table.pointer_y] == pytest.approx(degrees, abs=0.08)
    for trial in (trial for trial in events(only("data/*.xdf"), "trial") if not trial["flags"]):
        light = screen.nearest_light(trial["onset"] + SCREEN_LAG)
        print(trial["onset"] - light + SCREEN_LAG)
        assert trial["onset"] == pytest.approx(light - SCREEN_LAG, abs=0.002)
        assert screen.frames(light, 6) == "01111110"


def test_named_outputs_have_their_own_levels_under_a_background(rtmsi, desktop):
    tone = {"type": "tone", "frequency": 500, "duration": 0.2, "ramp": 0, "level": 60}
    stimuli = {
        "near": tone | {"side": "near"},
        "tap": {"type": "vibration", "duration": 0.2, "amplitude": 0.8, "side": "thumb"},
        "hum": tone | {"side": "left", "ramp": 0.01},
    }
    blocks = {"only": {"conditions": ["both"], "background": "hum"}}
    own_paradigm(stimuli, {"both": {"stimuli": ["near", "tap"], "trials": 1}}, blocks=blocks, instructions="Ready?")
    rig = rig_file(outputs={"near": {"channel": 3}, "thumb": {"channel": 4, "plays": "touch", "gain": 0.5}})
    levels = {"near": SoundLevel(full_scale_db_spl=80)}
    save_calibration(Calibration(level=SoundLevel(full_scale_db_spl=100), levels=levels), Path(rig))
    run = rtmsi("run", "mine.toml", "--rig", rig, "--subject", 1, env=desktop.env)
    run.until_state("Waiting")
    with desktop.listening(4) as heard:
        run.act("resume")
        run.wait()
    assert np.abs(heard[0]).max(axis=0) == pytest.approx([0.01, 0, 0.1, 0.4], rel=0.01)
    hum = np.trim_zeros(heard[0][:, 0])
    assert len(hum) > 3 * 0.2 * RATE
    cycles = np.abs(hum[: len(hum) // 96 * 96].reshape(-1, 96)).max(axis=1)
    assert np.mean(cycles > 0.0099) > 0.99  # no ramp comes round again
