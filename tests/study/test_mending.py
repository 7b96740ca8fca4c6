"""What the start page's buttons do to a study's files. None destroys a recording."""

import json
from pathlib import Path

import pytest

import rtmsi
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.thresholds import Threshold, add_thresholds, thresholds_path
from rtmsi.session.live.addresses import LivePage, listed_page
from rtmsi.session.run_files import next_files
from rtmsi.session.thresholds import latest_thresholds
from rtmsi.streams.protocol import LOG, encode
from rtmsi.streams.xdf.appending import append_text
from rtmsi.study.mending import set_runs_aside
from rtmsi.study.model import load_study
from rtmsi.study.steps import group_report_path
from tests.support.runs import record
from tests.support.studies import DATA, FOLDER, analysed, contents, run, write_study


def states(desk):
    return {person["subject"]: person["state"] for person in desk.state({})["people"]}


def store_threshold(subject, recording, **fields):
    found = Threshold(staircase="hearing", output="sound", threshold=30, recording=recording.name, **fields)
    add_thresholds(thresholds_path(DATA, subject), [found])


@pytest.mark.parametrize(("old", "new"), [("10", "01"), ("ctrl_01", "ctrl"), ("ctrl", "ctrl_01"), ("Müller", "7")])
def test_a_renamed_subject_keeps_everything_and_takes_nothing_of_another(quick_desk, old, new):
    study = write_study(trials=1, exclude={"subjects": {old: "fell asleep"}})
    with study.open("a", encoding="utf-8") as file:
        file.write("# my comment\n")
    store_threshold(old, run(old, "first", 1))
    run(f"{old}_ses-2", "second", 2)
    record(load_paradigm(FOLDER / "first.toml"), old, 3, name=DATA / "named by hand.xdf")
    other = run("ctrl_02", "first", 4)
    quick_desk.act({"action": "details", "subject": old, "details": {"age": "24"}})
    quick_desk.act({"action": "note", "subject": old, "session": "2", "text": "late"})
    recorded = sorted(path.read_bytes() for path in DATA.glob("*.xdf"))

    quick_desk.act({"action": "rename", "subject": old, "text": new})
    assert states(quick_desk) == {new: "left out", "ctrl_02": "unfinished"}
    assert quick_desk.state({"subject": new})["visit"]["details"] == {"age": "24"}
    assert quick_desk.state({"subject": new, "session": "2"})["visit"]["notes"] == ["late"]
    assert latest_thresholds(DATA, new)["hearing"].recording == f"sub-{new}_task-first_run-01.xdf"
    assert not latest_thresholds(DATA, old)
    assert sorted(path.read_bytes() for path in DATA.glob("*.xdf")) == recorded
    assert other.exists()
    assert study.read_text(encoding="utf-8").endswith("# my comment\n")


@pytest.mark.parametrize(
    ("code", "why"),
    [
        ("2", "already"),
        ("3", "has withdrawn"),
        ("ctrl04", "told from"),
        ("1-1", "BIDS"),
        ("Müller", "BIDS"),
        ("", "BIDS"),
    ],
)
def test_a_code_that_is_taken_or_cannot_be_exported_is_refused(quick_desk, command, code, why):
    write_study(trials=1)
    for subject in ("01", "02", "03", "ctrl_04"):
        quick_desk.act({"action": "note", "subject": subject, "text": "here"})
    quick_desk.act({"action": "withdraw", "subject": "03"})
    before = contents(DATA)
    with pytest.raises(rtmsi.RtmsiError, match=why):
        quick_desk.act({"action": "rename", "subject": "01", "text": code})
    if code not in ("2", ""):
        with pytest.raises(rtmsi.RtmsiError, match=why):
            quick_desk.state({"subject": code})
        assert why in command("run", "tour", "--rig", "simulated", "--subject", code, "--out", DATA, code=2).err
    assert contents(DATA) == before


