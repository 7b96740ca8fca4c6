"""The demo's four processes, and what survives the death of each."""

import json
import resource
import signal
from pathlib import Path

import numpy as np
import pytest

import rtmsi as api
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.model import SIDES, Rig
from rtmsi.design.toml_files import shipped
from rtmsi.simulate.live import SimulatedBooth, on_a_desk
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import Setup
from rtmsi.timing import now
from tests.support.making import (
    CountingAmplifier,
    codes,
    counted,
    events,
    load,
    paradigm_data,
    rig_file,
    row,
    write_toml,
)
from tests.support.programs import gone, only, until

BLAME = {"presenter_stalled", "recorder_was_stalled", "stream_stalled", "samples_lost", "clock_mismatch"}


def test_with_no_screen_or_sound_it_says_so_and_the_file_gives_the_live_result(rtmsi):
    design = write_toml("design.toml", paradigm_data(stopping={"on": "detected", "scope": "condition"}))
    own = Path(__file__).parents[2] / "examples/band_power.py"
    demo = rtmsi("demo", design, "--json", "--analysis", own)
    live = demo.json()
    assert len(live["band_power"]) == 3
    assert "Going on without screen" in demo.err
    assert "Going on without sound" in demo.err
    recording = only("data/*.xdf")
    assert api.analyze(recording, analyses=own) == live
    assert all(item["detected"] for item in live["steady_state"] if item["driven"])
    assert sorted(live["stopped_early"]) == ["A", "AV", "V"]
    assert all(10 <= counts["kept"] < 30 for counts in live["trials"].values())
    assert "biased upward" in only("data/*.html").read_text()

    streams = load(recording)
    assert len(streams["rtmsi-markers"]["time_series"]) == sum(counts["seen"] for counts in live["trials"].values())
    assert (np.diff(streams["rtmsi-simulated-eeg"]["time_series"][:, -1]) == 1).all()
    session = json.loads(streams["rtmsi-events"]["info"]["desc"][0]["rtmsi"][0]["session"][0])
    assert (session["format"], session["seed"], session["left_out"]) == (1, 1, ["screen", "sound"])
    assert row(api.race(only("data/*.csv")), "race")["mean_rt_ms"] == pytest.approx(
        live["race"][0]["mean_rt_ms"], abs=0.01
    )


def test_ctrl_c_ends_every_process_and_keeps_all(rtmsi):
    demo = rtmsi("demo", "--headless", "--json", "--blind")
    demo.until_trials(2)
    assert demo.get("page/state")["views"] == ["Set-up", "Signal", "Log"]
    assert demo.get("api/result")["ssr"] == []
    assert [entry["sha256"] for entry in demo.get("api/result")["provenance"]["inputs"]] == [None]
    children = demo.children()
    demo.process.send_signal(signal.SIGINT)
    blind = demo.json()
    assert sorted(children) == ["presenter", "recorder", "simulator"]
    assert all(map(gone, children.values()))
    assert blind["race"] == blind["steady_state"] == []
    assert sum(counts["seen"] for counts in blind["trials"].values()) == len(events(only("data/*.xdf"), "onset"))
    assert api.analyze(only("data/*.xdf"))["steady_state"]


@pytest.mark.parametrize("victim", [pytest.param("presenter", marks=pytest.mark.slow), "recorder"])
def test_a_killed_child_ends_the_others_in_order(rtmsi, victim):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(2)
    children, killed = demo.children(), now()
    children[victim].kill()
    assert demo.json(code=1)["trials"]
    assert f"The {victim} ended unexpectedly" in demo.err
    assert all(map(gone, children.values()))
    assert counted(only("data/*.xdf"), "rtmsi-simulated-eeg")[1] > killed - 1


