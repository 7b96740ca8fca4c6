"""A study that may stop early on one of its questions. Its people are tables, which are quick to analyse."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support.making import codes, paradigm_data, write_toml
from tests.support.programs import until
from tests.support.studies import DATA, FOLDER, write_study

QUESTIONS = {
    "training": {"measure": "rt", "conditions": ["A"], "compare": {"session": [2, 1], "arm": ["trained", "control"]}},
    "faster": {"measure": "rt", "compare": ["AV", "A"]},
}


def training_study(**changes):
    keys = {"allocate": {"arm": ["trained", "control"]}, "session": [], "sessions": [["first"], ["first"]]}
    path = write_study(**(keys | {"stop_on": "training", "people": 16} | changes))
    analysis = {"primary": list(QUESTIONS)}
    write_toml(FOLDER / "first.toml", paradigm_data(name="first", questions=QUESTIONS, analysis=analysis))
    return path


def add_person(number, effect_ms, sessions=(1, 2)):
    """Odd numbers are trained. Returns how much their mean RT to A changed, in seconds."""
    is_trained = number % 2 == 1
    DATA.mkdir(exist_ok=True)
    noted = {"allocated": {"arm": "trained" if is_trained else "control"}, "details": {"sex": "a private remark"}}
    write_toml(DATA / f"sub-{number:02}_details.toml", {"format": 1, **noted})
    means = {}
    for session in sessions:
        rng = np.random.default_rng([number, session])
        conditions = rng.permutation(["A", "V", "AV"] * 12)
        rts = rng.normal(400, 30, len(conditions)) - 50 * (conditions == "AV")
        if is_trained and session == 2:
            rts += effect_ms
        rows = [f"{condition},{rt:.4f}" for condition, rt in zip(conditions, rts, strict=True)]
        (DATA / f"sub-{number:02}_ses-{session}_task-first.csv").write_text("\n".join(["condition,rt_ms", *rows]))
        means[session] = rts[conditions == "A"].mean() / 1000
    return means.get(2, np.nan) - means.get(1, np.nan)


def group(command, study, *args):
    result = json.loads(command("group", study, "--json", "--jobs", 1, *args).out)
    return result, {row["question"]: row for row in result["questions"]}


def numbers(row):
    return [row[key] for key in ("n", "p", "statistic", "estimate", "estimate_ci")]


def test_a_stop_concludes_its_question_alone_and_later_people_do_not_change_it(command):
    study = training_study()
    changes = [add_person(number, -60) for number in range(1, 14)]
    result, rows = group(command, study, "--report", "group.html")
    stop = rows["training"]
    assert stop["concluded"] and stop["stopped_study"] and stop["test"] == "anytime-valid t-test"
    assert stop["p"] == stop["p_corrected"] == pytest.approx(1 / stop["statistic"]) and stop["statistic"] >= 100
    in_time = np.array(changes[: stop["n"]])
    low, high = stats.ttest_ind(in_time[::2], in_time[1::2], equal_var=False).confidence_interval()
    assert stop["estimate"] == pytest.approx((low + high) / 2, abs=1e-6)
    assert stop["estimate_ci"][0] < low < high < stop["estimate_ci"][1] < 0
    assert (rows["faster"]["p"], rows["faster"]["reason_code"]) == (None, "stopped_early")
    assert [row["p"] for row in result["group"]["own_questions"]] == [stop["p"], None]
    report = Path("group.html").read_text(encoding="utf-8")
    assert f"The rule was met with {stop['n']} people" in report and "likely too large" in report
    assert "private remark" not in report + json.dumps(result) + Path("group.csv").read_text(encoding="utf-8")

    add_person(15, 300)
    result, rows = group(command, training_study(finished=True))
    assert numbers(rows["training"]) == numbers(stop) and rows["faster"]["p"] is None
    assert "stop_changed" not in codes(result)

    add_person(14, 0)
    add_person(16, 0)
    _, rows = group(command, study)
    assert numbers(rows["training"]) == numbers(stop)
    assert rows["faster"]["p_corrected"] == pytest.approx(rows["faster"]["p"] * 0.05 / 0.04)


def test_without_a_stop_the_study_waits_for_all_sessions_and_tests_with_what_is_left(command):
    study = training_study(people=8)
    for number in range(1, 8):
        add_person(number, 0)
    add_person(8, 0, sessions=[1])
    _, rows = group(command, study)
    assert rows["faster"]["provisional"] and "7 of its 8 people" in rows["faster"]["reason"]
    add_person(8, 0)
    _, rows = group(command, study)
    assert rows["training"]["test"] == "Welch's t-test" and not rows["training"]["concluded"]
    assert rows["faster"]["p_corrected"] == pytest.approx(rows["faster"]["p"] * 2 * 0.05 / 0.04)


@pytest.mark.slow
def test_a_blind_page_says_that_it_is_enough_and_a_lost_stop_is_told(command, desk, monkeypatch):
    monkeypatch.setattr("rtmsi.study.summaries.Summaries.of", lambda *_, **__: None)
    training_study(blind=True)
    for number in range(1, 14):
        add_person(number, -60)
    assert until(lambda: desk.state({})["enough"]).startswith("Enough people have been seen")

    left_out = {f"{number:02}": "ill" for number in range(1, 8)}
    result, rows = group(command, training_study(finished=True, exclude={"subjects": left_out}))
    assert "stop_changed" in codes(result)
    assert [row["p"] for row in rows.values()] == [None, None]
