"""`monitor`, `replay --lsl` and `streams`, with other people's programs on the far side."""

import dataclasses
import json
import signal
import time
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest

import rtmsi as api
from rtmsi.streams import lsl
from rtmsi.timing import now
from tests.support.making import MARKERS, CountingAmplifier, codes, eeg_stream, load, row
from tests.support.programs import only


def subscribe(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0])
    inlet.info(60)
    inlet.open_stream(60)
    return inlet


def test_the_real_ssvep_runs_over_lsl(rtmsi, data):
    eeg, markers = lsl.open_outlet(eeg_stream(["TP9", "AF7", "AF8", "TP10", "AUX"], 256)), lsl.open_outlet(MARKERS)
    analysis = ("--frequency", 20, "--frequency", 30, "--window", 0.5, 2.5, "--no-reject", "--json")
    monitor = rtmsi("monitor", *analysis, "--record", "live.xdf")
    results = monitor.url and subscribe("rtmsi-results")
    start = now()
    for path in sorted(data.glob("ssr/ssvep-run*.xdf")):
        run = load(path)
        stamps, marks = (
            run["EEG"]["time_stamps"],
            list(zip(*map(run["Markers"].get, ("time_stamps", "time_series")), strict=True)),
        )
        for at in range(0, len(stamps), 256):
            while marks and marks[0][0] < stamps[at] + 1:
                stamp, text = marks.pop(0)
                markers.push_sample(text, stamp - stamps[0] + start)
            eeg.push_chunk(
                run["EEG"]["time_series"][at : at + 256], (stamps[at : at + 256] - stamps[0] + start).tolist()
            )
            time.sleep(0.01)  # sets the pace
        start += 130
    monitor.until(lambda: (monitor.get("api/result")["quality"] or {}).get("seconds", 0) > 360, "all samples")
    running = json.loads(results.pull_chunk(max_samples=9999)[0][-1][0])
    monitor.process.send_signal(signal.SIGINT)
    live = monitor.json()
    found = row(live, condition="2", channel="AUX", frequency=20)
    # These stamps run minutes ahead of the clock, so LSL's own noise in the offsets moves the F ratio a little.
    assert (found["n"], found["detected"], found["f_ratio"]) == (54, True, pytest.approx(520, rel=0.25))
    assert not row(live, condition="1", channel="AUX", frequency=20)["detected"]
    assert row(running, "steady_state", condition="2", frequency=20)["detected"]
    assert api.analyze("live.xdf", frequencies=[20, 30], window=(0.5, 2.5), reject=False) == live
    assert only("live_report.html")


def test_a_replay_reaches_pylsl_and_mne_lsl_sample_for_sample(rtmsi, data):
    from mne_lsl import lsl as theirs

    path = data / "ssr/ssvep-run1.xdf"
    original = load(path)
    replay = rtmsi("replay", path, "--lsl", "--speed", 60, "--wait", 60)
    plain = subscribe("EEG")
    other = theirs.StreamInlet(theirs.resolve_streams(60, name="EEG")[0])
    other.open_stream(60)
    assert other.get_sinfo().get_channel_names() == ["TP9", "AF7", "AF8", "TP10", "AUX"]
    markers = subscribe("Markers")  # the last client, which lets the replay begin
    replay.wait()
    for inlet in (plain, other):
        values, stamps = inlet.pull_chunk(max_samples=40_000)
        np.testing.assert_array_equal(values, original["EEG"]["time_series"])
        shift = stamps[0] - original["EEG"]["time_stamps"][0]
        np.testing.assert_allclose(stamps, original["EEG"]["time_stamps"] + shift, rtol=0, atol=1e-6)
    texts, stamps = markers.pull_chunk()
    assert texts == original["Markers"]["time_series"]
    np.testing.assert_allclose(stamps, original["Markers"]["time_stamps"] + shift, rtol=0, atol=1e-6)


def test_mne_lsls_player_with_a_trigger_channel(rtmsi):
    import mne
    from mne_lsl.player import PlayerLSL

    rng, times = np.random.default_rng(0), np.arange(15_000) / 250
    values = np.vstack([rng.normal(0, 5e-6, (2, len(times))), np.zeros(len(times))])
    for start in np.cumsum(rng.integers(100, 130, 110)):
        values[0, start : start + 100] += 1e-5 * np.sin(2 * np.pi * 20 * times[:100])
        values[2, start] = 4
    raw = mne.io.RawArray(values, mne.create_info(["Oz", "Cz", "STI"], 250, ["eeg", "eeg", "stim"]), verbose="error")
    with PlayerLSL(raw, chunk_size=10, name="player", source_id="player"):
        monitor = rtmsi(
            "monitor", "--stream", "player", "--event", "4=V", "--frequency", 20, "--window", 0, 0.4, "--json"
        )
        monitor.until_trials(12)
        monitor.act("stop")
        found = monitor.json()
    assert (row(found, channel="Oz")["detected"], row(found, channel="Oz")["amplitude"]) == (
        True,
        pytest.approx(10, rel=0.15),
    )


@pytest.mark.parametrize("same_source", [pytest.param(True, marks=pytest.mark.slow), False])
def test_with_no_markers_quality_alone_and_a_returning_amplifier_is_picked_up(rtmsi, same_source):
    def seconds():
        return (monitor.get("api/result")["quality"] or {}).get("seconds", 0)

    with CountingAmplifier().running() as amplifier:
        monitor = rtmsi("monitor", "--record", "live.xdf", "--json")
        monitor.until_state("Running")
        monitor.until(lambda: seconds() > 2.5)
        amplifier.outlet = None
        monitor.until_alert("stream_stalled")
        before = seconds()
        stream = amplifier.stream
        amplifier.outlet = lsl.open_outlet(stream if same_source else dataclasses.replace(stream, source_id="anew"))
        monitor.until(lambda: seconds() > before + 1, "its return")
        monitor.act("stop")
        found = monitor.json()
    assert "quality alone" in monitor.err
    assert codes(found) == {"stream_stalled", "samples_lost", "no_trials"}
    steps = np.diff(load("live.xdf")[stream.name]["time_series"][:, -1])
    assert [loss["samples"] for loss in found["quality"]["losses"]] == (steps[steps != 1] - 1).tolist()


def test_two_streams_of_one_name_are_listed_and_never_guessed(rtmsi):
    with ExitStack() as stack:
        ours, theirs = (
            stack.enter_context(CountingAmplifier(eeg_stream(["Cz", "Counter"])).running()) for _ in range(2)
        )
        sources = {ours.stream.source_id, theirs.stream.source_id}
        listing, refused = rtmsi("streams", "--json"), rtmsi("monitor", "--stream", "amp")
        chosen = rtmsi("monitor", "--stream", ours.stream.source_id, "--duration", 0.5, "--record", "live.xdf")
        assert {stream["source_id"] for stream in listing.json()["streams"]} >= sources
        assert all(source in refused.wait(2).err for source in sources)
        chosen.wait()
    assert load("live.xdf")["amp"]["info"]["source_id"] == [ours.stream.source_id]
