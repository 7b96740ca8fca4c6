"""A study's preregistration, and what later analyses say of it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtmsi.power import pilot_orders
from tests.support.making import paradigm_data, write_toml

SLOWER = {"measure": "rt", "compare": ["A", "V"], "expect": 0.03}
STUDY = {"name": "lag", "session": "main.toml", "people": 6, "exclude": {"hits_below": 0.5}}


def write_study(questions=None, window=(0.1, 1.0), **changes):
    tables = paradigm_data("av-detection", questions=questions or {"slower": SLOWER}, response={"window": window})
    for condition in tables["conditions"].values():
        condition["trials"] = 12
    tables["schedule"]["blocks"] = 1
    write_toml("main.toml", tables | {"analysis": {}})
    write_toml("study.toml", {"format": 1, "study": STUDY | changes})


def record_people(count):
    rng = np.random.default_rng(0)
    for person in range(1, count + 1):
        trials = pd.DataFrame({"condition": rng.permutation(["A", "V", "AV"] * 12), "rt": rng.normal(0.4, 0.04, 36)})
        trials.to_csv(f"data/sub-{person:02}.csv", index=False)


@pytest.fixture
def preregister(command, monkeypatch):
    monkeypatch.setattr(pilot_orders, "_MOST_ANSWER_RUNS", 4)
    monkeypatch.setattr("rtmsi.groups.workers.cores", lambda: 1)
    write_study()
    return lambda name, code=0: command("plan", "study.toml", "--preregistration", name, code=code)


@pytest.fixture
def adherence(command):
    return lambda *flags: json.loads(command("group", "study.toml", "--json", *flags).out)["preregistration"]


def test_a_study_that_keeps_to_its_preregistration_is_told_so(preregister, adherence):
    preregister("filed.md")
    document = Path("filed.md").read_text(encoding="utf-8")
    for words in ("one-sample t-test (Student, 1908)", "hit under 50%", "once 6 people count", "has a power of"):
        assert words in document
    assert "never overwritten" in preregister("filed.md", code=2).err
    assert Path("filed.md").read_text(encoding="utf-8") == document

    record_people(6)
    assert adherence("--report", "group.html")["departures"] == []
    assert "did not depart" in Path("group.html").read_text(encoding="utf-8")


def test_each_departure_is_named_and_a_later_document_hides_none(preregister, adherence):
    preregister("filed.html")
    record_people(8)
    questions = {"slower": SLOWER | {"compare": ["AV", "V"]}, "gain": {"measure": "gain"}}
    write_study(questions, window=(0.1, 0.9), exclude={"hits_below": 0.6, "subjects": {"03": "odd"}})
    preregister("second.md")

    result = adherence("--trim", 5)
    kinds = {"question_added", "question_changed", "primary", "setting", "option", "rule", "exclusion", "people"}
    assert {departure["kind"] for departure in result["departures"]} == kinds
    assert (result["document"], result["later_documents"], result["followed"]) == ("filed.html", 1, False)


@pytest.mark.slow
def test_a_draft_is_replaced_until_someone_is_recorded(preregister, adherence):
    preregister("draft.md")
    write_study(people=7)
    preregister("final.md")
    record_people(7)
    assert adherence()["followed"]


def test_only_a_study_with_a_sample_size_can_be_preregistered(command):
    assert "is for a study" in command("plan", "tour", "--preregistration", "a.md", code=2).err
    write_toml("study.toml", {"format": 1, "study": {"name": "open", "session": "tour"}})
    assert "Add people" in command("plan", "study.toml", "--preregistration", "a.md", code=2).err
    assert not Path("a.md").exists()
