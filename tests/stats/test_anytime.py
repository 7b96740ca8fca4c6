"""`present`, the amplitude's interval, and the trials still to go."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rtmsi.stats import AmplitudeInterval, PhaseEvidence, PowerEvidence
from rtmsi.stats.sequential import trials_to_go


@given(
    st.lists(st.lists(st.floats(0, 1e6) | st.just(np.nan), min_size=2, max_size=2), min_size=3, max_size=4),
    st.integers(1, 2),
)
def test_power_evidence_is_a_fair_bet_over_the_orders_of_a_set(ratios, own):
    bets = []
    for order in itertools.permutations(ratios):
        evidence = PowerEvidence()
        evidence.add(order[:own], order[own:])
        bets.append(np.exp(evidence.log_evidence))
    assert np.mean(bets) == pytest.approx(1)


@pytest.mark.parametrize("noise", ["circular", "heavy tails", "along the response", "in one line"])
def test_the_interval_holds_at_every_trial_at_once(noise):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(300, 2000, 2)).view(complex)[..., 0]
    if noise == "heavy tails":
        z *= np.where(rng.random(z.shape) < 0.1, 10, 1)
    elif noise == "along the response":
        z = 2 * z.real + 1j * z.imag
    elif noise == "in one line":
        z = z.real + 0j
    interval, missed = AmplitudeInterval(), np.zeros(2000, bool)
    for trial in 3 + z:
        interval.add(trial)
        missed |= (interval.low > 3) | (interval.high < 3)
    assert missed.mean() <= 0.05
    assert np.median(interval.radius) < 5.5 * np.sqrt(np.mean(np.abs(z) ** 2) / 300)


def test_the_intervals_edge_is_where_a_numerically_integrated_bayes_factor_is_20():
    spokes = np.random.default_rng(1).normal(size=(3, 2)).view(complex)
    z, interval = (spokes * [1, 1j, -1, -1j]).ravel(), AmplitudeInterval()  # as wide in every direction
    for trial in z:
        interval.add(trial)
    centred = z - (z.mean() + interval.radius)

    def likelihood(tau):
        def at(variance):
            law = stats.multivariate_normal(cov=variance * (np.eye(12) + tau))
            return law.pdf(centred.real) * law.pdf(centred.imag) / variance

        return integrate.quad(at, 0.05, 60, epsabs=0)[0]

    assert likelihood(0.3) / likelihood(0) == pytest.approx(20, rel=1e-3)


def test_trials_to_go_is_roughly_right_and_silent_without_a_trend():
    assert trials_to_go(np.log(2) * np.arange(1, 5)) == 1
    assert trials_to_go([0.5] * 10) is trials_to_go([1, 0, -1, -2]) is trials_to_go([0, 1]) is None
    both = np.random.default_rng(0).normal(size=(300, 400, 14)).view(complex) / 2**0.5
    evidence, history = PhaseEvidence(), []
    for trial in both:
        evidence.add(trial[:, 0] + 0.35, trial[:, 1:])
        history.append(evidence.log_evidence)
    ratios = [
        (at - 20) / guess
        for at, own in zip(evidence.decided_at, np.array(history)[:20].T, strict=True)
        if at > 20 and (guess := trials_to_go(own))
    ]
    assert len(ratios) > 80
    assert 0.5 < np.median(ratios) < 2
