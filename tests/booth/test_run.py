"""`rtmsi run` in a booth of real parts."""

import csv
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import rtmsi as api
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.devices.tracks import track_numbers
from rtmsi.streams import lsl
from rtmsi.timing import now
from tests.support.desktop import HEIGHT, RATE, WIDTH
from tests.support.emulators import LatchingBox, SoundBoard
from tests.support.making import (
    CountingAmplifier,
    codes,
    eeg_stream,
    events,
    load,
    paradigm,
    paradigm_data,
    rig_file,
    write_toml,
)
from tests.support.programs import ORDINARY, gone, only, until


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("account", "event"), [((), "release"), (ORDINARY, "press")], ids=["own", "ordinary"])
def test_pixels_sound_triggers_responses_and_markers(rtmsi, desktop, pty, account, event):
    # Long stimuli give this test time to see each and to answer it.
    changes = {
        "schedule": {"isi": 0.5},
        "response": {"event": event, "window": [0.1, 1.5]},
        "stimuli": {"buzz": {"duration": 1}, "flicker": {"duration": 1, "modulation": None, "color": "red"}},
        "conditions": {"V": {"trigger": 200}, "AV": {"delays": {"buzz": 0.05}}},
    }
    box = pty(LatchingBox())
    with CountingAmplifier().running() as amplifier:
        devices = {"box": {"driver": "generic", "port": box.path}}
        rig = rig_file(amplifier={"stream": amplifier.stream.name}, devices=devices)
        design = write_toml("design.toml", paradigm_data(**changes))
        args = ("run", design, "--rig", rig, "--subject", "07", "--trials", 1, "--json")
        run = rtmsi(*args, env=desktop.env, prefix=account)
        run.until_state("Waiting")
        run.until(lambda: (desktop.pixels > 200).all(axis=2).sum() > 1000, "the instructions")
        red, keys = [], []
        with desktop.listening() as heard:
            readable = now() + 0.5  # before which a press does not count
            until(lambda: now() > readable)
            desktop.key("space")
            for count in (1, 2, 3):
                if event == "release":
                    desktop.key("space", "keydown")
                run.until(lambda: len(box.emulator.pulses) == count, "a trigger")  # noqa: B023
                until(lambda: now() > box.emulator.pulses[-1][0] + 0.2)
                red.append(int((desktop.pixels == [255, 0, 0]).all(axis=2).sum()))
                before = now()
                desktop.key("space", "key" if event == "press" else "keyup")
                keys.append(before)
                run.until(lambda: len(table(only("data/*.csv"))) == count, "the table's next row")  # noqa: B023
            result = run.json()

    recording, rows = only("data/sub-07_task-tour_run-01.xdf"), table(only("data/*.csv"))
    streams, order = load(recording), [row["condition"] for row in rows]
    assert sorted(order) == ["A", "AV", "V"]
    assert box.received == bytes([*(byte for name in order for byte in ({"A": 1, "V": 200, "AV": 3}[name], 0)), 0, 0])
    area = np.pi * (WIDTH / 48 * 60 * np.tan(np.radians(1))) ** 2
    assert red == pytest.approx([area * ("V" in name) for name in order], rel=0.08)
    assert desktop.pixels.shape == (HEIGHT, WIDTH, 3)
    spectrum = np.abs(np.fft.rfft(heard[0][:, 0]))
    assert spectrum.argmax() * RATE / len(heard[0]) == pytest.approx(500, abs=1)
    assert np.count_nonzero(heard[0][:, 1]) / RATE == pytest.approx(2, abs=0.06)  # less its zero crossings

    markers = streams["rtmsi-markers"]
    assert [text for (text,) in markers["time_series"]] == order
    assert markers["time_stamps"] == pytest.approx([float(row["onset"]) for row in rows], abs=1e-5)
    for stamp, (trigger, _), key, row in zip(markers["time_stamps"], box.emulator.pulses, keys, rows, strict=True):
        # All on one clock, and in this order.
        assert float(row["scheduled"]) - 0.01 < stamp < key < stamp + float(row["rt_ms"]) / 1000 < stamp + 1.5
        assert float(row["scheduled"]) - 0.01 < trigger < key
    both = next(trial for trial in events(recording, "trial") if trial["condition"] == "AV")
    assert both["onset"] == both["onsets"]["flicker"] in streams["rtmsi-frames"]["time_stamps"]
    assert "late_sound" in both["flags"] or both["onsets"]["buzz"] - both["scheduled"] == pytest.approx(0.05, abs=0.002)
    assert (np.diff(streams[amplifier.stream.name]["time_series"][:, -1]) == 1).all()
    assert {name: counts["kept"] for name, counts in result["trials"].items()} == {"A": 1, "V": 1, "AV": 1}
    if account:
        assert "no_real_time" in codes(result)
        assert "up to 17 ms too long" in run.err
        assert '- rtprio 50" to /etc/security/limits.conf' in run.err
    assert result["timing"]["flips"] == len(streams["rtmsi-frames"]["time_stamps"])


