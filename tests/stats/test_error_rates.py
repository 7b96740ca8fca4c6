"""A quick subset of docs/error-rates.md."""

import pytest
from scipy import stats

from benchmarks.error_cases import CASES, Noise, rate

RUNS = 120


@pytest.mark.parametrize("number", [k for k, case in enumerate(CASES) if case[1]], ids=lambda k: CASES[k][0])
def test_every_default_verdict_keeps_its_error_rate_and_has_power(number):
    false_alarms = rate(number, Noise(), 0, RUNS)
    assert false_alarms * RUNS <= stats.binom.ppf(0.999, RUNS, 0.05)  # fifteen such checks
    assert rate(number, Noise(), 1, 15) > 0.15


def test_the_published_additive_model_does_not():
    (number,) = [k for k, case in enumerate(CASES) if case[0] == "Mercier's additive model, power"]
    assert rate(number, Noise(), 0, 10) > 0.5
