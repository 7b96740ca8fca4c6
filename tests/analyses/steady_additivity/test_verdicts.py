"""The question `ssr_additive` names the test that gave its p."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rtmsi
from benchmarks.made_up import Recording, jittered, shuffled
from rtmsi.analyses import run_tests
from rtmsi.analyses.protocol import Person, Results
from rtmsi.analyses.steady_additivity import STEADY_ADDITIVITY
from rtmsi.analyses.steady_additivity.group import PersonAdditivity
from rtmsi.analyses.steady_additivity.result import ChangeOfSize, PairAdditivity
from rtmsi.analyses.verdict import Verdict
from rtmsi.reasons import Cause, Reason
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.stats.resampling import people_sign_flips, with_identity_flip
from tests.support.making import fold, paradigm, row

TRIALS = 20


def question_with(change, pattern):
    """A and T drive 40 Hz and 23 Hz on the first two channels, and AT has their sum and `change` at 40 Hz."""
    rng = np.random.default_rng(0)
    conditions = shuffled(rng, A=TRIALS, T=TRIALS, AT=TRIALS)
    recording = Recording(rng, jittered(rng, len(conditions), 4.1, 4.5), channels=4)
    recording.values[:] = rng.normal(0, 8, recording.values.shape)
    whole_trial = (0, 3.5)
    for hz, silent in ((40, "T"), (23, "A")):
        onsets = recording.onsets[conditions != silent]
        recording.add(lambda t, hz=hz: 5 * np.cos(2 * np.pi * hz * t), onsets, whole_trial, np.array([1, 1, 0, 0]))
    recording.add(change, recording.onsets[conditions == "AT"], whole_trial, np.array(pattern))
    result = rtmsi.analyze(recording.write(conditions), paradigm="at-steady-state", reject=False)
    return result, row(result, "questions", question="ssr_additive:AT")


@pytest.mark.parametrize(("wave", "word", "share_of_alpha"), [(np.cos, "size", 0.9), (np.sin, "phase", 0.05)])
def test_a_change_of_size_or_phase_is_given_by_welchs_t(wave, word, share_of_alpha):
    _, question = question_with(lambda t: 1.5 * wave(2 * np.pi * 40 * t), [1, 1, 0, 0])
    assert question["concluded"]
    assert f"Welch's t-test of the response's {word}" in question["test"]
    # T drives nothing at 40 Hz, so its trials are not in this test. The two strong responses share α equally.
    assert question["n"] == 2 * TRIALS
    uncorrected = 2 * stats.t.sf(abs(question["statistic"]), question["df"])
    assert question["p"] / uncorrected == pytest.approx(2 / share_of_alpha, rel=0.01)


def test_a_change_of_map_is_given_by_hotellings_test():
    result, question = question_with(lambda t: 3 * np.cos(2 * np.pi * 40 * t), [1, -1, 0, 0])
    assert question["concluded"]
    assert "Hotelling" in question["test"]
    assert (list(question["df"]), question["n"]) == ([2, TRIALS - 2], 3 * TRIALS)
    uncorrected = stats.f.sf(question["statistic"], *question["df"])
    assert question["p"] / uncorrected == pytest.approx(len(result["ssr_additive"]) / 0.05)
    assert question["standard_test"]["statistic"] > 10


def test_a_change_on_a_channel_with_no_other_response_has_its_distance_as_its_size():
    # The other channels fall a little, so that the response as a whole keeps its size.
    _, question = question_with(lambda t: 1.2 * np.cos(2 * np.pi * 40 * t), [-0.2, -0.2, 1, 0])
    low, high = question["estimate_ci"]
    assert "The distance of AT from the sum" in question["text"]
    assert 0 < low < 1.2 < high


def test_the_sequential_verdict_counts_the_trials_of_the_pair_and_its_parts():
    design = paradigm("at-steady-state", 4, stopping={"on": "detected"})
    totals = fold(simulated_chunks(design, Setup(2, 200)), reject=False).totals
    (finding,) = STEADY_ADDITIVITY.findings(Results(totals, run_tests(totals)))
    assert finding.verdict.sequential
    assert finding.verdict.n == 3 * 4


def test_a_group_gives_its_largest_t_and_d_z():
    excesses = np.random.default_rng(0).normal([0, -2], 1, (8, 2))
    flips = with_identity_flip(people_sign_flips(8))
    no_change = ChangeOfSize(0, (-1, 1), "µV", 1, 0.1, 0, sum_amplitude=5)
    people = []
    for index, estimates in enumerate(excesses):
        sizes = {hz: replace(no_change, estimate=size) for hz, size in zip((23, 40), estimates, strict=True)}
        pair = PairAdditivity(redundant="AT", reason=None, by_frequency=sizes, verdict=Verdict())
        people.append(Person(str(index), {}, (PersonAdditivity([pair]),), flips[:, index]))

    too_few = Reason(Cause.TOO_FEW_TRIALS, "AT has 3")
    untested = PairAdditivity(redundant="AT", reason=too_few, verdict=Verdict(reason=too_few))
    people.append(Person("late", {}, (PersonAdditivity([untested]),), flips[:, 0]))

    verdict = STEADY_ADDITIVITY.group(people).findings[0].verdict
    t = stats.ttest_1samp(excesses[:, 1], 0).statistic
    assert "sign-flip" in verdict.test.name
    assert (verdict.df, verdict.n) == (7, 8)
    assert (list(verdict.each_person.values()), verdict.left_out) == (list(excesses[:, 1]), {"late": too_few})
    assert verdict.standard.p == pytest.approx(stats.ttest_1samp(excesses[:, 1], 0).pvalue)
    assert (verdict.statistic, verdict.effect.standardized) == pytest.approx((t, t / np.sqrt(8)), rel=1e-5)