def test_nothing_starts_while_any_part_is_missing(rtmsi, desktop):
    devices = {"box": {"driver": "biosemi", "port": "no-such-port"}}
    rig = rig_file(
        screen={"vsync": True}, sound={"device": "Focusrite"}, amplifier={"stream": "actiCHamp"}, devices=devices
    )
    with CountingAmplifier().running() as other:
        run = rtmsi("run", "tour", "--rig", rig, "--subject", "1", env=desktop.env).wait(2)
    failures = " ".join(line for line in run.err.splitlines() if line.startswith("fail"))
    for cause in ("no-such-port cannot be opened", "there is no 'Focusrite'", "Stream not found: 'actiCHamp'"):
        assert cause in failures
    assert "screen.vsync = false" in failures or "screen.refresh_hz" in failures
    assert other.stream.name in run.err
    assert "--network lab" in run.err
    assert not list(rig.parent.glob("data/*"))


def test_check_names_a_missing_screen_and_a_stream_on_unix_time(rtmsi):
    with CountingAmplifier(eeg_stream(["Cz", "Counter"], name="muse"), shift=time.time() - now()).running():
        others = [lsl.open_outlet(eeg_stream(["x"], name=name, kind="Gaze")) for name in ("eyes", "next door")]
        rig = rig_file(amplifier={"stream": "muse"}, also=["eyes"])
        check = rtmsi("check", "--rig", rig, "--also", "pulse").wait(2)
    del others
    rows = {" ".join(line.split()[:2]): line for line in check.out.splitlines()}
    assert "Unix time" in rows["fail Clocks"]
    assert {"fail Screen", "ok Stream", "ok Disk", "ok Paradigm", "warn Lag"} <= rows.keys()
    assert ("eyes" in rows["ok Also"], "'pulse'" in rows["warn Also"], "next door" in rows["warn Not"]) == (True,) * 3
    assert "eyes" not in rows["warn Not"]


def test_escape_keeps_all_and_resume_completes_the_same_schedule(rtmsi, desktop, pty):
    board = pty(SoundBoard())
    changes = {
        "instructions": "",
        "schedule": {"blocks": 2, "practice": 1},
        "conditions": {c: {"trials": 2} for c in ("A", "V", "AV")},
    }
    rig = rig_file(devices={"board": {"driver": "wav-trigger", "port": board.path}})
    args = ("run", write_toml("design.toml", paradigm_data(**changes)), "--rig", rig, "--subject", "1")
    first = rtmsi(*args, "--seed", 5, env=desktop.env)
    first.until_state("Waiting")  # after the practice
    desktop.key("Return")
    first.until_trials(1)
    children = first.children()
    desktop.key("Escape")
    assert "--resume" in first.wait().err
    assert all(map(gone, children.values()))
    assert not board.emulator.playing
    saved = only("data/*run-01.xdf").read_bytes()

    second = rtmsi(*args[:-1], "sub-1", "--resume", "--json", env=desktop.env)
    second.until(lambda: "Live page" in second.err)
    while second.process.poll() is None:
        desktop.key("Return")
        time.sleep(0.2)
    whole = second.json()
    assert [counts["kept"] for counts in whole["trials"].values()] == [2, 2, 2]
    assert whole == api.analyze(sorted(Path("data").glob("*.xdf")))
    assert "repeated_run" not in codes(whole)
    rows = [
        row for run in (1, 2) for row in table(only(f"data/*run-0{run}_trials.csv")) if row["excluded"] != "interrupted"
    ]
    assert [(int(row["trial"]), row["condition"]) for row in rows] == [
        (t.number, t.condition) for t in make_schedule(paradigm(**changes), 5)
    ]
    assert [row["excluded"] for row in rows[:4]] == ["practice"] * 3 + [""]
    assert only("data/*run-01.xdf").read_bytes() == saved
    track = track_numbers({"buzz": paradigm().stimuli["buzz"]})["buzz", 0]
    assert ({number for _, number in board.emulator.played}, board.emulator.gains) == ({track}, {track: -35})
    assert "nothing is left" in rtmsi(*args, "--resume").wait(2).err

    again = rtmsi(*args, env=desktop.env)
    assert "run-02.xdf" in again.until_alert("repeated_run")
    again.act("stop")
    assert "Subject 1 has done tour before" in again.wait().err
    assert "repeated_run" in codes(api.analyze(sorted(Path("data").glob("*.xdf"))))


