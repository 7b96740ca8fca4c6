"""Declared questions, beside an independent calculation of each."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import Recording, command, hump, jittered, shuffled, simulated
from benchmarks.situations import own_questions as made
from rtmsi.analyses import check_lines, settled_conditions
from rtmsi.analysis_plan.resolve import plan_for_paradigm
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.options import Options
from rtmsi.power.pilots import run_pilot
from rtmsi.power.planning import planned_setup
from rtmsi.simulate import expected
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.perception import at_true_thresholds
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import codes, paradigm, paradigm_data, result, row, start_engine, write_toml

PLAIN = {name: {"stimuli": ["tone"], "trials": 40, "respond": True} for name in ("sound", "light")}
SLOWER = {"slower": {"measure": "rt", "compare": ["sound", "light"], "expect": 0.08}}


def own(found, name):
    return row(found.get("group", found), "own_questions", question=name)


def test_choices_agree_with_pandas_and_scipy():
    people = [made.choices(np.random.default_rng(seed)) for seed in range(7)]
    expected = []
    for rows in people:
        table = pd.DataFrame(rows, columns=["name", "rt", "key"])
        table = table.assign(yes=table.key == "yes", correct=table.name.str.endswith("yes") == (table.key == "yes"))
        by_name = table.groupby("name")
        z = pd.Series(stats.norm.ppf((by_name.yes.sum() + 0.5) / (by_name.size() + 1)), by_name.size().index)
        means = {
            "rt": table[table.correct].groupby("name").rt.mean() / 1000,
            "accuracy": by_name.correct.mean(),
            "share": by_name.yes.mean(),
        }
        values = {name: each @ [0.5, 0.5, -0.5, -0.5] for name, each in means.items()}
        expected.append(values | {"dprime": z @ [-1, 1, 1, -1]})
    person, group = (made.ask(some, made.choice_design()) for some in (people[:1], people))
    for name in made.OF_CHOICES:
        test = stats.ttest_1samp([values[name] for values in expected], 0)
        assert own(person, name)["estimate"] == pytest.approx(expected[0][name], abs=1e-4)
        assert own(group, name)["p"] == pytest.approx(test.pvalue, abs=2e-3)
        assert own(group, name)["estimate_ci"] == pytest.approx(test.confidence_interval(), abs=1e-4)
    assert [item["question"] for item in group["questions"]] == list(made.OF_CHOICES)
    assert not codes(person) | codes(group)


def test_blocks_get_a_verdict_only_over_people_who_are_counterbalanced():
    rng = np.random.default_rng(0)

    def person(order):
        return [(name, rng.normal(400 + 60 * (name == "sound"), 40), "") for name in np.repeat(order, 40)]

    design = made.design(PLAIN, SLOWER)
    alone = own(made.ask([person(["sound", "light"])], design), "slower")
    assert (alone["p"], alone["reason"][:15], alone["estimate"]) == (
        None,
        "not interleaved",
        pytest.approx(0.06, abs=0.03),
    )
    assert own(made.ask([person(["sound", "light"]) for _ in range(8)], design), "slower")["p"] is None
    found = made.ask([person(["sound", "light"][:: (-1) ** k]) for k in range(8)], design)
    assert found["conclusions"][0]["text"].startswith("Responses were 60 ms slower to sound than to light (95% CI")


def test_a_table_that_does_not_fit_the_paradigm_is_not_passed_over():
    rows = made.choices(np.random.default_rng(0))
    misspelt = [(name.replace("rare_no", "rare-no"), rt, key) for name, rt, key in rows]
    assert "unused_condition" in codes(made.ask([misspelt], made.choice_design()))
    by_key = [(name, rt, {"yes": "F", "no": "j"}[key]) for name, rt, key in rows]
    assert made.ask([by_key], made.choice_design())["own_questions"] == made.ask([rows], "mine.toml")["own_questions"]
    with pytest.raises(rtmsi.RtmsiError, match="'k' is none of the paradigm's"):
        rtmsi.race(made.write_rows([[*rows, ("rare_no", 400, "k")]]), paradigm="mine.toml", answer_column="answer")


def test_the_signal_agrees_with_numpy():
    rng = np.random.default_rng(0)
    conditions = shuffled(rng, rare=30, usual=30)
    recording = Recording(rng, np.round(jittered(rng, 60, 1.2, 1.5), 2), 6, 100)
    recording.values *= 0.3
    recording.add(lambda t: 0.6 * np.cos(2 * np.pi * 18 * t))
    recording.add(
        lambda t: 0.6 * np.cos(2 * np.pi * 18 * t) + 4 * hump(t, 0.35, 0.07), recording.onsets[conditions == "rare"]
    )
    found = rtmsi.analyze(recording.write(conditions), paradigm=made.signal_design())

    epochs = recording.values[np.round(100 * recording.onsets).astype(int)[:, None] + np.arange(-20, 100)][..., :3]
    z = np.fft.rfft(epochs[:, 20:], axis=1)[:, 18] / 50
    means = epochs[:, 45:66].mean(axis=(1, 2)) - epochs[:, :21].mean(axis=(1, 2))
    rare, usual = conditions == "rare", conditions == "usual"
    concentration = [np.abs((z[side] / np.abs(z[side])).mean(axis=0)).mean() for side in (rare, usual)]
    assert own(found, "erp-in-region")["estimate"] == pytest.approx(means[rare].mean() - means[usual].mean(), abs=0.01)
    assert own(found, "phase_concentration")["estimate"] == pytest.approx(concentration[0] - concentration[1], abs=0.01)
    low, high = own(found, "amplitude-in-region")["estimate_ci"]
    assert 0 < low < 0.6 * recording.pattern[:3].mean() < high
    assert len(found["conclusions"]) == 5


def test_a_change_of_phase_is_no_change_of_amplitude():
    rng = np.random.default_rng(0)
    conditions = shuffled(rng, rare=20, usual=60)
    for turn in (1.0, np.pi):
        recording = Recording(rng, jittered(rng, 80, 1.1, 1.3), 6, 100)
        for name, phase in (("rare", turn), ("usual", 0)):
            recording.add(
                lambda t, phase=phase: 6 * np.cos(2 * np.pi * 18 * t + phase), recording.onsets[conditions == name]
            )
        found = own(rtmsi.analyze(recording.write(conditions), paradigm=made.signal_design()), "amplitude")
        assert found["sides"] == pytest.approx({"rare": 6, "usual": 6}, rel=0.15)
        assert not found["significant"]


def test_a_map_from_an_earlier_result_finds_a_smaller_effect():
    def analysed(seed, uv, **more):
        rng = np.random.default_rng(seed)
        conditions = shuffled(rng, sound=40, light=40)
        recording = Recording(rng, jittered(rng, 80, 0.9, 1.1), 24, 100)
        recording.add(
            lambda t: uv * hump(t, 0.2, 0.03), recording.onsets[conditions == "sound"], pattern=np.cos(np.arange(24))
        )
        asked = {"measure": "erp", "window": [0.15, 0.25], "compare": ["sound", "light"], **more}
        return rtmsi.analyze(recording.write(conditions), paradigm=made.design(PLAIN, {"n2": asked}))

    Path("pilot.json").write_text(json.dumps(analysed(0, 8)))
    null = own(analysed(1, 0, map="pilot.json"), "n2")
    blind, knowing = (own(analysed(1, 1.3 * null["detectable"], **more), "n2") for more in ({}, {"map": "pilot.json"}))
    assert knowing["p"] <= 0.05 < null["p"]
    assert knowing["p"] < blind["p"]


def test_weights_that_do_not_sum_to_zero_keep_the_early_window():
    asked = {"late": {"measure": "erp", "window": [0.3, 0.4], "weights": {"AV": 1, "A": -1, "V": -1}}}
    design = paradigm("av-detection", 12, questions=asked, analysis={"time_frequency": None, "bootstrap": None})
    (found,) = rtmsi.analyze(simulated(design, EFFECTS["additive"], 1, 2))["questions"]
    assert (found["question"], found["kind"], found["reason"][:8]) == ("late", "interaction", "too late")


def test_a_run_stops_when_its_question_is_answered():
    conditions = {name: spec | {"trials": 300} for name, spec in PLAIN.items()}
    design = load_paradigm(made.design(conditions, SLOWER, stopping={"on": "slower"}))
    engine, chunks = start_engine(simulated_chunks(design, Setup(1, 100)))
    next(chunk for chunk in chunks if engine.feed(chunk) or settled_conditions(engine.snapshot().totals))
    found = result(engine.snapshot())
    assert found["trials"]["sound"]["seen"] < 200
    assert [item["question"] for item in found["conclusions"]] == ["slower"]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"measure": "rt", "compare": ["A", "Av"]}, "no condition 'Av'"),
        ({"measure": "rt", "compare": ["A", "A"]}, "with themselves"),
        ({"measure": "rt"}, "give a comparison"),
        ({"measure": "rt", "weights": {"AV": 1, "A": -1, "V": -1}}, "sum to 0"),
        ({"measure": "rt", "compare": ["A", "V"], "adjust": ["age"]}, "adjust needs people to compare"),
        ({"measure": "rt", "compare": ["A", "V"], "region": "back"}, "not for rt"),
        ({"measure": "share", "answer": "yes", "compare": ["A", "V"]}, "has no 'yes'"),
        ({"measure": "erp", "window": [0.1, 0.2], "region": "bak", "compare": ["A", "V"]}, "has no 'bak'"),
        ({"measure": "erp", "window": [0.1, 0.2], "map": "none.json", "compare": ["A", "V"]}, "cannot be read"),
        ({"measure": "amplitude", "frequency": 41, "compare": ["A", "AV"]}, "41 Hz"),
        ({"measure": "race", "both": "AV", "alone": ["A", "A"]}, "three different"),
        ({"measure": "midpoint", "compare": ["A", "V"]}, "a curve needs"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(asked, words):
    path = write_toml("mine.toml", paradigm_data(questions={"mine": asked}, regions={"back": ["Oz"]}))
    with pytest.raises(rtmsi.RtmsiError, match=f"questions.mine.*{words}"):
        load_paradigm(path)


def test_the_illusion_has_no_curve_and_no_beep_at_level_zero():
    design = paradigm("flash-illusion")
    assert [part.stimulus.output for part in design.parts("AV_1_0")] == ["screen"]
    found = rtmsi.analyze(simulated(design, EFFECTS["realistic"], 1, 1, 100))
    assert "psychometric" not in found
    assert own(found, "illusion")["estimate_ci"][0] < 0.35 < own(found, "illusion")["estimate_ci"][1]
    assert not rtmsi.analyze(simulated(design, EFFECTS["additive"], 1, 1, 100))["conclusions"]


def test_the_real_oddball_answers_its_question(data):
    conditions = {
        "frequent": {"stimuli": ["tone"], "trials": 9, "trigger": 1},
        "rare": {"stimuli": ["tone"], "trials": 1, "trigger": 2},
    }
    asked = {"oddball": {"measure": "erp", "window": [0.3, 0.4], "region": "ears", "compare": ["rare", "frequent"]}}
    design = made.design(conditions, asked, regions={"ears": ["TP10"]})
    (found,) = rtmsi.analyze(sorted(data.glob("erp/*.xdf")), paradigm=design, band=(1, 30))["conclusions"]
    epochs = (
        rtmsi.read_epochs(sorted(data.glob("erp/*.xdf")), paradigm=design, band=(1, 30)).pick("TP10").crop(0.3, 0.4)
    )
    rare, frequent = (1e6 * epochs[name].get_data().mean(axis=(1, 2)) for name in ("rare", "frequent"))
    assert found["estimate"] == pytest.approx(rare.mean() - frequent.mean(), abs=0.1)
    assert found["p"] == pytest.approx(stats.ttest_ind(rare, frequent, equal_var=False).pvalue, rel=0.5)


def test_real_people_answer_theirs(data):
    asked = {"ears": {"measure": "rt", "compare": ["V", "A"]}, "gain": {"measure": "gain"}}
    design = write_toml(
        "mine.toml", paradigm_data("av-detection", questions=asked, response={"window": [0.1, 2], "timeout": 2})
    )
    found = command("group", data / "rt/av-detection.csv", "--paradigm", design)
    table = pd.read_csv(data / "rt/av-detection.csv").query("100 <= rt_ms <= 2000")
    means = table.pivot_table("rt_ms", "subject", "condition") / 1000
    assert own(found, "ears")["p"] == pytest.approx(stats.ttest_rel(means.V, means.A).pvalue, rel=1e-3)
    plain_gain = (means[["A", "V"]].min(axis=1) - means.AV).mean()
    assert plain_gain < own(found, "gain")["estimate"] < plain_gain + 0.003
    assert "gain" in [item["question"] for item in found["conclusions"]]


def test_a_plan_takes_its_rts_from_a_pilot():
    rng = np.random.default_rng(0)
    pilot = made.write_rows([[(name, rng.normal(400, 40), "") for name in shuffled(rng, A=100, V=100, AV=100)]])
    found = rtmsi.plan(
        made.design(PLAIN, {"slower": SLOWER["slower"] | {"expect": 0.02}}), trials=40, people=[1, 6], like=pilot
    )
    one, group = found["plan"]
    exact = stats.nct.sf(stats.t.ppf(0.975, 74), 74, 0.02 / (0.04 * (2 / 38) ** 0.5))
    assert one["power"] == pytest.approx(exact, abs=0.1)
    assert (one["people"], one["minutes"]) == (1, pytest.approx(80 * 1.75 / 60, rel=0.05))
    assert group["power"] > one["power"]
    assert "SD of 30%" in " ".join(found["assumptions"])
    assert [entry["role"] for entry in found["provenance"]["inputs"]] == ["paradigm", "pilot"]
    assert found["answer"][0].startswith("For the question 'slower' (mean RT), ")
    assert found._repr_html_().startswith("<p>For the question")


def test_a_pilot_gives_the_true_excess_of_a_steady_response_though_it_is_lost_in_noise():
    setup = replace(planned_setup("realistic"), channels=16, sfreq=200)
    asked = run_pilot(paradigm("at-steady-state", 30), setup, has_signal=True)
    (alone,) = [one.finding.verdict.effect.estimate for one in asked if one.finding.name == "steady_state:A:40"]
    (excess,) = [one.finding.verdict.effect for one in asked if one.frequency == 40]
    assert excess.estimate == pytest.approx(setup.effects.steady_gain * alone, rel=0.35)
    assert excess.estimate < excess.detectable


def test_an_expected_gain_is_planted_as_many_more_trials_would_plant_it(monkeypatch):
    design = at_true_thresholds(load_paradigm("inverse-effectiveness"))
    usual = expected.with_expected(design, EFFECTS["realistic"]).planted.rt_s
    monkeypatch.setattr(expected, "_TRIALS", 1600)
    assert usual == pytest.approx(expected.with_expected(design, EFFECTS["realistic"]).planted.rt_s, abs=0.005)


def test_one_race_question_covers_all_asynchronies():
    asked = {"any": {"measure": "race", "both": "AV", "alone": ["A", "V"]}}
    found, apart = (
        rtmsi.analyze(simulated(paradigm("asynchrony-sweep", 40, questions=own), EFFECTS["strong"], 1, 1, 100))
        for own in (asked, None)
    )
    each = [item["p"] for item in apart["questions"] if item["question"].startswith("race:AV_")]
    assert len(each) == 5
    assert (own(found, "any")["p"], own(found, "any")["significant"]) == (pytest.approx(5 * min(each)), True)


def test_a_design_with_questions_of_its_own_is_not_told_that_it_lacks_a_race():
    def titles(**changes):
        design = paradigm(conditions={"V": None}, **changes)
        return [row.title for row in check_lines(plan_for_paradigm(design, Options()))]

    assert "Race model" in titles()
    assert "Race model" not in titles(questions={"gain": {"measure": "rt", "compare": ["A", "AV"]}})
