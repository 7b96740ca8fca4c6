"""A study's roster, group and export, from the files that its folder holds."""

import configparser
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import pyxdf

import rtmsi
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf.appending import append_text
from rtmsi.study.model import load_study
from rtmsi.study.shortcut import shortcut_file
from rtmsi.study.steps import group_report_path
from tests.support.making import codes, paradigm, write_toml
from tests.support.runs import record
from tests.support.studies import DATA, FOLDER, analysed, bids_errors, run, write_study

EXCLUDE = {"hits_below": 0.6, "kept_below": 0.6, "subjects": {"4": "fell asleep"}}


@pytest.fixture
def study():
    """01 and 02 are done, 03 stopped answering in the first paradigm, 04 fell asleep, and 05 is unfinished."""
    path = write_study(trials=8, exclude=EXCLUDE, share=["sex", "notes"])
    for number in (1, 2, 3, 4):
        run(f"0{number}", "first", number, faults=["absent"] * (number == 3))
        run(f"0{number}", "second", 10 + number)
    run("05", "first", 5, trials=range(1, 11))
    return path


def test_the_page_and_the_group_leave_out_the_same_people_from_every_paradigm(study, desk, command):
    state = analysed(desk)
    assert [person["state"] for person in state["people"]] == ["done", "done", "left out", "left out", "unfinished"]
    assert state["people"][4]["visits"][0]["parts"][0]["trials"] == (10, 24)
    assert state["next"] == "06"
    result = json.loads(command("group", study, "--json", "--report", "all.html", "--jobs", 1).out)
    reasons = {"03": "in first, 37% of the targets were hit, which is under 60%", "04": "fell asleep"}
    assert {person["subject"]: person["left_out"] for person in state["people"] if person["left_out"]} == reasons
    assert {row["subject"]: row["excluded"] for row in result["people"] if row["excluded"]} == reasons
    assert result["subjects"] == ["01", "02"]
    assert result["paradigms"]["first"]["subjects"] == ["01", "02", "05"]
    assert "Subject 04 was left out: fell asleep." in Path("all_first.html").read_text(encoding="utf-8")
    assert result["group"] == rtmsi.group(sorted(DATA.glob("sub-0[12]_task-second*")))["group"]
    assert rtmsi.group(study) == result
    assert list(rtmsi.group(study, paradigm=FOLDER / "first.toml")["paradigms"]) == ["first"]


def test_what_is_in_doubt_is_said():
    study = write_study(trials=8, session=["first"], exclude={"subjects": {"9": "a slip of the pen"}})
    run("01", "first", 1)
    run("01_ses-2", "first", 2)
    run("02", "first", 3, trials=range(1, 1))  # stopped at the instructions
    record(paradigm(trials=2), "03", 4, name=DATA / "another.xdf")
    with (FOLDER / "first.toml").open("a") as file:
        file.write("\n[analysis.reject]\neeg_uv = 90\n")
    result = rtmsi.group(study)
    assert [(row["subject"], row["seen"]) for row in result["people"]] == [("01", 48)]
    assert {"sessions_pooled", "paradigm_changed"} <= codes(result)
    said = " ".join(row["message"] for row in result["warnings"])
    assert "another.xdf" in said
    assert "exclude names 9" in said


def test_an_empty_file_is_named_and_changes_nobody_elses_analysis():
    study = write_study(trials=8, session=["first"])
    run("01", "first", 1)
    before = rtmsi.group(study)
    (DATA / "sub-02_task-first_run-01.xdf").touch()
    with (FOLDER / "first.toml").open("a") as file:
        file.write("\n[analysis.reject]\neeg_uv = 1\n")
    after = rtmsi.group(study)
    assert after["people"][0] == before["people"][0]
    assert "nothing was recorded" in after["people"][1]["excluded"]
    assert "paradigm_changed" in codes(after)