def test_a_rename_that_cannot_be_finished_changes_nothing(quick_desk, monkeypatch):
    write_study(trials=1)
    run("01", "first", 1)
    run("01", "second", 2)
    quick_desk.state({})
    before, rename = contents(DATA), Path.rename

    def unless_open(path, target):
        if "second" in path.name:
            raise PermissionError(13, "It is open in another program")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", unless_open)
    with pytest.raises(rtmsi.RtmsiError, match="Nothing was changed"):
        quick_desk.act({"action": "rename", "subject": "01", "text": "02"})
    assert contents(DATA) == before


def test_the_groups_report_follows_withdrawals_and_exclusions_and_is_marked_once_it_does_not(quick_desk, command):
    study = write_study(trials=2, session=["first"])
    report = group_report_path(load_study(study))
    for number in (1, 2, 3):
        run(f"0{number}", "first", number)
    quick_desk.act({"action": "leave_out", "subject": "04", "text": "the cap did not fit"})
    before = contents(DATA)
    quick_desk.act({"action": "withdraw", "subject": "03"})
    result = json.loads(command("group", study, "--json", "--report", report, "--jobs", 1).out)
    assert {row["subject"]: row["excluded"] for row in result["people"]} == {
        "01": None,
        "02": None,
        "04": "the cap did not fit",
    }
    assert "Subject 04 was left out: the cap did not fit." in report.read_text(encoding="utf-8")
    assert "A further 1 withdrew" in report.read_text(encoding="utf-8")

    def is_outdated_after(action, subject, **fields):
        quick_desk.act({"action": action, "subject": subject, **fields})
        return quick_desk.state({})["outdated_reports"] == [report.name]

    assert not is_outdated_after("note", "01", text="changes no result")
    assert is_outdated_after("leave_out", "02", text="fell asleep")
    assert not is_outdated_after("count_again", "02")
    assert is_outdated_after("take_back", "03")
    assert {name: content for name, content in contents(DATA).items() if "01_details" not in name} == before


def test_an_empty_session_changes_nothing_and_can_be_undone(quick_desk):
    write_study(trials=1, session=["first"])
    run("01", "first", 1)
    quick_desk.act({"action": "note", "subject": "01", "session": "2", "text": "by mistake"})
    run("01_ses-2", "first", 2, trials=range(1, 1))
    assert states(quick_desk) == {"01": "done"}
    with pytest.raises(rtmsi.RtmsiError, match="holds trials"):
        quick_desk.act({"action": "undo_session", "subject": "01"})
    quick_desk.act({"action": "undo_session", "subject": "01", "session": "2"})
    assert [visit["session"] for visit in quick_desk.state({})["people"][0]["visits"]] == ["1"]
    assert len(list((DATA / "set-aside/undone").iterdir())) == 2


def test_a_replaced_run_keeps_its_number_and_its_notes_and_gives_no_threshold(quick_desk):
    study = load_study(write_study(trials=1, session=["first"]))
    path = run("01", "first", 1)
    store_threshold("01", path)
    append_text(path, LOG, encode("note", text="the plug was out"))
    set_runs_aside(study, quick_desk._read_study().files)
    assert states(quick_desk) == {"01": "not started"}
    assert quick_desk.state({"subject": "01"})["visit"]["notes"] == ["the plug was out"]
    assert next_files(DATA, "01", "first").recording.name == "sub-01_task-first_run-02.xdf"
    assert not latest_thresholds(DATA, "01")


def test_the_first_trials_of_an_unfinished_run_leave_nobody_out(desk):
    write_study(trials=8, session=["first"], exclude={"hits_below": 0.8})
    run("01", "first", 3, faults=["absent"], trials=range(1, 20))
    (person,) = analysed(desk)["people"]
    assert (person["state"], person["left_out"]) == ("unfinished", None)
    assert "of the targets were hit" in person["doubt"]


@pytest.mark.parametrize("is_blind", [True, False])
def test_a_blind_study_links_only_to_a_blind_run(quick_desk, is_blind):
    write_study(trials=1, blind=True)
    path = run("01", "first", 1)
    path.write_bytes(path.read_bytes()[:5000])
    with listed_page(path, LivePage("its address", is_blind)):
        path.touch()
        assert quick_desk.state({"subject": "01"})["visit"]["parts"][0]["page"] == ("its address" if is_blind else None)
