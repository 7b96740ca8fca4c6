import pytest

from rtmsi.analyses import settled_conditions
from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.design.schedule.trials import make_schedule
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import (
    fold,
    paradigm,
    result,
    start_engine,
)


def test_the_tour_reaches_its_verdicts_and_none_without_an_effect():
    typical, none = (
        result(fold(simulated_chunks(paradigm(), Setup(seed=0, effects=EFFECTS[e])))) for e in ("strong", "none")
    )
    assert [item["detected"] for item in typical["steady_state"]] == [
        item["driven"] for item in typical["steady_state"]
    ]
    assert typical["race"][0]["violated"]
    assert not any(item["detected"] for item in none["steady_state"])
    assert not none["race"][0]["violated"]
    assert all(c["seen"] == 36 == c["kept"] + sum(c["rejected"].values()) for c in typical["trials"].values())


@pytest.mark.parametrize(
    ("rule", "effect", "expected"),
    [
        ({"on": "detected", "scope": "condition", "min_trials": 15}, "strong", 15),
        ({"on": "detected", "max_trials": 12}, "none", 12),
        ({"on": "violated", "min_trials": 33}, "strong", 33),
    ],
)
def test_stopping_keeps_to_its_minimum_and_maximum(rule, effect, expected):
    design = paradigm(stopping=rule)
    engine, chunks = start_engine(simulated_chunks(design, Setup(4, 250, effects=EFFECTS[effect])))
    for chunk in chunks:
        engine.feed(chunk)
        if settled := settled_conditions(totals := engine.snapshot().totals):
            break
    counts = (
        [test.evidence.n for test in races_of(totals).pairs.values()]
        if rule["on"] == "violated"
        else [sums_by_condition(totals)[n].n for n in settled]
    )
    assert min(counts) == expected
    assert len(settled) == (1 if "scope" in rule else 3)
    assert len(totals.trials) < len(make_schedule(design, 1))
