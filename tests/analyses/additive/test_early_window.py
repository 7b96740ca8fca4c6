import numpy as np
import pytest

from benchmarks.made_up import hump
from benchmarks.situations.evoked import add_common, detection, like_av_detection
from rtmsi.simulate.setup import Effects, Setup
from tests.support.making import paradigm, row, studied


def erp(found):
    return row(found, "additive_verdicts", measure="erp")


def test_the_window_ends_before_the_fastest_responses_and_later_activity_is_only_shown():
    recording, conditions, rts = detection(np.random.default_rng(0), 120)
    for _ in range(2):
        add_common(recording, conditions, rts)
    found = like_av_detection(recording, conditions, rts)
    assert erp(found)["window"] == pytest.approx([0, np.quantile(rts[conditions == "AV"], 0.05) - 0.1], abs=0.005)
    assert not (erp(found)["significant"])
    assert erp(found)["whole_window_p"] < 0.01


def test_a_window_that_is_all_late_is_withheld():
    recording, conditions, rts = detection(np.random.default_rng(0), 15)
    found = like_av_detection(recording, conditions, rts, additive={"window": [0.2, 0.4]})
    assert (erp(found)["p"], erp(found)["reason"][:8]) == (None, "too late")


def test_a_straight_wave_of_expectation_does_no_harm():
    recording, conditions, rts = detection(np.random.default_rng(0), isi=(0.8, 1.0))
    recording.add(lambda t: 12 * hump(t, 0.07, 0.015), recording.onsets[conditions == "AV"])
    without = erp(like_av_detection(recording, conditions, rts))
    recording.add(lambda t: -30 * np.interp(t, [-0.4, 0.2, 0.3], [0, 1, 0]), span=(-0.4, 0.3))
    verdict = erp(like_av_detection(recording, conditions, rts))
    assert verdict["significant"]
    assert verdict["estimate"] == pytest.approx(without["estimate"], rel=0.01)


@pytest.mark.parametrize("blanks", [0, 60])
def test_other_activity_before_the_onset_withholds_the_verdict_unless_blank_trials_cancel_it(blanks):
    recording, conditions, rts = detection(np.random.default_rng(0), isi=(0.8, 1.0), blanks=blanks)
    recording.add(lambda t: 6 * np.sin(2 * np.pi * 4 * t), span=(-0.25, 0.25))
    recording.add(lambda t: 12 * hump(t, 0.07, 0.015), recording.onsets[conditions == "AV"])
    verdict = erp(like_av_detection(recording, conditions, rts))
    assert verdict["significant"] == bool(blanks)
    assert blanks or verdict["reason"].startswith("activity before the onset")


def test_nothing_after_the_early_window_changes_the_verdict():
    recording, conditions, _ = detection(np.random.default_rng(1), 30)
    rts = np.full(len(conditions), np.inf)
    plain = {"preprocess": {"correct_blinks": False}}
    before = erp(like_av_detection(recording, conditions, rts, **plain))
    recording.add(lambda t: 20 * hump(t, 0.25, 0.05), recording.onsets[conditions == "AV"], (0.16, 0.5))
    after = erp(like_av_detection(recording, conditions, rts, **plain))
    assert (after["p"], after["estimate"]) == pytest.approx((before["p"], before["estimate"]), rel=1e-5)


def test_a_difference_that_is_still_growing_is_withheld():
    recording, conditions, _ = detection(np.random.default_rng(1), 40)
    recording.add(lambda t: 25 * hump(t, 0.18, 0.035))
    verdict = erp(like_av_detection(recording, conditions, np.full(len(conditions), np.inf)))
    assert verdict["reason"].startswith("still growing")


def test_a_few_blank_stretches_cost_no_trials():
    design = paradigm("av-detection", 80, schedule={"isi": [0.7, 0.8], "blocks": 14}, analysis={"time_frequency": None})
    found = studied(design, Setup(11, 200, effects=Effects(interaction_uv=12)), channels=["T7"], reject=False)
    assert (erp(found)["n"], erp(found)["blanks"], erp(found)["significant"]) == (80, None, True)
    assert row(found, "additive_verdicts", measure="amplitude")["reason"].startswith("no blanks")
