"""What is said when a verdict is withheld. tests/analyses/test_situations.py counts the false ones."""

import numpy as np
import pytest

import rtmsi
from benchmarks.made_up import Recording, jittered
from benchmarks.situations.steady_state import steady
from tests.support.making import codes, row


def responding(onsets, hz=20, uv=2.0):
    recording = Recording(np.random.default_rng(0), onsets, 4)
    recording.add(lambda t: uv * np.cos(2 * np.pi * hz * t))
    return recording


def onsets(count=40):
    return jittered(np.random.default_rng(1), count, 1.1, 1.6)


def test_the_real_oddball_has_no_steady_response(data):
    found = rtmsi.analyze(sorted(data.glob("erp/p300-run*.xdf")), frequencies=[8], window=(0.05, 0.55))
    assert not any(item["detected"] for item in found["steady_state"] + found["ssr"])
    assert row(found, "steady_state", condition="1")["reason"].startswith("no peak")
    assert found["conclusions"] == []


def test_a_marker_sent_twice_is_one_trial():
    recording = responding(onsets())
    found = steady(recording, 20, more=[(onset + 0.017, "x") for onset in recording.onsets])
    assert (found["trials"]["x"]["seen"], codes(found)) == (40, {"repeated_marker"})


def test_overlapping_windows_are_skipped_and_counted():
    recording = Recording(np.random.default_rng(0), np.round(onsets() * 20) / 20, 4)
    recording.hum(20, 2)  # whole cycles apart, so that one response fills both seconds
    found = steady(recording, 20, (0, 2))
    verdict = row(found, "steady_state")
    assert (verdict["n"], verdict["overlapping"], verdict["detected"]) == (20, 20, True)
    assert "overlapping_trials" in codes(found)


@pytest.mark.parametrize(("times", "warned"), [(np.round(onsets(), 1), True), (3 + 1.2185 * np.arange(40), False)])
def test_jitter_is_judged_by_the_onsets_phases_and_not_by_their_spread(times, warned):
    assert ("onsets_not_jittered" in codes(steady(responding(times), 20))) == warned


@pytest.mark.parametrize(("times", "detected"), [(onsets(), True), (np.round(onsets(), 1), False)])
def test_a_response_beside_the_mains_needs_onsets_that_are_free_of_it(times, detected):
    verdict = row(steady(responding(times, 49), 49), "steady_state")
    assert verdict["detected"] == detected
    assert detected or verdict["reason"].startswith("interference")


def test_a_channel_that_is_out_for_half_of_the_trials_keeps_its_amplitude():
    recording = responding(onsets(80), uv=4)
    recording.log = [(recording.onsets[40] - 0.01, "mark_bad", "E0")]
    found = steady(recording, 20)
    half, whole = row(found, channel="E0"), row(found, channel="E1")
    assert (half["n"], whole["n"]) == (pytest.approx(40, abs=2), 80)
    assert (half["amplitude"], whole["amplitude"]) == pytest.approx(4 * recording.pattern[:2], rel=0.08)
    assert half["t2circ"] > 10
