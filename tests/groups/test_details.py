"""Factors of people from a table of details, and sessions from the files' names."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtmsi
from rtmsi.booth.loop.trial_table import TrialTableWriter
from rtmsi.errors import RtmsiError
from rtmsi.groups.cache import Cache
from rtmsi.groups.computing import Computing
from rtmsi.groups.roster import make_roster
from rtmsi.inputs.recordings import open_recording
from rtmsi.options import TableOptions
from rtmsi.streams.protocol import TrialRecord, read_session
from tests.support.making import events, paradigm
from tests.support.runs import record

GROUPS = {"groups": {"measure": "rt", "compare": {"group": ["patient", "control"]}}}
PEOPLE = pd.DataFrame(
    {
        "participant_id": [f"sub-{number:02}" for number in range(1, 15)],
        "Group": ["patient"] * 7 + ["control"] * 7,
        "medication": ["Fictivol"] * 7 + ["nothing"] * 7,
    }
)


def trials(seed=1):
    rng = np.random.default_rng(seed)
    rows = []
    for subject in range(1, 15):
        mean = rng.normal(400, 30)
        for condition in rng.permutation(["left", "right"] * 12):
            rows.append((subject, condition, round(rng.normal(mean, 30), 1)))
    return pd.DataFrame(rows, columns=["subject", "condition", "rt"])


def answer(result):
    return result["group"]["own_questions"][0]


def welch_p(table, first, second):
    means = table.groupby("subject").rt.mean()
    return stats.ttest_ind(means[first], means[second], equal_var=False).pvalue


def test_details_in_a_data_frame_give_welchs_test():
    result = rtmsi.group(trials(), questions=GROUPS, details=PEOPLE)
    assert answer(result)["p"] == pytest.approx(welch_p(trials(), list(range(1, 8)), list(range(8, 15))))


def test_participants_are_taken_by_themselves_and_only_named_details_are_shown():
    Path("data").mkdir()
    trials().to_csv("data/trials.csv", index=False)
    people = PEOPLE.assign(Group=[" patient "] * 7 + ["control"] * 6 + ["n/a"])
    people.to_csv("data/participants.tsv", sep="\t", index=False)
    result = rtmsi.group("data", questions=GROUPS)
    assert answer(result)["p"] == pytest.approx(welch_p(trials(), list(range(1, 8)), list(range(8, 14))))
    assert ("participants.tsv", "details") in [(file["name"], file["role"]) for file in result["provenance"]["inputs"]]
    assert "unreadable_file" not in [warning["code"] for warning in result["warnings"]]
    result.report("report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert "their group is not known" in report
    assert "Fictivol" not in report + json.dumps(dict(result))


def test_sources_that_disagree_are_refused():
    trials().to_csv("trials.csv", index=False)
    PEOPLE.to_csv("participants.tsv", sep="\t", index=False)
    Path("people.csv").write_text("subject;group;age\n3;control;20,5\n")
    with pytest.raises(RtmsiError, match=r"subject 3 is control in people.csv, line 2, but patient in participants"):
        rtmsi.group("trials.csv", questions=GROUPS, details="people.csv")


def test_details_of_other_people_are_refused():
    with pytest.raises(RtmsiError, match="details of none of these people"):
        rtmsi.group(trials(), questions=GROUPS, details=pd.DataFrame({"subject": ["anna"], "group": ["patient"]}))


def test_sessions_are_compared_and_other_questions_get_the_pooled_person():
    before, after = trials(1), trials(2)
    before.to_csv("ses-1.csv", index=False)
    after.to_csv("ses-2.csv", index=False)
    questions = {
        "training": {"measure": "rt", "compare": {"session": [2, 1]}},
        "side": {"measure": "rt", "compare": ["left", "right"]},
    }
    training, side = rtmsi.group(["ses-1.csv", "ses-2.csv"], questions=questions)["group"]["own_questions"]
    paired = stats.ttest_rel(after.groupby("subject").rt.mean(), before.groupby("subject").rt.mean())
    assert training["p"] == pytest.approx(paired.pvalue)
    means = pd.concat([before, after]).pivot_table("rt", "subject", "condition")
    assert side["p"] == pytest.approx(stats.ttest_rel(means.left, means.right).pvalue)


def test_a_runs_own_table_names_its_session():
    design = paradigm(trials=2)
    recording = record(design, "01", 1, visit="2")
    (stream,) = [stream for stream in open_recording(recording).streams if stream.session]
    with closing(TrialTableWriter(Path("monday.csv"), read_session(stream))) as writer:
        for event in events(recording, "trial"):
            writer.add(TrialRecord.model_validate(event))
    table = pd.read_csv("monday.csv", dtype=str)
    assert (len(table), set(table.subject), set(table.session)) == (6, {"01"}, {"2"})
    roster = make_roster([Path("monday.csv")], TableOptions(), Computing(cache=Cache(is_on=False)))
    assert roster.units() == [("01", "2")]
