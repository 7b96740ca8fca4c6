"""Questions on factors of people, from a table to the result, beside SciPy."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import Recording, hump, jittered
from rtmsi.errors import RtmsiError
from tests.support.making import row

GROUPS = {"group": ["patient", "control"]}
PEOPLE = pd.DataFrame(
    {
        "subject": [f"s{number:02}" for number in range(18)],
        "group": ["patient"] * 6 + ["control"] * 12,
        "site": ["north"] * 6 + ["south"] * 12,
        "age": np.random.default_rng(0).permutation(np.arange(20, 74, 3)),
    }
)


def make_trials():
    """Patients are 150 ms slower, and everyone slows by 1 ms a year. The sides do not differ."""
    rng = np.random.default_rng(1)
    rows = []
    for person in PEOPLE.itertuples():
        usual = rng.normal(400 + 150 * (person.group == "patient") + person.age, 15)
        rows += [(person.subject, side, rng.normal(usual, 20)) for side in rng.permutation(["left", "right"] * 12)]
    return pd.DataFrame(rows, columns=["subject", "condition", "rt_ms"])


TRIALS = make_trials()
MEANS = TRIALS.pivot_table("rt_ms", "subject", "condition") / 1000


def ask(details=PEOPLE, **questions):
    return rtmsi.group(TRIALS, questions=questions, details=details)


def test_groups_are_compared_in_a_sentence_and_keep_their_colours():
    result = ask(
        slower={"measure": "rt", "compare": GROUPS},
        faster={"measure": "rt", "compare": {"group": ["control", "patient"]}},
    )
    welch = stats.ttest_ind(MEANS.mean(axis=1)[:6], MEANS.mean(axis=1)[6:], equal_var=False)
    slower = row(result, "questions", question="slower")
    assert (slower["statistic"], slower["df"], slower["p"]) == pytest.approx((welch.statistic, welch.df, welch.pvalue))
    assert slower["estimate_ci"] == pytest.approx(tuple(welch.confidence_interval()))
    assert re.match(r"The mean RT was 1\d\d ms higher in the patient group than in the control group", slower["text"])
    assert "ms lower in the control group" in row(result, "questions", question="faster")["text"]

    colours = set()
    for figure in result.figures().values():
        colours |= {(trace.name, trace.marker.color) for trace in figure.data if "(n = " in (trace.name or "")}
    assert len(colours) == len({colour for _, colour in colours}) == 2


def test_a_trend_is_the_rise_of_the_line_from_the_youngest_to_the_oldest():
    result = ask(growth={"measure": "rt", "trend": "age", "where": {"group": "control"}})
    ages = PEOPLE.age[6:]
    slope = stats.linregress(ages, MEANS.mean(axis=1)[6:]).slope
    growth = result["questions"][0]
    assert (growth["n"], growth["estimate"]) == (12, pytest.approx(slope * np.ptp(ages)))
    about_the_line = (MEANS.mean(axis=1)[6:].to_numpy() - slope * ages).std(ddof=2)
    assert growth["effect_size"] == pytest.approx(slope * ages.std() / about_the_line)


def test_whoever_lacks_a_value_is_left_out_of_that_question_alone():
    details = PEOPLE.assign(age=PEOPLE.age.where(PEOPLE.subject != "s07"))
    plain = {"measure": "rt", "compare": GROUPS}
    result = ask(details, plain=plain, adjusted=plain | {"adjust": ["age"]})
    assert [(question["n"], list(question["left_out"])) for question in result["questions"]] == [
        (18, []),
        (17, ["s07"]),
    ]
    assert "s07" in result.methods()["Tests"]
    assert "“adjusted”, the groups were control (n = 11) and patient (n = 6)." in result.methods()["Tests"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"compare": {"gruop": ["patient", "control"]}}, r"no factor 'gruop'.*group"),
        ({"compare": {"group": ["patients", "control"]}}, r"group has no level 'patients'.*patient"),
        ({"compare": GROUPS, "adjust": ["site"]}, "site is confounded with group"),
        ({"anova": ["group", "site"]}, "group is confounded with site"),
        ({"trend": "site"}, "site must be a number"),
        ({"compare": {"session": ["post", "pre"]}}, "none of these data are of a session 'post'"),
        ({"compare": {"age": [20, 23, 26]}}, "two levels of age.*anova"),
        ({"compare": GROUPS, "smallest": 20}, "20 ms or 2% is 0.02"),
    ],
)
def test_a_wrong_factor_gets_one_clear_message(keys, message):
    with pytest.raises(RtmsiError, match=message) as refusal:
        ask(wrong={"measure": "rt", **keys})
    assert "\n" not in str(refusal.value)


def test_an_effect_is_absent_only_where_two_one_sided_tests_show_it():
    sides = {"measure": "rt", "compare": ["left", "right"]}
    result = ask(wide=sides | {"smallest": 0.02}, narrow=sides | {"smallest": 0.001})
    wide, narrow = result["questions"]
    differences = MEANS.left - MEANS.right
    above = stats.ttest_1samp(differences, -0.02, alternative="greater").pvalue
    below = stats.ttest_1samp(differences, 0.02, alternative="less").pvalue
    assert (wide["absent"], wide["p_absent"]) == (True, pytest.approx(max(above, below)))
    assert (narrow["absent"], narrow["concluded"]) == (False, False)
    result.report("report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert report.index("lay within ±20 ms by two one-sided tests") < report.index("That answers 1 of 2")


def test_estimates_are_correlated_unless_they_share_trials():
    def of(*conditions):
        return {"measure": "rt", "conditions": conditions, "where": {"group": "control"}}

    links = {"apart": {"correlate": ["left", "right"]}, "shared": {"correlate": ["left", "both"]}}
    result = ask(left=of("left"), right=of("right"), both=of("left", "right"), **links)
    assert [question["question"] for question in result["questions"]] == ["apart", "shared"]
    apart = row(result, "questions", question="apart")
    pearson = stats.pearsonr(MEANS.left[6:], MEANS.right[6:])
    assert (apart["estimate"], apart["standard_test"]["p"]) == pytest.approx((pearson.statistic, pearson.pvalue))
    assert row(result, "questions", question="shared")["reason_code"] == "shared_trials"


def test_the_spelling_of_a_session_decides_nothing():
    trials = pd.concat([TRIALS.assign(Session="pre"), TRIALS.assign(Session="post", rt_ms=TRIALS.rt_ms - 20)])
    questions = {name: {"measure": "rt", "where": {"session": name}} for name in ("pre", "Pre")}
    result = rtmsi.group(trials, questions=questions | {"link": {"correlate": ["pre", "Pre"]}})
    assert result["questions"][0]["reason_code"] == "shared_trials"
    with pytest.raises(RtmsiError, match=r"no factor 'Session'.*session"):
        rtmsi.group(trials, questions={"change": {"measure": "rt", "compare": {"Session": ["post", "pre"]}}})


def test_an_erp_that_all_share_is_no_difference_and_one_of_the_patients_is():
    rng = np.random.default_rng(2)
    files = []
    for person in PEOPLE[:14].itertuples():
        recording = Recording(rng, jittered(rng, 24, 0.8, 0.9), 4, 100)
        recording.add(lambda t: 20 * hump(t, 0.12, 0.02))
        if person.group == "patient":
            recording.add(lambda t: 15 * hump(t, 0.4, 0.05))
        files.append(recording.write("tone", name=f"sub-{person.subject}.xdf"))
    windows = {"early": [0.05, 0.2], "late": [0.3, 0.5]}
    questions = {name: {"measure": "erp", "window": window, "compare": GROUPS} for name, window in windows.items()}
    with pytest.raises(RtmsiError, match="name the conditions"):
        rtmsi.group(files, questions=questions, details=PEOPLE)
    questions = {name: question | {"conditions": ["tone"]} for name, question in questions.items()}
    early, late = rtmsi.group(files, questions=questions, details=PEOPLE)["questions"]
    assert (early["concluded"], early["reason"], late["concluded"]) == (False, None, True)
    assert 5 < late["estimate"] < 15
