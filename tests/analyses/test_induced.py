import numpy as np
import pytest
from scipy import stats

from rtmsi.analyses.bootstrap.induced_verdict import _verdict
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.reasons import Cause


def powers(pair_gain, people=8):
    """People × (A, V, AV) × two channels, of which the second has the effect."""
    power = np.random.default_rng(0).normal(0.2, 0.05, (people, 3, 2))
    power[:, 2, 1] += pair_gain
    return power


def over_sum(power):
    return power[:, 2, 1] - power[:, 0, 1] - power[:, 1, 1]


def test_the_statistic_is_the_t_of_the_weakest_comparison_and_the_effect_size_is_d_z():
    power = powers(pair_gain=2)
    verdict, channel = _verdict(power, None)
    excess = over_sum(power)
    assert (channel, verdict.n, verdict.is_significant) == (1, 8, True)
    assert "sign-flip" in verdict.test
    assert verdict.statistic == pytest.approx(stats.ttest_1samp(excess, 1).statistic)
    assert verdict.effect.standardized == pytest.approx(excess.mean() / excess.std(ddof=1))


def test_a_withheld_verdict_keeps_its_effect_and_names_no_test():
    power = powers(pair_gain=0.7)
    verdict, _ = _verdict(power, None)
    assert (verdict.reason.cause, verdict.test, verdict.statistic, verdict.p) == (Cause.COMMON_DROP, None, None, None)
    assert verdict.effect.estimate == pytest.approx(over_sum(power).mean())


@pytest.mark.filterwarnings("error")
def test_one_person_or_no_data_gives_no_effect_size():
    assert _verdict(powers(2, people=1), too_few_people(1))[0].effect.standardized is None
    verdict, _ = _verdict(np.full((8, 3, 2), np.nan), None)
    assert (verdict.p, np.isnan(verdict.effect.standardized)) == (1, True)
