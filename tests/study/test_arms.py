"""A study's arms and sessions: who is allocated to what, and what each of them runs."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest

from rtmsi.errors import RtmsiError
from rtmsi.study.allocation import allocate, draw_place, read_arm
from rtmsi.study.desk import Desk
from rtmsi.study.model import load_study
from tests.support.making import paradigm_data, write_toml
from tests.support.studies import DATA, FOLDER, run, write_study

ARMS = ["trained", "control"]


def two_arms(**changes):
    keys = {"allocate": {"arm": ARMS}, "session": [], "sessions": [["first", {"trained": "second"}], ["first"]]}
    return write_study(trials=1, **(keys | changes))


def put_in_arm(subject, arm):
    DATA.mkdir(exist_ok=True)
    write_toml(DATA / f"sub-{subject}_details.toml", {"format": 1, "allocated": {"arm": arm}})


def test_blocks_are_balanced_and_of_several_sizes():
    rng = random.Random(0)
    places = ()
    block = []
    sizes = set()
    for _ in range(300):
        arm, places = draw_place(places, ARMS, rng)
        block.append(arm)
        if not places:
            assert block.count("trained") == block.count("control")
            sizes.add(len(block))
            block = []
    assert sizes == {2, 4, 6}


def test_an_arm_is_drawn_once_however_many_draw_at_a_time():
    study = load_study(two_arms())
    subjects = [f"{number:02}" for number in range(1, 31)]

    def admit(subject):
        allocate(study, subject, [])
        return read_arm(study, subject)

    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(admit, sorted(subjects * 2)))
    assert seen[::2] == seen[1::2] == [read_arm(study, subject) for subject in subjects]
    counts = Counter(seen[::2])
    assert abs(counts["trained"] - counts["control"]) <= 3


def test_an_arm_outlasts_details_undoing_renaming_and_a_restart(quick_desk, tmp_path, monkeypatch):
    path = two_arms()
    assert quick_desk.state({"subject": "01"})["visit"]["awaits_arm"]
    quick_desk.act({"action": "allocate", "subject": "01"})
    arm = quick_desk.state({"subject": "01"})["visit"]["arm"]
    monkeypatch.setattr("rtmsi.study.allocation.draw_place", lambda *_: pytest.fail("drawn again"))
    quick_desk.act({"action": "details", "subject": "01", "details": {"age": "30", "arm": "mine"}})
    quick_desk.act({"action": "undo_session", "subject": "01"})
    quick_desk.act({"action": "rename", "subject": "01", "text": "05"})
    with closing(Desk(path, tmp_path)) as restarted:
        restarted.act({"action": "allocate", "subject": "5", "session": "2"})
        assert restarted.state({"subject": "05"})["visit"]["arm"] == arm in ARMS


def test_no_arm_is_drawn_for_someone_who_has_trained_already(quick_desk):
    two_arms()
    run("01", "second", 1)
    with pytest.raises(RtmsiError, match="too late to draw"):
        quick_desk.act({"action": "allocate", "subject": "01"})


def test_each_arm_and_session_has_its_own_paradigms(quick_desk):
    two_arms()
    put_in_arm("01", "trained")
    put_in_arm("02", "control")
    run("01", "first", 1)
    run("02", "first", 2)
    people = quick_desk.state({})["people"]
    paradigms = [[[part["paradigm"] for part in visit["parts"]] for visit in person["visits"]] for person in people]
    assert paradigms == [[["first", "second"], ["first"]], [["first"], ["first"]]]
    assert [person["state"] for person in people] == ["unfinished", "to come back"]
    with pytest.raises(RtmsiError, match="no part of session 1 of subject 02"):
        quick_desk.act({"action": "run", "subject": "02", "paradigm": "second"})
    run("02_ses-2", "first", 3)
    assert quick_desk.state({})["people"][1]["state"] == "done"


def test_a_blind_study_keeps_the_arm_off_its_page_and_out_of_its_dataset(quick_desk, command):
    path = two_arms(blind=True)
    put_in_arm("01", "trained")
    run("01", "first", 1)
    assert "trained" not in str(quick_desk.state({"subject": "01"}))
    assert "second" not in str(quick_desk.state({"subject": "01", "session": "2"}))
    command("export", path)
    assert "arm" not in pd.read_csv(FOLDER / "bids/participants.tsv", sep="\t")
    command("export", two_arms())
    assert list(pd.read_csv(FOLDER / "bids/participants.tsv", sep="\t")["arm"]) == ["trained"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sessions": [[{"traned": "first"}]]}, "Did you mean 'trained'"),
        ({"session": ["first"]}, "not both"),
        ({"allocate": {"arm": ["trained"]}}, "two or more arms"),
        ({"allocate": {"hand": ARMS}}, "cannot be asked for"),
        ({"sessions": [["first", {"trained": "first"}]]}, "could not be told apart"),
        ({"stop_on": "gian"}, "none of its paradigms asks"),
    ],
)
def test_a_faulty_study_gets_one_message(command, changes, message):
    assert message in command("check", two_arms(**changes), code=2).err


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"compare": {"group": ["a", "b"]}}, "the study has no factor 'group'"),
        ({"compare": {"arm": ["trained", "controls"]}}, "Did you mean 'control'"),
        ({"compare": {"session": [3, 1]}}, "nobody runs first with the session '3'"),
        ({"trend": "hand"}, "a trend needs numbers"),
        ({"anova": ["arm", "session"]}, "stop_on needs a question with one t-test"),
    ],
)
def test_the_check_finds_a_question_that_the_study_cannot_answer(command, question, message):
    path = two_arms(stop_on="change")
    write_toml(FOLDER / "first.toml", paradigm_data(name="first", questions={"change": {"measure": "rt", **question}}))
    assert message in command("check", path, code=2).err


def test_the_shipped_training_study_passes_its_check(command):
    command("new", "training")
    assert "all factors and levels" in command("check", "training.toml").out