def test_details_sessions_notes_and_exclusions_go_into_one_valid_dataset(study, desk, command):
    for path in DATA.glob("sub-0[24]*"):
        path.unlink()
    later = run("01_ses-2", "first", 21)
    append_text(later, LOG, encode("note", text='=1+1\t"sneezed"'))
    desk.act({"action": "details", "subject": "1", "details": {"age": "24,5", "hand": "left", "sex": "diverse"}})
    desk.act({"action": "details", "subject": "01", "session": "2", "details": {"age": "25", "sex": "diverse"}})
    desk.act({"action": "note", "subject": "01", "session": "2", "text": "came late"})
    command("export", study)
    run("ctrl_06", "first", 6)
    assert command("export", study).err.count("Exported") == 1

    root = FOLDER / "bids"
    assert bids_errors(root) == []
    people = pd.read_csv(root / "participants.tsv", sep="\t", index_col=0)
    assert list(people.index) == ["sub-01", "sub-03", "sub-05", "sub-ctrl06"]
    assert list(people.loc["sub-01", ["age", "hand", "sex_as_given"]]) == [24.5, "left", "diverse"]
    assert list(people["excluded"].notna()) == [False, True, False, False]
    sessions = pd.read_csv(root / "sub-01/sub-01_sessions.tsv", sep="\t", index_col=0)
    assert sessions["age_at_session"].to_dict() == {"ses-1": 24.5, "ses-2": 25}
    assert not set(sessions.columns) & set(people.columns)
    assert sessions.loc["ses-2", "notes"] == "came late | '=1+1 'sneezed'"
    assert json.loads((root / "dataset_description.json").read_text())["Name"] == "pilot"
    assert json.loads(command("group", study, "--session", 2, "--json").out)["subjects"] == ["01"]


def test_a_note_after_the_run_changes_no_byte_and_no_result():
    path = record(paradigm(trials=4), "01", 1)
    before, result = path.read_bytes(), rtmsi.analyze(path)
    append_text(path, LOG, encode("note", text="späť"))
    assert path.read_bytes().startswith(before)
    after = rtmsi.analyze(path)
    assert [note["text"] for note in after.pop("notes")] == ["späť"]
    assert after.pop("provenance")["inputs"] != result.pop("provenance")["inputs"]
    assert after == {key: value for key, value in result.items() if key != "notes"}
    log = next(stream for stream in pyxdf.load_xdf(path)[0] if stream["info"]["name"] == [LOG.name])
    assert json.loads(log["time_series"][-1][0])["text"] == "späť"
    path.write_bytes(before[:-9])
    with pytest.raises(rtmsi.RtmsiError, match="not whole"):
        append_text(path, LOG, "lost")


def test_a_blind_page_shows_quality_and_no_effect(desk, command):
    write_study(trials=30, session=["first"], blind=True)
    path = run("01", "first", 1, rate=200)
    command("analyze", path, "--report", path.with_name(f"{path.stem}_report.html"))
    assert rtmsi.analyze(path)["conclusions"]
    (part,) = analysed(desk, subject="01")["visit"]["parts"]
    assert part["summary"]["kept_share"] > 0.5
    assert part["summary"]["conclusions"] is None
    assert part["report"] is None
    with pytest.raises(rtmsi.RtmsiError, match="blind"):
        desk.act({"action": "group"})
    write_study(trials=30, session=["first"])
    (part,) = analysed(desk, subject="01")["visit"]["parts"]
    assert part["summary"]["conclusions"]
    assert part["report"]


@pytest.mark.parametrize(
    ("body", "why"),
    [
        ({"action": "run", "subject": "02", "paradigm": "tour"}, "none of this study's"),
        ({"action": "run", "subject": "01", "paradigm": "first"}, "done already"),
        ({"action": "run", "subject": "../x", "paradigm": "first"}, "cannot go in a file name"),
        ({"action": "run", "subject": "--blind", "paradigm": "first"}, "cannot go in a file name"),
        ({"action": "note", "subject": "01", "session": "../2", "text": "x"}, "letters and digits"),
        ({"action": "details", "subject": "01", "details": {"age": "old"}}, "is a number"),
        ({"action": "details", "subject": "01", "details": {"hand": "both"}}, "no answer"),
        ({"action": ["run"]}, "no such action"),
    ],
)
def test_the_page_starts_only_what_the_study_names(desk, body, why):
    write_study(trials=1)
    made = run("01", "first", 1)
    with pytest.raises(rtmsi.RtmsiError, match=why):
        desk.act(body)
    assert list(DATA.iterdir()) == [made]


