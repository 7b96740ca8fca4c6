"""Streams that appear late, are recorded beside the amplifier, or come back changed."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import pyxdf

import rtmsi as api
from rtmsi.streams import lsl
from rtmsi.streams.chunks import Channel
from rtmsi.timing import now
from tests.support.making import (
    MARKERS,
    CountingAmplifier,
    codes,
    counted,
    eeg_stream,
    load,
    paradigm_data,
    rig_file,
    write_toml,
)
from tests.support.programs import only, until


def seconds(program):
    return (program.get("api/result")["quality"] or {}).get("seconds", 0)


def stored(name):
    """Each stream of this name, with its labels."""
    streams, _ = pyxdf.load_xdf("live.xdf", synchronize_clocks=False, dejitter_timestamps=False)
    own = [stream for stream in streams if stream["info"]["name"] == [name]]
    return [([c["label"][0] for c in s["info"]["desc"][0]["channels"][0]["channel"]], s) for s in own]


def test_a_run_records_gaze_a_second_amplifier_and_what_appears_later(rtmsi, desktop):
    second = eeg_stream(["Fz", "Counter"], name="partner")
    gaze = dataclasses.replace(eeg_stream(["x", "y", "n"], 120, "px", "eyes", "Gaze"), format="float32")
    design = write_toml("design.toml", paradigm_data(conditions={"A": None, "AV": None}, analysis={"additive": None}))
    with CountingAmplifier().running() as amplifier, CountingAmplifier(second).running():
        stranger = lsl.open_outlet(eeg_stream(["Cz"], name="next door"))
        rig = rig_file(amplifier={"stream": amplifier.stream.name}, also=["partner", "typo"])
        flags = ("--subject", 1, "--trials", 1, "--also", "eyes", "--json")
        run = rtmsi("run", design, "--rig", rig, *flags, env=desktop.env)
        run.until_state("Waiting")
        run.until(lambda: any("'eyes'" in alert["message"] for alert in run.status()["alerts"]), "the missing stream")
        with CountingAmplifier(gaze).running() as tracker:
            run.until(lambda: not any("'eyes'" in alert["message"] for alert in run.status()["alerts"]), "its arrival")
            run.act("resume")
            run.until_trials(1)
            sent = tracker.sent
            found = run.json()
    del stranger
    path = only("data/*.xdf")
    streams = load(path)
    assert "next door" not in streams
    assert counted(path, "eyes")[0][-1] >= sent - 120
    assert counted(path, "partner")[0].size > 500
    assert streams["partner"]["time_stamps"][0] < streams["rtmsi-markers"]["time_stamps"][0]
    assert all(len(streams[name]["clock_values"]) for name in ("eyes", "partner"))
    assert ["'typo'" in item["message"] for item in found["warnings"] if item["code"] == "stream_missing"] == [True]
    assert (found["quality"]["stream"], api.analyze(path)) == (amplifier.stream.name, found)
    assert api.analyze(path, stream="partner")["quality"]["channels"][0]["channel"] == "Fz"


@pytest.mark.parametrize(
    "flags", [("--record", "live.xdf"), pytest.param(("--markers", "marks"), marks=pytest.mark.slow)]
)
def test_a_monitor_picks_up_markers_that_start_after_it_and_again_when_they_restart(rtmsi, flags):
    def send(source, count):
        outlet = lsl.open_outlet(dataclasses.replace(MARKERS, source_id=source))
        monitor.until(outlet.have_consumers, "the markers to be found")
        for k in range(3):
            outlet.push_sample(["V"], now() + 0.1 * k)
        monitor.until_trials(count)

    with CountingAmplifier().running():
        monitor = rtmsi("monitor", "--event", "V", *flags, "--json")
        monitor.until(lambda: monitor.status()["state"] and seconds(monitor))
        send("first", 3)
        send("second", 6)
        monitor.act("stop")
        found = monitor.json()
    assert (found["trials"]["V"]["kept"], codes(found) & {"stream_missing", "no_trials"}) == (6, set())
    assert not Path("live.xdf").exists() or api.analyze("live.xdf", events={"V": "V"}) == found


@pytest.mark.parametrize(
    "change",
    [
        "swapped",
        "rate",
        pytest.param("swapped anew", marks=pytest.mark.slow),
        pytest.param("wider", marks=pytest.mark.slow),
    ],
)
def test_an_amplifier_that_returns_changed_is_recorded_under_its_new_header(rtmsi, change):
    def flat_pz(stream):
        column = [channel.label for channel in stream.channels].index("Pz")
        return CountingAmplifier(stream, signal=lambda values, _: values[:, column].fill(7))

    before = eeg_stream(["Cz", "Pz", "Counter"])
    cz, pz, counter = before.channels
    changes = {
        "swapped": {"channels": (pz, cz, counter)},
        "swapped anew": {"channels": (pz, cz, counter), "source_id": "anew"},
        "rate": {"sfreq": 500.0},
        "wider": {"channels": (cz, pz, Channel("Oz", "", "uV"), counter)},
    }
    after = dataclasses.replace(before, **changes[change])
    with flat_pz(before).running():
        monitor = rtmsi("monitor", "--record", "live.xdf", "--json")
        monitor.until(lambda: monitor.status()["state"] and seconds(monitor) > 2)
    with flat_pz(after).running() as amplifier:
        message = monitor.until_alert("stream_changed")
        enough = amplifier.sent + 3 * after.sfreq
        until(lambda: amplifier.sent > enough)
        monitor.act("stop")
        found = monitor.json()
    parts = stored("amp")
    for (labels, stream), header in zip(parts, (before, after), strict=True):
        values = stream["time_series"]
        assert (labels, float(stream["info"]["nominal_srate"][0])) == ([c.label for c in header.channels], header.sfreq)
        assert (values[:, labels.index("Pz")] == 7).all()
        assert (np.diff(values[:, -1]) == 1).all()
    assert parts[1][1]["time_series"][-1, -1] > enough - after.sfreq
    analysed = parts if "swapped" in change else parts[:1]
    assert ("another order" in message) == ("swapped" in change)
    assert round(found["quality"]["seconds"] * 250) == sum(len(stream["time_stamps"]) for _, stream in analysed)
    assert found["quality"]["channels"][0] == {"channel": "Cz", "status": "good", "bad_share": 0}
    assert api.analyze("live.xdf") == found


def test_a_monitor_that_waits_beside_the_amplifier_takes_up_a_run_and_ends_with_it(rtmsi, desktop):
    design = write_toml("design.toml", paradigm_data(conditions={"A": None, "AV": None}, analysis={"additive": None}))
    with CountingAmplifier().running() as amplifier:
        monitor = rtmsi("monitor", "--record", "live.xdf", "--json")
        monitor.until_state("Running")
        run = rtmsi("run", design, "--rig", rig_file(), "--subject", 1, "--trials", 2, env=desktop.env)
        monitor.until_state("Waiting")
        monitor.until(lambda: b"rtmsi-markers" in Path("live.xdf").read_bytes(), "the last of its streams")
        run.act("resume")
        found = monitor.json()
    assert (found["trials"]["V"]["kept"], found) == (2, api.analyze("live.xdf"))
    assert counted(Path("live.xdf"), amplifier.stream.name)[0].size > 1000
