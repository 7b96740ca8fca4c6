"""The tests between people, beside SciPy's and a plain calculation."""

import numpy as np
import pytest
from scipy import stats

from rtmsi.stats.anova import anova_term, term_contrasts
from rtmsi.stats.between import PeopleModel, contrast_test, correlation_test, score_contributions

GROUPS = np.repeat([0, 1], [12, 36])
NOISE = np.where(GROUPS == 0, 3.0, 1.0)
RUNS = 2000
AT_MOST = 0.065  # a test at 5% stays under this in so many runs


def two_groups(*covariates):
    design = np.column_stack([np.eye(2)[GROUPS], *covariates])
    return PeopleModel(design, np.array([1.0, -1.0] + [0.0] * len(covariates)), GROUPS)


def share_significant(p_of_run, runs=RUNS):
    rng = np.random.default_rng(1)
    return np.mean([p_of_run(rng) <= 0.05 for _ in range(runs)])


@pytest.mark.parametrize("seed", range(5))
def test_two_groups_give_welchs_test(seed):
    values = np.random.default_rng(seed).normal(GROUPS, NOISE)
    ours = contrast_test(values, two_groups())
    welch = stats.ttest_ind(values[:12], values[12:], equal_var=False)
    assert (ours.p, ours.df) == pytest.approx((welch.pvalue, welch.df))
    assert ours.interval == pytest.approx(tuple(welch.confidence_interval()))


def test_a_covariate_gives_the_least_squares_estimate():
    rng = np.random.default_rng(0)
    age = rng.normal(40 + 10 * (GROUPS == 0), 12)
    values = rng.normal(0.2 * age, NOISE)
    coefficients = np.linalg.lstsq(np.column_stack([np.ones(48), GROUPS == 0, age]), values)[0]
    assert contrast_test(values, two_groups(age - age.mean())).estimate == pytest.approx(coefficients[1])


def test_an_adjusted_contrast_holds_five_per_cent_where_the_small_group_is_noisy():
    def p_of_run(rng):
        age = rng.normal(40 + 10 * (GROUPS == 0), 12)
        return contrast_test(rng.normal(0.2 * age, NOISE), two_groups(age - age.mean())).p

    assert 0.03 < share_significant(p_of_run) < AT_MOST


def test_a_slope_holds_five_per_cent_where_the_young_are_noisy():
    def p_of_run(rng):
        age = rng.uniform(-1, 1, 30)
        model = PeopleModel(np.column_stack([np.ones(30), age]), np.array([0.0, 1.0]), np.zeros(30, dtype=int))
        return contrast_test(rng.normal(0, np.exp(-age)), model).p

    assert 0.03 < share_significant(p_of_run) < AT_MOST


def test_the_unpooled_f_holds_five_per_cent_where_the_classical_one_does_not():
    rng = np.random.default_rng(2)
    between, within = term_contrasts([2], [True]), term_contrasts([3], [True])
    terms = []
    for _ in range(RUNS):
        values = rng.normal(size=(48, 3)) * NOISE[:, None] * [1, 1, 2]
        terms.append(anova_term([values[:12], values[12:]], between, within))
    assert 0.03 < np.mean([term.unpooled.p <= 0.05 for term in terms]) < AT_MOST
    assert np.mean([term.classical.p <= 0.05 for term in terms]) > 0.15


def test_the_classical_f_of_three_groups_is_scipys():
    rng = np.random.default_rng(3)
    groups = [rng.normal(k / 2, 1, (size, 1)) for k, size in enumerate((7, 12, 20))]
    classical = anova_term(groups, term_contrasts([3], [True]), term_contrasts([], [])).classical
    expected = stats.f_oneway(*[group[:, 0] for group in groups])
    assert (classical.f, classical.p) == pytest.approx((expected.statistic, expected.pvalue))


def test_the_contributions_average_to_the_contrast_whatever_all_share():
    data = np.random.default_rng(4).normal(size=(48, 3, 5))
    contributions = score_contributions(data + 100, two_groups())
    assert contributions.mean(axis=0) == pytest.approx(data[:12].mean(axis=0) - data[12:].mean(axis=0), abs=1e-5)
    assert contributions == pytest.approx(score_contributions(data, two_groups()), abs=1e-4)


def test_a_correlation_is_pearsons_and_holds_five_per_cent_where_pearsons_test_does_not():
    rng = np.random.default_rng(5)
    tests = []
    for _ in range(150):
        first, second = rng.normal(0, NOISE, (2, 48))
        tests.append(correlation_test(first, second, np.ones((48, 1))))
    pearson = stats.pearsonr(first, second)
    assert (tests[-1].r, tests[-1].pearson_p) == pytest.approx((pearson.statistic, pearson.pvalue))
    assert np.mean([test.p <= 0.05 for test in tests]) < 0.09
    assert np.mean([test.pearson_p <= 0.05 for test in tests]) > 0.15
