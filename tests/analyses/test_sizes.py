"""What a question says of its effect's size, and of what it could have found."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtmsi
from benchmarks.made_up import Recording, jittered, race_rts, shuffled, write_table
from rtmsi.simulate.setup import EFFECTS, Setup
from tests.support.making import paradigm, row, studied
from tests.support.programs import run_command

QUICK = {"time_frequency": None, "bootstrap": None}


@pytest.mark.parametrize("uv", [0, 10])
def test_where_and_when_are_shown_only_with_a_verdict(uv):
    effects = replace(EFFECTS["additive"], interaction_uv=uv)
    found = studied(paradigm("av-detection", 40, analysis=QUICK), Setup(20, 200, 2, effects))
    asked = row(found, "questions", question="additive:AV:erp")
    report = Path("report.html").read_text(encoding="utf-8")
    assert (asked["concluded"], asked["unit"]) == (bool(uv), "µV")
    # The estimate is a mean around the peak, where the planted wave is over half of its height.
    assert asked["estimate_ci"][0] < 0.7 * uv < asked["estimate_ci"][1]
    assert ("The mean of AV − (A + V) over" in asked["text"]) == ("AV less the sum, mean from" in report) == bool(uv)
    assert (f"with a peak of {asked['detectable']:.2g} µV or more would probably have shown" in report) != bool(uv)


def test_a_detectable_race_violation_is_found_four_times_in_five():
    def asked(seed, gain_ms):
        conditions = shuffled(rng := np.random.default_rng(seed), A=100, V=100, AV=100)
        return rtmsi.race(write_table([(conditions, race_rts(rng, conditions, gain_ms))]))["questions"][0]

    size = np.mean([asked(seed, 0)["detectable"] for seed in range(10)])
    found = [asked(seed, 1000 * size) for seed in range(60)]
    assert 0.65 <= np.mean([one["concluded"] for one in found]) <= 0.95
    assert np.mean([one["estimate_ci"][0] < size < one["estimate_ci"][1] for one in found]) > 0.85


@pytest.mark.slow
def test_a_detectable_steady_response_is_found_four_times_in_five():
    def asked(seed, uv):
        recording = Recording(rng := np.random.default_rng(seed), jittered(rng, 30, 1.1, 1.4), 1, 100)
        recording.add(lambda t: uv * np.cos(2 * np.pi * 20 * t))
        return rtmsi.analyze(recording.write(), frequencies=[20], window=(0, 1))["questions"][0]

    assert 0.65 <= np.mean([asked(seed, asked(seed, 0)["detectable"])["concluded"] for seed in range(40)]) <= 0.95


def test_a_change_of_a_steady_response_is_given_as_a_share():
    found = studied(paradigm("at-steady-state", 30), Setup(16, 200, 1, replace(EFFECTS["realistic"], snr=6)))
    verdict = row(found, "ssr_additive_verdicts")
    assert verdict["significant"]
    assert verdict["sequential_at"]
    assert verdict["share_of_sum"] == pytest.approx(0.2, abs=0.08)
    assert "% larger at" in row(found, "conclusions", kind="interaction")["text"]


def test_a_simulation_takes_its_background_from_a_recording(data):
    source = data / "rest/eyes-closed.edf"
    run_command("simulate", "assr-40hz", "--trials", 12, "--noise", source, "--effect", "none", "--out", "run.xdf")
    simulated, real = (rtmsi.read_raw(path) for path in ("run.xdf", source))
    assert (simulated.ch_names[:64], simulated.info["sfreq"]) == (real.ch_names[:64], 160)
    ratio = np.diff(simulated.get_data()[:64]).std(axis=1) / np.diff(real.get_data()[:64]).std(axis=1)
    assert ratio == pytest.approx(1, abs=0.25)