def test_nothing_starts_while_another_program_records(desk):
    write_study(trials=1)
    path = run("01", "first", 1)
    path.write_bytes(path.read_bytes()[:5000])
    assert desk.state({"subject": "01"})["visit"]["parts"][0]["state"] == "running"
    path.touch()
    with pytest.raises(rtmsi.RtmsiError, match="is being recorded"):
        desk.act({"action": "run", "subject": "02", "paradigm": "first"})


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"session": ["frist"]}, "neither a file beside it"),
        ({"session": ["first", "first.toml"]}, "could not be told apart"),
        ({"exclude": {"hits_below": 80}}, "hits_below"),
        ({"peple": 3}, "people"),
        ({}, "holds no run"),
    ],
)
def test_a_mistake_in_the_file_is_named(command, changes, why):
    assert why in command("group", write_study(**changes), code=2).err


def test_a_first_paradigms_report_is_not_taken_for_the_last_ones(desk, command):
    study = write_study(trials=8)
    run("01", "first", 1)
    run("02", "first", 2)
    command("group", study, "--report", group_report_path(load_study(study)), "--jobs", 1)
    assert [name for name, _ in desk.state({})["group_reports"]] == ["first"]


def test_other_programs_files_follow_the_studys_paradigm(command):
    study = write_study(trials=8, session=["first"])
    for number in (1, 2):
        made = record(load_paradigm(FOLDER / "first.toml"), "x", number, name=f"{number}.xdf")
        DATA.mkdir(exist_ok=True)
        command("export", made, "--out", DATA / f"sub-p{number}.vhdr")
    assert [(row["subject"], row["seen"]) for row in rtmsi.group(study)["people"]] == [("p1", 24), ("p2", 24)]
    command("export", study, "--out", DATA / "bids")
    assert "Exported" not in command("export", study, "--out", DATA / "bids").err
    assert rtmsi.group(study)["subjects"] == ["p1", "p2"]


def test_the_shortcut_passes_an_untidy_path_whole(command, monkeypatch):
    folder = Path('50% "of"\n$HOME\\s `study`')
    shutil.copytree(write_study().parent, folder)
    Path("python").write_text('#!/bin/sh\nprintf "%s" "$5"\n')
    Path("python").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(Path("python").absolute()))
    study = load_study(folder / "study.toml")
    assert subprocess.check_output(["sh", "-c", shortcut_file(study, "darwin")[1]], text=True) == str(study.path)
    assert f'"{study.path}"'.replace("%", "%%") in shortcut_file(study, "win32")[1]

    monkeypatch.setenv("XDG_DESKTOP_DIR", str(Path("Schreibtisch").absolute()))
    monkeypatch.setenv("HOME", str(Path().absolute()))
    command("study", study.path, "--shortcut")
    (written,) = Path().glob("*/rtmsi pilot.desktop")
    entry = configparser.ConfigParser()
    entry.read(written, encoding="utf-8")
    # Its parser has undone %%, and a launcher quotes as a shell does.
    line = re.sub(r"\\(.)", lambda found: {"\\": "\\", "n": "\n"}[found[1]], entry["Desktop Entry"]["Exec"])
    assert subprocess.check_output(line, shell=True, text=True) == str(study.path)
    written.write_text("mine")
    assert "not overwritten" in command("study", study.path, "--shortcut", code=2).err


def test_the_next_subject_is_spelt_as_the_last(desk):
    write_study(exclude={"subjects": {"ctrl_010": "never came"}})
    assert desk.state({})["next"] == "01"
    DATA.mkdir()
    write_toml(DATA / "sub-ctrl_009_details.toml", {"format": 1})
    assert desk.state({})["next"] == "ctrl_011"
