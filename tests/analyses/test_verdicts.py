"""Every question says which test gave its p, and a reader can check that p from the row alone."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import Recording, shuffled, simulated
from benchmarks.situations import own_questions as made
from rtmsi.design.paradigm.comparisons import sides_of
from rtmsi.reasons import Cause
from rtmsi.simulate.expected import with_expected
from rtmsi.simulate.setup import EFFECTS
from tests.support.making import paradigm, paradigm_data, row

PACKAGE = Path(rtmsi.__file__).parent


def check(question):
    if question["p"] is None:
        assert (question["test"], question["statistic"], question["df"]) == (None, None, None)
        assert question["reason"].startswith(Cause[question["reason_code"].upper()].heading)
        return
    assert question["test"] and question["statistic"] is not None and question["n"] > 0, question
    assert (question["reason"] is None) == (question["reason_code"] is None)
    if question["test"] in ("one-sample t-test", "Welch's t-test with Hall's correction for skew"):
        assert question["p"] == pytest.approx(2 * stats.t.sf(abs(question["statistic"]), question["df"]))
    if "z-test" in question["test"]:
        assert question["p"] == pytest.approx(2 * stats.norm.sf(abs(question["statistic"])), rel=1e-2, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "trials"),
    [("tour", 12), ("at-steady-state", 11), ("av-beta", 11), ("av-mismatch", 12), ("flash-illusion", 10), ("tour", 3)],
)
def test_each_row_of_a_person_and_a_group_names_its_test_or_its_reason(name, trials):
    files = [simulated(paradigm(name, trials), EFFECTS["strong"], k, 1, 200, f"sub-{k}.xdf") for k in range(6)]
    person = rtmsi.analyze(files[0])["questions"]
    group = rtmsi.group(files)["questions"]
    assert person and group
    for question in (*person, *group):
        check(question)
    assert {question["n"] for question in group if question["p"] is not None} <= {6}


def test_t_df_and_d_are_scipys_for_a_person_and_a_group():
    rng = np.random.default_rng(0)
    rows = []
    for subject in range(8):
        # Mirrored values have no skew, so Hall's correction changes nothing.
        for name, mean, sd, half in (("slow", 0.5, 0.06, 15), ("fast", 0.46 + 0.002 * subject, 0.03, 25)):
            noise = rng.normal(0, sd, half)
            rows += [(subject, name, mean + value) for value in (*noise, *-noise)]
    table = pd.DataFrame(rows, columns=["subject", "condition", "rt"]).sample(frac=1, random_state=0)
    asked = {"slower": {"measure": "rt", "compare": ["slow", "fast"]}}

    first = table[table.subject == 0]
    slow, fast = (first.rt[first.condition == name] for name in ("slow", "fast"))
    welch = stats.ttest_ind(slow, fast, equal_var=False)
    (person,) = rtmsi.race(first, questions=asked)["questions"]
    assert (person["statistic"], person["df"], person["n"]) == pytest.approx((welch.statistic, welch.df, 80))
    assert person["effect_size"] == pytest.approx((slow.mean() - fast.mean()) / np.sqrt((slow.var() + fast.var()) / 2))

    means = table.pivot_table("rt", "subject", "condition")
    differences = means.slow - means.fast
    (group,) = rtmsi.group(table, questions=asked)["questions"]
    assert (group["statistic"], group["df"], group["n"]) == pytest.approx((stats.ttest_1samp(differences, 0)[0], 7, 8))
    assert group["effect_size"] == pytest.approx(differences.mean() / differences.std())


def test_a_withheld_question_has_the_code_of_its_reason():
    in_blocks = sorted(made.choices(np.random.default_rng(0)), key=lambda trial: trial[0])
    question = row(made.ask([in_blocks], made.choice_design()), "questions", question="rt:0")
    assert (question["reason_code"], question["test"]) == ("not_interleaved", None)


def test_a_declared_contrast_follows_the_rules_of_the_built_in_one():
    """Gondan's weights sum to 0, but with responses their motor potentials do not cancel."""
    conditions = paradigm_data("avt-oddball")["conditions"]
    answered = {name: None if table.get("respond") else {"respond": name != "O"} for name, table in conditions.items()}
    design = paradigm("avt-oddball", 12, conditions=answered)
    name, weights = next((n, w) for n, w in design.condition_set(respond=True).contrasts.items() if len(w) == 4)
    asked = {"mine": {"measure": "erp", "window": [0, 0.5], "weights": weights}}
    result = rtmsi.analyze(simulated(design, EFFECTS["strong"], 1, 2), questions=asked)
    assert row(result, "own_questions")["p"] == row(result, "contrast_verdicts", contrast=name)["p"] is not None
    assert row(result, "own_questions")["mean_window"][1] <= 0.15


