"""The real presenter and window on a screen with vsync, judged by its true flips and pixels."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.support.emulators import LatchingBox
from tests.support.making import codes, events, load
from tests.support.programs import only
from tests.support.vsync import SCREEN_LAG, VsyncScreen, flicker_design, flicker_frames, vsync_rig, wired_amplifier

# A thread of this test is the trigger cable, and load makes it late. This is half of the smallest lag to be found.
PORT_READER_MS = 4


@pytest.mark.parametrize("hz", [59.94, *(pytest.param(hz, marks=pytest.mark.slow) for hz in (120, 144))])
def test_unflagged_trials_have_their_frames_through_missed_frames_and_late_wake_ups(rtmsi, desktop, pty, tmp_path, hz):
    screen, port = VsyncScreen(tmp_path, hz, missed=0.6 / hz, late=0.05, prompt=True), pty(LatchingBox())
    rtmsi(
        "run", flicker_design(12), "--rig", vsync_rig(screen, port), "--subject", 1, env=desktop.env | screen.env
    ).wait()
    trials, intended = events(only("data/*.xdf"), "trial"), flicker_frames(hz)
    markers = load(only("data/*.xdf"))["rtmsi-markers"]["time_stamps"]
    # Load can make any one output late on every trial, so each is judged where it was not flagged itself.
    shown = [k for k, trial in enumerate(trials) if not {"late_frame", "held_frame"} & set(trial["flags"])]
    assert shown
    for k in shown:
        flip = screen.nearest_light(markers[k] + SCREEN_LAG) - SCREEN_LAG
        assert screen.frames(flip + SCREEN_LAG, len(intended) - 2) == intended
        assert markers[k] == pytest.approx(flip, abs=0.002)
        assert "late_sound" in trials[k]["flags"] or trials[k]["onsets"]["tone"] == pytest.approx(flip, abs=0.002)
        assert "late_trigger" in trials[k]["flags"] or abs(trials[k]["trigger_delay"]) < 0.002
        # The port is read by a thread of this test, which may be late. It cannot be early.
        assert port.emulator.pulses[k][0] > flip - 0.002


@pytest.mark.slow
def test_an_amplifier_that_stamps_30_ms_late_gets_its_triggers_with_the_light(rtmsi, desktop, pty, tmp_path):
    screen, port = VsyncScreen(tmp_path, 60.03, missed=0.005, late=0.05, prompt=True), pty(LatchingBox())
    rig = vsync_rig(screen, port, amplifier={"stream": "wired"}, onset_sensors={"screen": "Photo", "patch": "left"})
    env = desktop.env | screen.env
    with wired_amplifier(screen, port.emulator, stamp_delay=0.03).running():
        rtmsi("calibrate", "--rig", rig, "--trials", 11, env=env).wait()
        verified = rtmsi("calibrate", "--rig", rig, "--trials", 7, "--verify", env=env).wait()
        found = rtmsi("run", flicker_design(9), "--rig", rig, "--subject", 1, "--json", env=env).json()
    stored = tomllib.loads(Path("rig.calibration.toml").read_text())
    assert stored["lags"]["screen"]["lag_ms"] == pytest.approx(38, abs=1.5)
    assert stored["trigger"]["lag_ms"] == pytest.approx(30, abs=PORT_READER_MS)
    errors = re.findall(r"(?:Photo|the amplifier) +(\S+)", verified.out)
    assert [float(ms) for ms in errors] == [pytest.approx(0, abs=1.5), pytest.approx(0, abs=PORT_READER_MS)]

    # As the amplifier's own file has them.
    recording = load(path := only("data/sub-1_*.xdf"))
    (_, photo, _, trigger, _), stamps = recording["wired"]["time_series"].T, recording["wired"]["time_stamps"]
    light, triggers = (stamps[1:][np.diff((on).astype(int)) > 0] for on in (photo > 1000, trigger > 0))
    assert np.median(triggers - light) == pytest.approx(0, abs=PORT_READER_MS / 1000)
    for trial, onset in zip(events(path, "trial"), light, strict=True):
        if not trial["flags"]:
            assert trial["onset"] == pytest.approx(onset, abs=0.002)
            assert screen.frames(onset - 0.03, 20) == flicker_frames(60)
    (sensor,) = found["timing"]["onset_sensors"]
    assert (sensor["error_ms"]["n"], sensor["error_ms"]["median"]) == (9, pytest.approx(0, abs=1.5))
    assert not codes(found) & {"trigger_offset", "stimulus_offset", "no_stimulus", "no_vsync"}