@pytest.mark.slow
def test_a_killed_amplifier_raises_the_alarm(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(2)
    children, killed = demo.children(), now()
    children["simulator"].kill()
    assert "stopped sending" in demo.until_alert("stream_stalled")
    assert "Device 'pad'" in demo.until_alert("paused")
    demo.act("stop")
    assert "stream_stalled" in codes(demo.json())
    assert counted(only("data/*.xdf"), "rtmsi-simulated-eeg")[1] > killed - 1


@pytest.mark.slow
def test_a_run_outlives_its_monitor_and_a_new_one_catches_up(rtmsi, desktop):
    design = write_toml("design.toml", paradigm_data(instructions=""))
    with CountingAmplifier().running() as amplifier:
        rig = rig_file(amplifier={"stream": amplifier.stream.name})
        run = rtmsi("run", design, "--rig", rig, "--subject", "1", "--trials", 2, env=desktop.env)
        run.until_trials(1)
        children = run.children()
        run.process.kill()
        follower = rtmsi("replay", only("data/*.xdf"), "--follow", "--json")
        until(lambda: all(map(gone, children.values())), "the run's own end")
    caught_up = follower.json()
    assert caught_up == api.analyze(only("data/*.xdf"))
    assert [counts["kept"] for counts in caught_up["trials"].values()] == [2, 2, 2]
    assert len(counted(only("data/*.xdf"), amplifier.stream.name)[0]) > 1000
    assert "6 of 6 trials were kept" in only("data/*.html").read_text()


def test_a_full_disk_is_announced_pauses_the_run_and_loses_nothing(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(1)
    recorder, recording = demo.children()["recorder"], only("data/*.xdf")
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (recording.stat().st_size + 1000, resource.RLIM_INFINITY))
    assert "kept in memory" in demo.until_alert("disk_full")
    full = now()
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    demo.until_state("Paused")
    demo.act("stop")
    found = demo.json()
    assert "disk_full" in codes(found)
    assert found["quality"]["losses"] == []
    assert counted(recording, "rtmsi-simulated-eeg")[1] > full - 0.2
    assert len(load(recording)) == 5


def test_a_stalled_amplifier_pauses_the_run_until_it_is_back(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(1)
    simulator = demo.children()["simulator"]
    simulator.suspend()
    assert "amplifier stopped" in demo.until_alert("paused")
    simulator.resume()
    demo.until(lambda: "stream_stalled" not in {alert["code"] for alert in demo.status()["alerts"]})
    demo.act("resume")
    demo.until_state("Running")
    demo.act("stop")
    assert demo.json()["quality"]["losses"] == []  # its samples were only late


@pytest.mark.slow
def test_a_frozen_presenter_is_named_and_cannot_keep_a_run_from_ending(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(1)
    children = demo.children()
    children["presenter"].suspend()
    demo.until_state("Presenter frozen")
    stopped = now()
    demo.process.send_signal(signal.SIGINT)
    assert codes(demo.json(code=1)) & BLAME == {"presenter_stalled"}
    assert "presenter stayed frozen" in demo.err
    assert all(map(gone, children.values()))
    assert counted(only("data/*.xdf"), "rtmsi-simulated-eeg")[1] > stopped


@pytest.mark.slow
def test_a_frozen_recorder_is_named_pauses_the_run_and_loses_nothing(rtmsi):
    demo = rtmsi("demo", "--headless", "--json")
    demo.until_trials(1)
    recorder, frozen = demo.children()["recorder"], now()
    recorder.suspend()
    demo.until_state("Recorder frozen")
    assert demo.status()["recording"][1] == "bad"
    until(lambda: now() > frozen + 7, "a backlog that is older than markers and samples may be apart")
    recorder.resume()
    thawed = now()
    assert "recorder stood still" in demo.until_alert("paused")
    demo.act("stop")
    found = demo.json()
    assert (codes(found) & BLAME, found["quality"]["losses"]) == ({"recorder_was_stalled"}, [])
    assert counted(only("data/*.xdf"), "rtmsi-simulated-eeg")[1] > thawed - 1
    assert api.analyze(only("data/*.xdf")) == found


@pytest.mark.parametrize("name", sorted(set(shipped("paradigm")) - {"ventriloquism"}))
def test_the_simulated_booth_has_a_valid_rig_for_every_shipped_paradigm(name):
    design = on_a_desk(at_true_thresholds(load_paradigm(name)))
    with SimulatedBooth(Paradigm.model_validate(design.model_dump()), Setup(channels=2)) as booth:
        rig = Rig.model_validate(booth.rig.model_dump())
    assert {getattr(stimulus, "side", "both") for stimulus in design.used.values()} <= {*SIDES, *rig.outputs}