def test_an_unplugged_device_pauses_and_a_late_frame_is_repeated(rtmsi, desktop, pty):
    box = pty(LatchingBox())
    rig = rig_file(late_trials="repeat", devices={"box": {"driver": "generic", "port": box.path}})
    long = {"stimuli": {"flicker": {"duration": 1.5}}, "conditions": {"A": None, "AV": None}, "instructions": ""}
    design = write_toml("design.toml", paradigm_data(**long))
    run = rtmsi("run", design, "--rig", rig, "--subject", "1", "--trials", 2, "--json", env=desktop.env)
    run.until(lambda: box.emulator.pulses, "the first trial")
    presenter = run.children()["presenter"]
    presenter.suspend()
    until(lambda: now() > box.emulator.pulses[0][0] + 0.2)
    presenter.resume()
    assert "trial 1" in run.until_alert("late_frame")
    run.until(lambda: len(box.emulator.pulses) == 2, "the second trial")
    box.unplug()
    assert "Device 'box'" in run.until_alert("paused")
    box.plug()
    run.act("resume")
    run.until(lambda: len(box.emulator.pulses) == 4, "both trials again")
    run.process.send_signal(signal.SIGINT)
    rejected = run.json()["trials"]["V"]["rejected"]
    assert rejected["late_frame"] >= 1 <= rejected["interrupted"]
    assert [event["trial"] for event in events(only("data/*.xdf"), "onset")][:4] == [1, 2, 1, 2]


def test_a_run_cannot_be_resumed_without_its_signal_and_repeats_the_trials_that_lack_it(rtmsi, desktop):
    design = {"format": 1, "name": "short", "schedule": {"soa": 0.8}}
    design["stimuli"] = {"disc": {"type": "disc", "size": 2, "duration": 0.05}}
    design["conditions"] = {"V": {"stimuli": ["disc"], "trials": 8}}
    with CountingAmplifier(eeg_stream(["Cz", "Pz", "Counter"], name="fails")).running() as amplifier:
        rig = rig_file(amplifier={"stream": "fails"})
        run = rtmsi("run", write_toml("short.toml", design), "--rig", rig, "--subject", 1, "--json", env=desktop.env)
        run.until_trials(1)
        outlet, amplifier.outlet = amplifier.outlet, None
        assert "amplifier stopped" in run.until_alert("paused")
        presented = len(table(only("data/*.csv")))
        run.act("resume")
        desktop.key("Return")
        asked = now()
        until(lambda: now() > asked + 3, "the time that a trial would take")
        assert len(table(only("data/*.csv"))) == presented
        amplifier.outlet = outlet
        run.until(lambda: "stream_stalled" not in {alert["code"] for alert in run.status()["alerts"]})
        run.act("resume")
        counts = run.json()["trials"]["V"]
        del outlet
    assert counts["kept"] == 8 < counts["seen"]
