import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rtmsi
from rtmsi.analyses import starts
from rtmsi.analyses.choices.curves import curves
from rtmsi.analysis_plan.resolve import plan_for_paradigm
from rtmsi.engine.accumulator import Accumulator
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.errors import RtmsiError
from rtmsi.options import Options
from rtmsi.simulate.participant import Participant
from rtmsi.simulate.perception import NOISE_DB, ORDER_NOISE_S, SIMULTANEITY_S, THRESHOLDS
from rtmsi.simulate.setup import Effects
from tests.support.making import paradigm, row

SOA = [-0.2, -0.1, -0.05, 0, 0.05, 0.1, 0.2]
SIDES = {
    "response": {"keys": {"left": "f", "right": "j"}, "window": [0.1, 2]},
    "stimuli": {"buzz": {"side": {"side": ["left", "right"]}, "level": {"level": [24, 28, 32, 36, 42]}}},
    "conditions": {"A": {"correct": {"side": ["left", "right"]}}, "V": None, "AV": None},
}


def answered(design, choose=None, seed=0):
    """The curves of the simulated participant, or of someone who answers as `choose` says."""
    plan = plan_for_paradigm(design, Options())
    accumulator = Accumulator(plan, None, Answers("", plan.rt_window), Alerts(), starts(plan))
    participant = Participant(design, Effects(), seed)
    for number, name in enumerate(name for name, spec in design.conditions.items() for _ in range(spec.trials)):
        rt, choice, *_ = (
            (0.5, choose(design.levels(name))) if choose else participant.react(number, name) or (math.inf, None)
        )
        accumulator.answer(Answer(name, rt, True, choice, design.is_correct(name, choice)))
    return curves(accumulator.totals())


def test_the_temporal_order_example_recovers_the_observer_and_every_table_has_its_columns(command):
    command("simulate", "temporal-order", "--channels", 1, "--rate", 100, "--out", "sub-1_task-order.xdf")
    result = json.loads(command("analyze", "sub-1_task-order.xdf", "--json", "--report", "report.html").out)
    (curve,) = result["psychometric"]
    assert (curve["answer"], curve["midpoint_is"]) == ("flash_first", "point of subjective simultaneity")
    assert curve["midpoint_ci"][0] < SIMULTANEITY_S < curve["midpoint_ci"][1] < curve["midpoint_ci"][0] + 0.05
    assert curve["sd_ci"][0] < ORDER_NOISE_S < curve["sd_ci"][1]
    assert "Point of subjective simultaneity" in Path("report.html").read_text(encoding="utf-8")

    trials = rtmsi.read_trials("sub-1_task-order.xdf")
    late = trials[trials["soa"] == 0.05]
    assert row(result, "answer_counts", factors={"soa": 0.05})["accuracy"] == pytest.approx(late["correct"].mean())
    assert set(zip(late["button"].dropna(), late["answer"].dropna(), strict=True)) == {
        ("f", "click_first"),
        ("j", "flash_first"),
    }
    command("export", "sub-1_task-order.xdf", "--out", "bids")
    command("export", "sub-1_task-order.xdf", "--out", "one_raw.fif")
    (events,) = Path("bids").rglob("*_events.tsv")
    columns = ["button", "soa", "answer", "correct"]
    for table in (pd.read_csv(events, sep="\t").dropna(subset="soa"), pd.read_csv("one_raw.fif.trials.csv")):
        assert table[columns].to_csv(index=False) == trials[columns].to_csv(index=False)
    assert rtmsi.race(events, paradigm="temporal-order")["psychometric"][0]["midpoint"] == pytest.approx(
        curve["midpoint"]
    )

    command("simulate", "temporal-order", "--channels", 1, "--rate", 100, "--seed", 2, "--out", "sub-2_task-order.xdf")
    group = json.loads(command("group", *Path().glob("sub-*.xdf"), "--jobs", 1, "--json").out)["group"]
    assert group["psychometric"][0]["n"] == 2
    tidy = pd.read_csv("group.csv").query("analysis == 'behaviour' and variable == 'n'")
    assert tidy["soa"].tolist() == SOA * 2


