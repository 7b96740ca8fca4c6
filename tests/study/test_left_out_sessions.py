"""A study that leaves out one session of a person."""

import json
from pathlib import Path

import pandas as pd
import pytest

from rtmsi.groups.cache import Cache
from rtmsi.groups.computing import Computing
from rtmsi.options import Options, TableOptions
from rtmsi.study.model import load_study
from rtmsi.study.people import analyze_study_people
from tests.support.making import codes
from tests.support.studies import FOLDER, run, write_study


def excluding(subjects, **rules):
    return write_study(trials=2, session=["first"], exclude={"subjects": subjects, **rules})


@pytest.fixture(autouse=True)
def runs():
    """01 answered in their first session alone, and 02 came once."""
    excluding({})
    run("01", "first", 1)
    run("01_ses-2", "first", 2, faults=["absent@0"])
    run("02", "first", 3)


def group(command, study, *args):
    return json.loads(command("group", study, "--json", "--jobs", 1, *args).out)


def rows(result):
    return [(row["subject"], row["seen"], row["excluded"]) for row in result["people"]]


def test_the_person_counts_with_their_other_session(command, quick_desk):
    study = excluding({"1_ses-2": "the cap slipped"}, hits_below=0.6)
    result = group(command, study, "--report", "group.html")
    assert rows(result) == [("01", 6, None), ("02", 6, None)]
    assert codes(result) & {"session_left_out", "sessions_pooled", "not_in_study"} == {"session_left_out"}
    sentence = "Session 2 of subject 01 was left out: the cap slipped."
    assert f"under 60% of the targets hit. {sentence}" in Path("group.html").read_text(encoding="utf-8")
    state = quick_desk.state({})
    assert (state["warnings"], state["people"][0]["left_out"]) == ([sentence], None)


def test_whoever_has_no_session_left_is_left_out(command, quick_desk):
    study = excluding({"01_ses-1": "ill", "01_ses-2": "late", "02_ses-2": "a slip of the pen"})
    result = group(command, study)
    assert rows(result) == [("01", 12, "ill; late"), ("02", 6, None)]
    assert any("exclude names 02_ses-2" in row["message"] for row in result["warnings"])
    assert quick_desk.state({})["people"][0]["left_out"] == "ill; late"
    assert "Subject 01: late." in command("group", study, "--session", 2, "--jobs", 1, code=2).err


def test_the_rules_judge_each_session_when_those_are_apart():
    study = load_study(excluding({"02": "ill"}, hits_below=0.6))
    computing = Computing(cache=Cache(is_on=False), jobs=1)
    people = analyze_study_people(study, Options(), TableOptions(), computing, pools_sessions=False)
    assert list(people.by_paradigm["first"].members) == [("01", "1"), ("01", "2"), ("02", "1")]
    assert people.left_out == {("01", "2"): "0% of the targets were hit, which is under 60%", ("02", "1"): "ill"}


def test_the_exclusion_follows_a_renaming_and_is_exported_without_its_reason(command, quick_desk):
    study = excluding({"01_ses-2": "migraine", "02_ses-1": "migraine"})
    quick_desk.act({"action": "rename", "subject": "01", "text": "05"})
    assert list(load_study(study).settings.exclude.subjects) == ["05_ses-2", "02_ses-1"]
    command("export", study)
    people = pd.read_csv(FOLDER / "bids/participants.tsv", sep="\t", index_col=0)
    assert people["excluded"].dropna().to_dict() == {"sub-02": "by the experimenter"}
    sessions = pd.read_csv(FOLDER / "bids/sub-05/sub-05_sessions.tsv", sep="\t", index_col=0)
    assert sessions["notes"].dropna().to_dict() == {"ses-2": "Left out: by the experimenter"}