def test_the_architecture_pages_measure_needs_one_module_and_one_line():
    copy = Path(shutil.copytree(PACKAGE, "checkout/rtmsi"))
    page = (PACKAGE.parent / "docs/architecture.md").read_text(encoding="utf-8")
    module = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (copy / "analyses/measures/speed.py").write_text(module, encoding="utf-8")
    names = copy / "design/paradigm/questions.py"
    names.write_text(names.read_text(encoding="utf-8").replace('    "rt",\n', '    "rt",\n    "speed",\n'), "utf-8")

    conditions = {name: {"stimuli": ["tone"], "trials": 40, "respond": True} for name in ("easy", "hard")}
    made.design(conditions, {"quicker": {"measure": "speed", "compare": ["easy", "hard"], "expect": 0.6}})
    program = (
        "from rtmsi.cli import app\n"
        "app('simulate mine.toml --channels 1 --rate 100 --people 6 --out people'.split(), standalone_mode=False)\n"
        "import json, pathlib, rtmsi\n"
        "files = sorted(pathlib.Path('people').glob('*.xdf'))\n"
        "json.dump([rtmsi.analyze(files[0]), rtmsi.group(files)], open('results.json', 'w'))\n"
    )
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"PYTHONPATH": "checkout"}, check=True)
    person, group = (result["questions"][0] for result in json.loads(Path("results.json").read_text()))
    for question in (person, group):
        assert question["estimate_ci"][0] < 0.6 < question["estimate_ci"][1]
    assert group["concluded"]
    assert group["text"].startswith("The mean speed was 0.6 1/s higher for easy than for hard")


def test_conditions_narrow_the_named_sides_that_they_mention():
    asked = {"measure": "rt", "compare": ["AV", "A"], "conditions": ["AV_0.05"]}
    design = paradigm("asynchrony-sweep", questions={"late": asked})
    assert [side.conditions for side in sides_of(design, design.questions["late"])] == [("AV_0.05",), ("A",)]


def test_an_effect_that_cannot_be_planted_is_refused():
    design = paradigm("tour", questions={"slower": {"measure": "rt", "compare": ["A", "V"], "expect": 40}})
    with pytest.raises(rtmsi.RtmsiError, match=r"questions\.slower\.expect: .* only 0\.\d+, and not 40"):
        with_expected(design, EFFECTS["typical"])


def test_mains_that_keeps_step_with_the_onsets_gives_no_sequential_amplitude():
    rng = np.random.default_rng(0)
    conditions = shuffled(rng, sound=40, light=40)
    recording = Recording(rng, 2 + 2.0 * np.arange(80), 2)
    # The hum is stronger in one condition, as when a device switches on.
    recording.add(lambda t: 20 * np.sin(2 * np.pi * 50 * t), recording.onsets[conditions == "sound"])
    table = {name: {"stimuli": ["tone"], "trials": 40} for name in ("sound", "light")}
    asked = {"more": {"measure": "amplitude", "frequency": 50, "window": [0, 1], "compare": ["sound", "light"]}}
    design = made.design(table, asked, stopping={"on": "more"})
    result = rtmsi.analyze(recording.write(conditions), paradigm=design)
    assert row(result, "questions")["reason_code"] == "interference"
    assert row(result, "own_questions")["sequential_at"] is None
