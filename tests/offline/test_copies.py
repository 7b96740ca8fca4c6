"""Data count once, under whatever name they come, and different people are never taken for copies."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import rtmsi
from rtmsi.offline.copies import Content, find_copies, in_ms
from tests.support.connectors import SFREQ, Sender
from tests.support.making import codes, paradigm
from tests.support.runs import record, write_table


def test_a_copy_of_a_recording_is_refused_whole_cut_short_or_exported(command):
    first = record(paradigm("tour", 8), "01", 1)
    shutil.copy(first, "sub-01_task-tour_run-02.xdf")
    Path("sub-02.xdf").write_bytes(first.read_bytes()[: first.stat().st_size // 2])
    command("export", first, "--out", "sub-03_raw.fif")
    assert "hold the same trials" in command("analyze", first, "sub-01_task-tour_run-02.xdf", code=2).err
    for copy in ("sub-01_task-tour_run-02.xdf", "sub-02.xdf", "sub-03_raw.fif"):
        said = command("group", first, copy, "--jobs", 1, code=2).err
        assert first.name in said
        assert f"{copy} hold the same trials" in said


def test_a_passive_recording_is_known_by_its_noise_also_filtered_and_not_by_its_schedule():
    raw, filtered, other = Sender(uv=30), Sender(uv=30), Sender(uv=30)
    filtered.values = signal.sosfiltfilt(
        signal.butter(2, [0.5, 30], "band", fs=SFREQ, output="sos"), raw.values, axis=0
    )
    other.values[:, 1:] = other.values[::-1, 1:]
    with pytest.raises(rtmsi.RtmsiError, match=r"raw.xdf and filtered.xdf hold the same trials"):
        rtmsi.analyze([raw.write("raw.xdf"), filtered.write("filtered.xdf")])
    assert rtmsi.analyze(["raw.xdf", other.write("other.xdf")])["trials"]["1"]["seen"] == 24


@pytest.mark.parametrize("change", ["none", "seconds", "sorted", "first half"])
def test_a_copy_of_a_table_is_refused(command, change):
    table = pd.read_csv(write_table("p7.csv", 7))
    copies = {
        "none": table,
        "seconds": table.assign(rt_ms=table["rt_ms"] / 1000).rename(columns={"rt_ms": "RT"}),
        "sorted": table.sort_values(["condition", "rt_ms"]),
        "first half": table[:45],
    }
    copies[change].to_csv("again.csv", index=False)
    for name in ("race", "group"):
        assert "p7.csv and again.csv hold the same" in command(name, "p7.csv", "again.csv", code=2).err


def test_a_runs_table_counts_once_beside_its_recording_under_any_name(command):
    recording = record(paradigm("tour", 8), "01", 1)
    rtmsi.read_trials(recording).to_csv("participant1.csv")
    found = json.loads(command("group", recording, "participant1.csv", "--json").out)
    assert found["subjects"] == ["01"]
    assert "counted_once" in codes(found)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_many_people_whose_rts_come_in_whole_frames_are_no_copies(is_sorted):
    rng, contents = np.random.default_rng(0), []
    for person in range(100):
        rts = np.round(rng.normal(0.3, 0.03, rng.choice([30, 600])) * 60) / 60
        contents.append(Content(str(person), in_ms(np.sort(rts) if is_sorted else rts)))
    assert find_copies(contents) == []
