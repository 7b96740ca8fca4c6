"""`plan` for questions between groups and sessions. benchmarks/planning_between.py holds it against whole studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtmsi
from rtmsi.design.paradigm.between import between_part
from rtmsi.power import formulas, pilot_orders
from rtmsi.power.people_variance import TrueVariance
from rtmsi.power.precision import precision_of
from rtmsi.simulate.recruitment import recruitment_for
from tests.support.making import paradigm, paradigm_data

GROUPS = {"group": ["patient", "control"]}
TRAINING = {"session": [2, 1], "arm": ["trained", "control"]}


@pytest.fixture(autouse=True)
def _few_pilots(monkeypatch):
    monkeypatch.setattr(pilot_orders, "_MOST_PAIRED_RUNS", 30)


def precision(compare, group_size, variance, noise):
    design = paradigm("av-detection", questions={"asked": {"measure": "rt", "compare": compare}})
    between = between_part(design, design.questions["asked"])
    sizes = {"group_size": group_size, "variance": variance, "noise": noise, "usable_share": 1}
    return precision_of("asked", between, recruitment_for([design]), **sizes)


def test_two_groups_have_the_power_of_cohens_table():
    error, df = precision(GROUPS, 64, TrueVariance(lasting=0.5, passing=0.2), noise=0.3)
    assert formulas.t_test_power(0.5 / error, df, 0.05) == pytest.approx(0.80, abs=0.005)


def test_what_lasts_in_a_person_drops_out_of_a_change():
    error, df = precision(TRAINING, 20, TrueVariance(lasting=100, passing=0.2), noise=0.3)
    assert (error, df) == pytest.approx((np.sqrt(2 * 0.5 * 2 / 20), 38))


def test_the_power_of_absence_is_that_of_two_one_sided_tests():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(20_000, 30))
    reach = np.abs(samples.mean(axis=1)) + 1.699 * samples.std(axis=1, ddof=1) / np.sqrt(30)
    assert formulas.equivalence_power(0.5 * np.sqrt(30), 29, 0.05) == pytest.approx(np.mean(reach < 0.5), abs=0.015)


def tables_asking(**questions):
    return paradigm_data("av-detection", questions=questions) | {"analysis": {}}


def test_a_plan_gives_power_by_the_size_of_each_group_and_says_what_it_leaves_out():
    tables = tables_asking(
        slower={"measure": "rt", "compare": GROUPS, "expect": 0.06, "smallest": 0.05},
        table={"measure": "rt", "anova": ["group"]},
    )
    plan = rtmsi.plan(tables, trials=14, people=[8, 60])
    small, large, *of_anova = plan["plan"]
    assert (small["people"], small["groups"]) == (8, 2)
    assert small["power"] < 0.5 < 0.8 < large["power"]
    assert small["power_absent"] < 0.1 < 0.8 < large["power_absent"]
    assert {row["reason_code"] for row in of_anova} == {"not_planned"}
    assert plan["answer"][0].endswith("in each of 60 people per group (120 in all).")
    assert "are assumed to have an SD of" in " ".join(plan["assumptions"])


@pytest.mark.slow
def test_a_pilot_group_gives_the_spread_within_its_groups():
    rng = np.random.default_rng(0)
    rows = []
    true_rts = 0.45 + 0.09 * np.linspace(-1.6, 1.6, 12)
    for group, slowing in (("patient", 0.2), ("control", 0)):
        for person, rt in enumerate(true_rts):
            for condition in rng.permutation(["A", "V", "AV"] * 12):
                rows.append((f"{group}{person}", group, condition, rng.normal(rt + slowing, 0.03)))
    pd.DataFrame(rows, columns=["subject", "group", "condition", "rt"]).to_csv("pilot.csv", index=False)
    tables = tables_asking(slower={"measure": "rt", "compare": GROUPS, "expect": 0.06})
    plan = rtmsi.plan(tables, trials=14, people=20, like=Path("pilot.csv"))
    assert plan["plan"][0]["sd_of_people"] == pytest.approx(true_rts.std(ddof=1), rel=0.05)
    assert "the pilot's 24 people" in " ".join(plan["assumptions"])
