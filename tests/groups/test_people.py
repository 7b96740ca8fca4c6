"""What `rtmsi group` says of each person."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtmsi
from rtmsi.design.differences import as_presented
from rtmsi.design.thresholds import Threshold, above_thresholds
from tests.support.making import codes, paradigm, row
from tests.support.runs import record, write_table


def group(command, *args):
    return json.loads(command("group", *args, "--jobs", 1, "--json").out)


def test_every_output_says_who_stands_out(command):
    design = paradigm("tour", 4)
    files = [
        record(design, "1", 1),
        record(design, "2", 2, faults=["absent@0"]),
        record(design, "3", 3, trials=range(1, 3)),
        record(design, "4", 4, faults=["loss@10"]),
        record(paradigm("tour", 4, stimuli={"buzz": {"level": 50}}), "5", 5),
        record(design, "6", 6, trials=range(1, 1)),
    ]
    output = command("group", *files, "--jobs", 1, "--json", "--report", "group.html")
    found = json.loads(output.out)
    people = {person["subject"]: person for person in found["people"]}
    assert people["1"] == {"subject": "1", "seen": 12, "kept": people["1"]["kept"], "warnings": [], "excluded": None}
    for subject, code in {"2": "few_hits", "3": "few_trials", "4": "samples_lost", "5": "stimuli_differ"}.items():
        assert code in people[subject]["warnings"]
    assert people["6"]["excluded"] == "no trial could be used"
    assert found["subjects"] == list("12345")
    assert row(found, "warnings", code="stimuli_differ")["message"].startswith("Subject 5: ")
    for text in (output.err, Path("group.html").read_text(encoding="utf-8")):
        assert "stimuli.buzz.level" in text
        assert "no: no trial could be used" in text
    tidy = pd.read_csv("group.csv").query("analysis == 'people'").set_index(["subject", "variable"])["value"]
    assert (tidy[3, "seen"], tidy[2, "warnings.few_hits"], tidy[6, "excluded"]) == (2, 1, 1)


def test_intensities_that_follow_each_persons_threshold_are_the_same_stimuli():
    def presented(hearing):
        found = {"hearing": ("sound", hearing), "seeing": ("screen", 0.01)}
        own = {name: Threshold(staircase=name, output=output, threshold=at) for name, (output, at) in found.items()}
        design = above_thresholds(paradigm("inverse-effectiveness"), own)
        return as_presented(design, design.conditions)

    assert presented(20) == presented(30)


def test_the_rt_window_the_trim_and_keep_hold_for_recordings_as_for_their_tables(command):
    recording = record(paradigm("tour", 20, schedule={"blocks": 6}), "1", 1)
    rtmsi.read_trials(recording).to_csv("sub-1.csv")
    plain = group(command, recording)["race"][0]["mean_rt_ms"]
    for flags in (("--rt-window", 100, 330), ("--trim", 20), ("--keep", "block=2")):
        own, of_table = (
            group(command, file, "--paradigm", "tour", *flags)["race"][0] for file in (recording, "sub-1.csv")
        )
        assert own["mean_rt_ms"] == pytest.approx(of_table["mean_rt_ms"])
        assert own["n"] == of_table["n"]
        assert own["mean_rt_ms"] != plain
    assert "Did you mean 'block'" in command("group", recording, "--keep", "blok=2", code=2).err


def test_a_signal_in_a_table_is_a_recording(command):
    rng, times = np.random.default_rng(0), np.arange(5000) / 250
    markers = (np.arange(5000) % 400 == 200).astype(int)
    pd.DataFrame({"timestamps": times, "Oz": rng.normal(0, 5, 5000), "Marker": markers}).to_csv(
        "sub-1.csv", index=False
    )
    assert row(group(command, "sub-1.csv"), "people", subject="1")["kept"] == 12


def test_an_option_with_nothing_to_work_on_is_named(command):
    table, recording = write_table("sub-2.csv", 2), record(paradigm("tour", 2), "1", 1)
    assert "--channel has no effect" in command("group", table, "--channel", "Cz").err
    assert "--rt-unit has no effect" in command("group", recording, "--rt-unit", "ms").err
    tasks = [write_table(f"sub-{k}_task-{task}.csv", k) for k, task in enumerate(["av-detection", "at-detection"])]
    assert "stimuli_differ" in codes(group(command, *tasks))


def test_runs_of_two_paradigms_are_not_pooled():
    files = [record(paradigm(name, 2), "1", k, rate=200) for k, name in enumerate(["av-detection", "at-detection"])]
    with pytest.raises(rtmsi.RtmsiError, match=r"at-detection also has .* cannot be pooled"):
        rtmsi.analyze(files)
    assert "unused_condition" in codes(rtmsi.analyze(files[1], paradigm="av-detection"))
    first = record(paradigm("tour", 2), "1", 3)
    assert "stimuli_differ" not in codes(rtmsi.analyze([first, record(paradigm("tour", 2, name="copy"), "1", 4)]))
    louder = record(paradigm("tour", 2, stimuli={"buzz": {"level": 70}}), "1", 5, run=2)
    assert "stimuli_differ" in codes(rtmsi.analyze([first, louder]))


def test_a_warning_that_names_its_subject_does_not_name_them_twice(command):
    Path("sub-2.csv").write_text("condition,rt_ms\n" + "".join(f"A,{300 + 7 * k % 50}\n" for k in range(20)))
    result = json.loads(command("group", write_table("sub-1.csv", 1, simulated=False), "sub-2.csv", "--json").out)
    assert row(result, "warnings", code="missing_condition") == {
        "code": "missing_condition",
        "message": "Subject 2 has only A, so no race can be tested.",
        "channel": None,
    }
    assert row(result, "warnings", code="few_trials")["message"].startswith("Subject 2: Under half")
