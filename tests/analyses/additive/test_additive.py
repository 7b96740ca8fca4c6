from pathlib import Path

import pytest

import rtmsi
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import (
    paradigm,
    row,
    studied,
    write_xdf,
)


@pytest.mark.parametrize("interaction", [0, 18])
def test_mercier_and_senkowski(interaction):
    found = studied(
        paradigm("av-detection", 60), Setup(11, 250, 2, Effects(interaction_uv=interaction)), channels=["T7", "Cz"]
    )
    verdicts = {item["measure"]: item for item in found["additive_verdicts"]}
    assert {measure: item["significant"] for measure, item in verdicts.items()} == dict.fromkeys(
        ("erp", "amplitude", "phase_concentration"), bool(interaction)
    )
    assert bool(verdicts["amplitude"]["published_channels"]) == bool(interaction)
    assert (verdicts["erp"]["blanks"], verdicts["amplitude"]["blanks"]) == (None, "stretches")
    assert row(found, "time_frequency", condition="A", channel="Cz")["erp_points"] > 0
    assert 0 <= row(found, "bootstrap", channel="T7")["percentile"] <= 100
    assert "holds noise twice" in Path("report.html").read_text()


def test_markers_named_a_v_and_av_need_no_paradigm():
    path = write_xdf("run.xdf", simulated_chunks(paradigm("av-detection", 25), Setup(2, 250)))
    found = rtmsi.analyze(path, markers="rtmsi-markers", events={"A": "A", "V": "V", "AV": "AV"})
    assert [item["reason"] for item in found["additive"]] == [None] * 6


def test_an_oscillations_verdict_names_its_test_and_counts_the_trials_of_all_four_conditions():
    design = paradigm("av-detection", 20, analysis={"primary": ["additive"], "bootstrap": None})
    result = studied(design, Setup(11, 250, 2), channels=["T7"])
    amplitude = row(result, "questions", question="additive:AV:amplitude")
    phase = row(result, "questions", question="additive:AV:phase_concentration")
    smallest_condition = row(result, "additive_verdicts", measure="amplitude")["n"]
    assert amplitude["n"] == phase["n"] == 4 * smallest_condition
    assert amplitude["test"].endswith("paired t")
    assert phase["test"].endswith("standardized difference")
