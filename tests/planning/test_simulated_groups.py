"""`simulate --people` with groups and sessions."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.errors import RtmsiError
from rtmsi.simulate.between_effects import BetweenEffects
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.group import checked_effects
from rtmsi.simulate.individual_differences import STABILITY
from rtmsi.simulate.participant import Participant
from rtmsi.simulate.recruitment import PersonSession, recruitment_for
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import paradigm, paradigm_data, write_toml

GROUPS = {"group": ["patient", "control"]}
TRAINING = {"session": [2, 1], "arm": ["trained", "control"]}
SIMULTANEITY = Path(__file__).parents[2] / "paradigms/studies/simultaneity.toml"


def asking(**questions):
    return paradigm("av-detection", questions=questions)


def effects_of(design):
    return BetweenEffects(design, recruitment_for([design]))


def test_groups_are_balanced_and_have_the_same_ages():
    design = asking(training={"measure": "rt", "compare": TRAINING | GROUPS, "adjust": ["age"]})
    recruitment = recruitment_for([design])
    people = pd.DataFrame(recruitment.people(20))
    ages = people.groupby(["arm", "group"]).age.agg(["size", "min", "max"])
    assert ages.to_numpy().tolist() == [[5, 18, 65]] * 4
    assert recruitment.sessions == ["1", "2"]


def test_a_practice_effect_and_a_training_effect_both_come_out_as_expected():
    design = asking(
        practice={"measure": "rt", "compare": {"session": [2, 1]}, "expect": -0.03},
        training={"measure": "rt", "compare": TRAINING, "expect": -0.02},
    )
    effects = effects_of(design)
    change = {}
    for arm in ("trained", "control"):
        before, after = (effects.typical(PersonSession({"arm": arm}, session))["practice"] for session in "12")
        change[arm] = after - before
    assert change == pytest.approx({"trained": -0.04, "control": -0.02})


def test_a_difference_between_groups_leaves_the_mean_that_is_expected_of_everyone():
    design = asking(
        gain={"measure": "gain", "expect": 0.05}, groups={"measure": "gain", "compare": GROUPS, "expect": 0.02}
    )
    changes = [effects_of(design).typical(PersonSession({"group": group}, ""))["gain"] for group in GROUPS["group"]]
    assert changes == pytest.approx([0.01, -0.01])


def test_a_trend_is_the_rise_from_the_youngest_to_the_oldest():
    effects = effects_of(asking(growth={"measure": "gain", "trend": "age", "expect": 0.03}))
    assert [effects.typical(PersonSession({"age": age}, ""))["growth"] for age in (18, 65)] == pytest.approx([0, 0.03])


def test_a_persons_trait_lasts_over_their_sessions():
    effects = effects_of(asking(practice={"measure": "gain", "compare": {"session": [2, 1]}}))
    values = [[effects.individual(PersonSession({}, session), k)["practice"] for k in range(600)] for session in "12"]
    assert np.corrcoef(values)[0, 1] == pytest.approx(STABILITY, abs=0.06)
    assert np.std(values) == pytest.approx(0.02, rel=0.1)


def test_a_planted_width_is_that_of_the_bell_at_half_its_height():
    design = load_paradigm(SIMULTANEITY)

    def shares_together(change):
        effects = with_expected(design, EFFECTS["typical"], changes={"training": change})
        participant = Participant(design, effects, seed=1)
        shares = {}
        for name in design.conditions:
            soa = design.levels(name)["soa"]
            if soa in (0, 0.2):
                reactions = [participant.react(trial, name) for trial in range(500)]
                shares[soa] = np.mean([reaction.answer == "together" for reaction in reactions if reaction])
        return shares

    # The bell is centred on 30 ms, so at a width of 340 ms its edge is at 200 ms.
    widened = shares_together(0.34 - 0.214)
    assert widened[0.2] / widened[0] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    ("questions", "message"),
    [
        ({"a": {"measure": "rt", "anova": ["group"], "expect": 0.02}}, "an ANOVA has several terms"),
        ({"a": {"measure": "accuracy", "compare": GROUPS, "expect": 0.3}}, "cannot show the expect of a"),
        (
            {
                "a": {"measure": "rt", "compare": GROUPS, "expect": 0.02},
                "b": {"measure": "rt", "compare": GROUPS, "adjust": ["age"], "expect": 0.05},
            },
            "no people could show all that a, b expect",
        ),
    ],
)
def test_an_expect_that_cannot_be_planted_is_refused(questions, message):
    design = asking(**questions)
    with pytest.raises(RtmsiError, match=message):
        checked_effects(design, recruitment_for([design]), Setup())


def test_simulated_people_never_join_those_of_a_study(command):
    write_toml("study.toml", {"format": 1, "study": {"name": "real", "session": "tour", "people": 2}})
    Path("data").mkdir()
    Path("data/sub-07.csv").write_text("condition,rt\nA,0.3\n")
    assert "holds people already" in command("simulate", "study.toml", code=2).err
    assert [path.name for path in Path("data").iterdir()] == ["sub-07.csv"]


@pytest.mark.slow
def test_planted_sizes_come_back_from_a_group_within_their_error(command):
    questions = {
        "slower": {"measure": "rt", "conditions": ["V"], "compare": {"arm": TRAINING["arm"]}, "expect": 0.2},
        "training": {"measure": "rt", "conditions": ["V"], "compare": TRAINING, "expect": -0.15},
        "ageing": {"measure": "rt", "conditions": ["A"], "trend": "age", "expect": 0.2},
    }
    tables = paradigm_data("av-detection", questions=questions, response={"window": [0.1, 1.5]})
    write_toml("mine.toml", tables | {"analysis": {}})
    command("simulate", "mine.toml", "--people", 24, "--trials", 24, "--channels", 1, "--rate", 100, "--out", "people")
    assert len(pd.read_csv("people/participants.tsv", sep="\t")) == 24
    rows = json.loads(command("group", "people", "--json").out)["questions"]
    assert [row["question"] for row in rows] == list(questions)
    for row in rows:
        low, high = row["estimate_ci"]
        three_errors = 0.75 * (high - low)  # since one of three 95% intervals misses in every seventh sample
        assert row["estimate"] == pytest.approx(questions[row["question"]]["expect"], abs=three_errors), row
        assert row["concluded"], row
