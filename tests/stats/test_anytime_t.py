"""The anytime-valid t-test, and the stopping rule that is built on it."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from rtmsi import criteria
from rtmsi.stats.anytime_t import critical_t, log_e_value


@pytest.mark.parametrize(("t", "df", "n"), [(2.5, 11, 12), (-4.0, 22, 6), (0.3, 7.4, 3.2)])
def test_the_e_value_is_the_likelihood_ratio_of_t_averaged_over_a_unit_normal_effect(t, df, n):
    def density(d):
        return stats.nct.pdf(t, df, d * math.sqrt(n)) * stats.norm.pdf(d)

    averaged, _ = integrate.quad(density, -5, 5)
    assert math.exp(log_e_value(t, df, n)) == pytest.approx(averaged / stats.t.pdf(t, df), rel=1e-4)


def test_the_critical_t_gives_its_e_value_unless_people_are_too_few():
    assert log_e_value(critical_t(100, 18, 5), 18, 5) == pytest.approx(math.log(100))
    assert critical_t(100, 4, 1.5) == math.inf


def rates(in_first, first_sd, shift, studies, seed=0):
    """Of two groups that are looked at after each person: how often they stop, conclude, and pass the fixed test."""
    rng = np.random.default_rng(seed)
    is_first = rng.permuted(np.tile(in_first, (studies, 1)), axis=1)
    values = rng.normal(size=is_first.shape) * np.where(is_first, first_sd, 1) + shift * is_first
    sides = []
    with np.errstate(all="ignore"):
        for members in (is_first, ~is_first):
            n = members.cumsum(axis=1)
            mean = (values * members).cumsum(axis=1) / n
            sides.append((n, mean, ((values**2 * members).cumsum(axis=1) - n * mean**2) / (n - 1)))
        (n1, mean1, variance1), (n2, mean2, variance2) = sides
        squared_error = variance1 / n1 + variance2 / n2
        t = (mean1 - mean2) / np.sqrt(squared_error)
        df = squared_error**2 / ((variance1 / n1) ** 2 / (n1 - 1) + (variance2 / n2) ** 2 / (n2 - 1))
        effective_n = (variance1 + variance2) / 2 / squared_error
    is_a_look = np.minimum(n1, n2) >= criteria.MIN_PEOPLE_IN_GROUP
    log_e = np.zeros(t.shape)
    log_e[is_a_look] = np.vectorize(log_e_value)(t[is_a_look], df[is_a_look], effective_n[is_a_look])
    stops = (log_e[:, :-1] >= math.log(criteria.STOP_E_VALUE)).any(axis=1)
    p = 2 * stats.t.sf(np.abs(t[:, -1]), df[:, -1])
    return stops.mean(), (stops | (p <= criteria.ALPHA_AT_PLANNED_END)).mean(), (p <= criteria.ALPHA).mean()


def test_looks_after_each_of_12_noisy_and_36_quiet_people_keep_5_percent():
    stopped, concluded, _ = rates(np.arange(48) < 12, first_sd=3, shift=0, studies=10_000)
    assert concluded <= 0.05
    assert stopped <= 0.0125


def test_the_rule_costs_little_power():
    _, concluded, fixed = rates(np.arange(48) < 24, first_sd=1, shift=0.83, studies=2000)
    assert fixed - 0.04 < concluded < fixed
