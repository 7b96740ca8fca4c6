"""`rtmsi group FOLDER`."""

import json
from pathlib import Path

import rtmsi
from tests.support import studies
from tests.support.making import codes, paradigm
from tests.support.runs import record, write_table

DESIGN = paradigm(trials=3)
DATA = Path("data")


def passed_over(result):
    return {entry["name"]: entry["reason"] for entry in result["folder"]["passed_over"]}


def test_a_folder_counts_each_run_once_and_says_what_it_passed_over(command):
    record(DESIGN, "01", 1, name=DATA / "sub-01.xdf")
    record(DESIGN, "02", 2, name=DATA / "lab" / "sub-02.xdf")
    record(DESIGN, "03", 3, name=DATA / "set-aside" / "withdrawn" / "sub-03.xdf")
    rtmsi.read_trials(DATA / "sub-01.xdf").to_csv(DATA / "sub-01_trials.csv")
    (DATA / "notes.txt").write_text("Book the booth.\n")
    outputs = ["--out", DATA / "sub-all.csv", "--report", DATA / "group.html", "--jobs", 1, "--json"]
    first = command("group", DATA, *outputs)
    (DATA / "sub-all.json").write_text(first.out, encoding="utf-16")  # as PowerShell saves it
    second = command("group", DATA, *outputs)

    result = json.loads(second.out)
    assert result["folder"]["taken"] == ["lab/sub-02.xdf", "sub-01.xdf"]
    assert passed_over(result) == {
        "set-aside/": "set aside",
        "notes.txt": "not readable as a table of trials",
        "sub-01_trials.csv": "a run's own trial table, which its recording holds too",
        "sub-all.csv": "an earlier result",
        "sub-all.json": "an earlier result",
    }
    assert "unreadable_file" in codes(result)
    assert [person["subject"] for person in result["people"]] == ["01", "02"]
    assert result | {"folder": None} == json.loads(first.out) | {"folder": None}
    assert result == rtmsi.group(DATA)
    for text in (second.err, (DATA / "group.html").read_text(encoding="utf-8")):
        assert "Took 2 files: lab/sub-02.xdf, sub-01.xdf." in text
        assert "Passed over set-aside/: set aside." in text


def test_an_export_counts_only_where_its_recordings_are_not(command):
    recording = record(DESIGN, "01", 1, name=DATA / "sub-01.xdf")
    command("export", recording, "--out", DATA / "bids")
    assert passed_over(rtmsi.group(DATA)) == {"bids/": "a BIDS dataset of its own"}
    recording.unlink()
    for folder in (DATA, DATA / "bids", DATA / "bids" / "sub-01"):
        result = rtmsi.group(folder)
        assert [Path(name).suffix for name in result["folder"]["taken"]] == [".vhdr"]
        assert set(passed_over(result).values()) <= {"not the dataset's raw data"}
        assert result["subjects"] == ["01"]


def test_a_study_s_folder_and_its_data_folder_both_keep_its_exclusions():
    study = studies.write_study(session=["first.toml"], exclude={"subjects": {"02": "asleep"}})
    studies.run("01", "first", 1)
    studies.run("02", "first", 2)
    by_file = rtmsi.group(study)
    assert by_file["subjects"] == ["01"]
    assert rtmsi.group(studies.FOLDER) == by_file
    assert rtmsi.group(studies.DATA) == by_file


def test_pooling_a_person_s_sessions_warns():
    write_table(DATA / "sub-01_ses-1.csv", 1)
    write_table(DATA / "sub-02_ses-1.csv", 2)
    assert "sessions_pooled" not in codes(rtmsi.group(DATA))
    write_table(DATA / "sub-01_ses-2.csv", 3)
    record(DESIGN, "03", 4, name=DATA / "sub-03_ses-1.xdf")
    record(DESIGN, "03", 5, name=DATA / "sub-03_ses-2.xdf")
    messages = [warning["message"] for warning in rtmsi.group(DATA)["warnings"]]
    assert messages[0].startswith("The sessions of 03, 01 are pooled. To compare them, write change = {")


def test_a_folder_with_no_data_says_why_its_tables_were_not_read(command):
    DATA.mkdir()
    (DATA / "anna.csv").write_text("condition,speed\nA,0.3\nV,0.4\n")
    error = command("group", DATA, code=2).err
    assert "holds no recording, trial table or study" in error
    assert "--rt-column" in error