def test_a_simultaneity_judgement_gets_a_bell_unasked():
    changes = {"response": {"keys": {"click_first": None, "flash_first": None, "apart": "f", "together": "j"}}}
    correct = {"soa": ["apart"] * 3 + ["together"] + ["apart"] * 3}
    (curve,) = answered(paradigm("temporal-order", 80, conditions={"AV": {"correct": correct}}, **changes))
    assert (curve.curve, curve.answer, curve.midpoint) == ("bell", "together", pytest.approx(SIMULTANEITY_S, abs=0.012))


def test_a_forced_choice_is_pooled_over_sides_and_starts_from_chance():
    (curve,) = answered(paradigm(trials=120, analysis={"steady_state": None}, **SIDES))
    assert (curve.answer, curve.midpoint_is) == ("correct", "threshold")
    assert 0.5 <= curve.fit.curve.min() < 0.6
    assert (curve.midpoint, curve.sd) == pytest.approx((THRESHOLDS["sound"], NOISE_DB), abs=1)


def test_hits_along_a_contrast_are_fitted_in_decibels():
    stimuli = {"flicker": {"contrast": {"c": [0.015, 0.03, 0.05, 0.08, 0.2]}}}
    changes = {
        "conditions": {"A": None, "AV": None},
        "analysis": {"psychometric": {}},
        "response": {"window": [0.1, 2]},
    }
    (curve,) = answered(paradigm(trials=150, stimuli=stimuli, **changes))
    assert (curve.midpoint, curve.sd) == pytest.approx((THRESHOLDS["screen"], NOISE_DB), rel=0.15)


@pytest.mark.parametrize(
    ("share", "reason"),
    [
        (lambda soa: 0.5, "flat"),
        (lambda soa: 1.0, "flat"),
        (lambda soa: 0.9 * (abs(soa) < 0.07), "poor fit"),
        (lambda soa: 0.35 * (soa > 0.15), "out of range"),
    ],
)
def test_a_midpoint_that_the_answers_do_not_show_is_withheld(share, reason):
    rng = np.random.default_rng(0)
    (curve,) = answered(
        paradigm("temporal-order"), lambda at: "flash_first" if rng.random() < share(at["soa"]) else "click_first"
    )
    assert (curve.midpoint, curve.reason.cause.heading) == (None, reason)


def test_fast_wrong_answers_do_not_pass_for_a_violation():
    rng = np.random.default_rng(0)
    lines = ["condition,respond,rt_ms,answer,correct,excluded,format"]
    for name in rng.permutation(["A", "V", "AV"] * 80):
        is_guess = name == "AV" and rng.random() < 0.3
        lines.append(f"{name},1,{rng.normal(200 if is_guess else 400, 30):.0f},{'no,0' if is_guess else 'yes,1'},,1")
    Path("own.csv").write_text("\n".join(lines))
    result = rtmsi.race("own.csv")
    assert (result["race"][0]["max_violation"], result["conclusions"]) == (pytest.approx(0, abs=0.03), [])
    assert row(result, "behaviour", condition="AV")["errors"] > 15


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"response": {"keys": {"click_first": "J"}}}, "'j' is named twice"),
        ({"response": {"keys": {"click_first": "escape"}}}, "the experimenter's"),
        ({"conditions": {"AV": {"correct": "flash"}}}, "conditions.AV.correct: response.keys has no answer 'flash'"),
        ({"analysis": {"psychometric": {"factor": "SOA"}}}, "Did you mean 'soa'"),
    ],
)
def test_a_bad_choice(changes, message):
    with pytest.raises(RtmsiError, match=message):
        paradigm("temporal-order", **changes)
