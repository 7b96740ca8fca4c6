import numpy as np
import pytest
from scipy import stats

from rtmsi.analyses import check_lines
from rtmsi.analysis_plan.resolve import plan_for_paradigm
from rtmsi.options import Options
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import fold, paradigm, result, row, studied

NOISE = {"noise": {"type": "noise", "duration": 1.0, "level": 50}}
IN_NOISE = {
    name: {"stimuli": ["noise", *own], "delays": dict.fromkeys(own, 0.2), "trials": 40, "respond": bool(own)}
    for name, own in {"A": ["buzz"], "V": ["flicker"], "AV": ["buzz", "flicker"], "O": []}.items()
}


def planned(design):
    return {item.title: item for item in check_lines(plan_for_paradigm(design, Options()))}


def estimates(found, measure, **wanted):
    rows = [item for item in found["by_factor"] if item["measure"] == measure and wanted.items() <= item.items()]
    return {item["factors"][item["factor"]]: item for item in rows}


def test_the_gain_is_largest_near_synchrony_and_has_welchs_interval():
    snapshot = fold(simulated_chunks(paradigm("asynchrony-sweep", 50), Setup(1, 100, effects=EFFECTS["strong"])))
    found, answers = result(snapshot), snapshot.totals.answers
    gains = estimates(found, "redundancy_gain")
    assert gains[0]["estimate"] > max(gains[-0.1]["estimate"], gains[0.1]["estimate"])
    assert gains[0.1]["estimate"] == pytest.approx(row(found, "race", factors={"soa": 0.1})["gain_ms"], abs=0.5)
    welch = stats.ttest_ind(1000 * answers.valid("V"), 1000 * answers.valid("AV_0.1"), equal_var=False)
    assert gains[0.1]["estimate_ci"] == pytest.approx(tuple(welch.confidence_interval()), abs=3)  # it allows for skew


def test_the_simulated_participant_shows_inverse_effectiveness():
    found = studied(paradigm("inverse-effectiveness"), Setup(1, 100, effects=EFFECTS["strong"]))
    gains = [item["estimate"] for item in estimates(found, "redundancy_gain").values()]
    assert gains == sorted(gains, reverse=True)
    assert len([item for item in found["conclusions"] if item["kind"] == "violation"]) == 3


def test_response_size_by_frequency_is_that_of_each_conditions_own_frequency():
    sweep = {"tone": {"modulation": {"frequency": {"rate": [12, 23, 41]}}}}
    design = paradigm("at-steady-state", 25, stimuli=sweep, conditions={"T": None, "AT": None})
    found = studied(design, Setup(8, 200))
    sizes = estimates(found, "amplitude")
    for hz, size in sizes.items():
        own = row(found, condition=f"A_{hz:g}", frequency=hz, channel=size["channel"])
        assert (size["estimate"], size["estimate_ci"]) == (own["amplitude"], own["amplitude_ci"])
    # The simulator keeps the signal-to-noise ratio, so the amplitude falls with the root of the frequency.
    assert np.ptp([size["estimate"] * hz**0.5 for hz, size in sizes.items()]) < 0.3 * sizes[12]["estimate"] * 12**0.5


def test_a_stimulus_in_every_condition_keeps_the_race_and_gives_no_false_interaction():
    design = paradigm(stimuli=NOISE, conditions=IN_NOISE, response={"window": [0.3, 1]}, analysis={"contrasts": {}})
    assert [(pair.conditions, pair.delays) for pair in design.pairs] == [(("A", "V", "AV"), (0, 0))]
    found = studied(design, Setup(2, 125, effects=EFFECTS["strong"]))
    assert (found["race"][0]["violated"], found["inequalities"][0]["inequality"]) == (True, "AV + O ≤ A + V")
    assert (found["additive"], {item["contrast"] for item in found["contrasts"]}) == ([], {"(O + AV) − (A + V)"})
    assert planned(design)["Race model"].detail == "AV against A and V"
    assert planned(design)["Additive model"][1:3] == (
        "noise is in every condition, and so would be in a sum twice.",
        False,
    )


def test_pairs_are_formed_within_each_level_of_a_common_stimulus():
    noise = {"noise": NOISE["noise"] | {"level": {"masker": [40, 60]}}}
    pairs = paradigm(stimuli=noise, conditions=IN_NOISE).pairs
    assert [pair.conditions for pair in pairs] == [("A_40", "V_40", "AV_40"), ("A_60", "V_60", "AV_60")]


def test_check_says_why_a_race_will_not_run():
    item = planned(paradigm(conditions={"V": {"respond": False}}))["Race model"]
    assert not (item.will_run)
    assert "AV do not each come alone" in item.detail
