from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.bootstrap.induced import Induced
from rtmsi.analyses.bootstrap.induced_verdict import judge_induced
from rtmsi.reasons import Cause
from tests.support.making import paradigm

DESIGN = paradigm("av-beta", 10)


def powers(pair_gain, people=8):
    """People × (A, V, AV) × two channels, of which the second has the effect."""
    power = np.random.default_rng(0).normal(0.2, 0.05, (people, 3, 2))
    power[:, 2, 1] += pair_gain
    return power


def over_sum(power):
    return power[:, 2, 1] - power[:, 0, 1] - power[:, 1, 1]


def results_with(power):
    channels = [f"E{k}" for k in range(power.shape[2])]
    results = {}
    for subject, of_person in enumerate(power):
        induced = Induced(
            pair=DESIGN.pairs[0],
            spec=DESIGN.analysis.bootstrap,
            channels=channels,
            units=["µV"] * len(channels),
            times=np.zeros(1),
            frequencies=np.ones(1),
            planes=of_person[..., None, None],
            power=of_person,
        )
        results[str(subject)] = BootstrapResult({}, {"AV": induced}, {"AV": [0, 0, 0]}, True, False)
    return results


def judged(power):
    return judge_induced("AV", results_with(power))


def test_the_statistic_is_the_t_of_the_weakest_comparison_and_the_effect_size_is_d_z():
    power = powers(pair_gain=2)
    induced = judged(power)
    verdict = induced.verdict
    excess = over_sum(power)
    assert (induced.best, verdict.n, verdict.is_significant) == (1, 8, True)
    assert "sign-flip" in verdict.test.name
    assert verdict.statistic == pytest.approx(stats.ttest_1samp(excess, 1).statistic)
    assert verdict.effect.standardized == pytest.approx(excess.mean() / excess.std(ddof=1))
    assert (verdict.standard.statistic, verdict.standard.p) == pytest.approx(tuple(stats.ttest_1samp(excess, 0)))


def test_a_withheld_verdict_keeps_its_effect_and_names_no_test():
    power = powers(pair_gain=0.7)
    verdict = judged(power).verdict
    assert (verdict.reason.cause, verdict.test, verdict.statistic, verdict.p) == (Cause.COMMON_DROP, None, None, None)
    assert verdict.effect.estimate == pytest.approx(over_sum(power).mean())


@pytest.mark.filterwarnings("error")
def test_one_person_gives_no_effect_size_and_no_data_give_no_question():
    assert judged(powers(2, people=1)).verdict.effect.standardized is None
    assert judged(np.full((8, 3, 2), np.nan)) is None


@pytest.mark.filterwarnings("error")
def test_someone_with_too_few_trials_is_left_out_by_name_and_does_not_count_as_zero():
    power = powers(pair_gain=2, people=9)
    power[3] = np.nan
    results = results_with(power)
    results["5"] = replace(results["5"], induced={})
    verdict = judge_induced("AV", results).verdict
    others = np.delete(over_sum(power), [3, 5])
    assert (verdict.n, list(verdict.each_person), list(verdict.left_out)) == (7, list("0124678"), ["3", "5"])
    assert list(verdict.each_person.values()) == pytest.approx(others)
    assert verdict.effect.estimate == pytest.approx(others.mean())


def test_the_size_is_not_raised_by_the_choice_of_the_channel():
    rng = np.random.default_rng(1)
    held_out = []
    plain = []
    for _ in range(40):
        power = rng.normal(0, 1, (8, 3, 30))
        induced = judged(power)
        first, second, both = power[..., induced.best].T
        held_out.append(induced.verdict.effect.estimate)
        plain.append(np.mean(both - first - second))
    assert np.mean(plain) > 0.8
    assert abs(np.mean(held_out)) < 0.3
