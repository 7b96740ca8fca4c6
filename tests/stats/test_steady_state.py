import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from rtmsi.stats import FRatio, PhaseConcentration, PhaseEvidence, PowerRatio, T2Circ
from rtmsi.stats.fourier import coefficients, plan_bins
from rtmsi.stats.sequential import PooledEvidence


def noise(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def fed(accumulator, *trials):
    for trial in zip(*trials, strict=True):
        accumulator.add(*trial)
    return accumulator


def test_coefficients_are_the_fft_of_the_detrended_window():
    times = np.arange(-100, 800) / 250
    data = np.random.default_rng(0).normal(size=(3, len(times))) + 5000 + 40 * times
    z, neighbours = coefficients(data, times, 0.4, plan_bins([20], 1, 2.0, 125, [50]))
    spectrum = np.fft.rfft(signal.detrend(data[:, 200:700])) * 2 / 500
    spectrum *= np.exp(-2j * np.pi * np.fft.rfftfreq(500, 1 / 250) * 0.4)
    np.testing.assert_allclose(z[:, 0], spectrum[:, 40], atol=1e-9)
    np.testing.assert_allclose(neighbours[:, 0], spectrum[:, [37, 38, 39, 41, 42, 43]], atol=1e-9)


@given(st.floats(-0.5, 0.5), st.floats(-3, 3))
def test_phase_is_referred_to_an_onset_between_samples(fraction, phase):
    times = (np.arange(-10, 600) + fraction) / 256.03
    z, _ = coefficients(3 * np.cos(2 * np.pi * 40 * times + phase)[None], times, 0.1, plan_bins([40], 1, 2, 128, []))
    assert z[0, 0] == pytest.approx(3 * np.exp(1j * phase), abs=0.01)


def test_bins_avoid_mains_and_other_stimuli():
    by_frequency = {item.frequency: item for item in plan_bins([25, 48], 2, 1.0, 500, [50])}
    assert set(by_frequency) == {25, 48, 96}
    assert [f for f in by_frequency[48].neighbours if not np.isnan(f)] == [45, 46, 47, 49, 51]
    assert [item.duration for item in plan_bins([20, 30], 1, 1.07, 500, [])] == [1.0, 1.0]
    assert plan_bins([3.125], 2, 3.52 - 0.32, 500, [])[0].duration == pytest.approx(3.2)


def test_one_look_p_values_are_uniform_with_no_response():
    rng = np.random.default_rng(1)
    z, neighbours = noise(rng, 30, 4000), noise(rng, 30, 4000, 6)
    neighbours[:, 2000:, :2] = np.nan
    f = fed(FRatio(), z, neighbours)
    for p in (f.p[:2000], f.p[2000:], fed(T2Circ(), z).p, fed(PhaseConcentration(), z).rayleigh_p):
        assert stats.kstest(p, "uniform").pvalue > 0.01
    np.testing.assert_allclose(f.p[2000:], stats.f.sf(f.value[2000:], 2, 8))
    assert fed(PowerRatio(), z, neighbours).value.mean() == pytest.approx(1, abs=0.02)


def test_phase_statistics_match_scipy_and_their_interval_covers():
    angles = np.random.default_rng(2).vonmises(1.0, 1.5, (60, 2000))
    phase = fed(PhaseConcentration(), 7 * np.exp(1j * angles))
    np.testing.assert_allclose(phase.value, 1 - stats.circvar(angles, axis=0))
    np.testing.assert_allclose(phase.direction, stats.circmean(angles, np.pi, -np.pi, axis=0))
    assert np.mean(np.abs(phase.direction - 1) < phase.direction_ci) == pytest.approx(0.95, abs=0.015)


def sequential(snr=0.0, peak=1.0, large=0.0, runs=3000):
    rng, evidence = np.random.default_rng(3), PhaseEvidence()
    for _ in range(90):
        size = np.where(rng.random(runs) < large, 10, 1)
        evidence.add(np.sqrt(snr) + peak * size * noise(rng, runs), size[:, None] * noise(rng, runs, 6))
    return evidence.detected.mean(), np.where(evidence.detected, evidence.decided_at, 90).mean()


@pytest.mark.parametrize("null", [{}, {"peak": 2**0.5}, {"peak": 5}, {"large": 0.1}])
def test_a_look_after_every_trial_keeps_false_verdicts_under_5_percent(null):
    assert sequential(**null)[0] <= 0.05


@pytest.mark.parametrize(
    ("case", "power", "trials"),
    [
        ({"snr": 0.1}, 0.85, 52),
        ({"snr": 0.2}, 0.996, 29),
        ({"snr": 0.5}, 1, 14),
        ({"snr": 0.2, "large": 0.1}, 0.98, 35),
    ],
)
def test_power(case, power, trials):
    found, used = sequential(**case)
    assert found >= power - 3 * np.sqrt(power * (1 - power) / 3000)
    assert used <= trials + 1.5


def test_the_verdict_over_many_channels_keeps_the_rate_that_any_channel_would_lose():
    rng, pooled, anywhere = np.random.default_rng(4), 0, 0
    for _ in range(100):
        channels, verdict = PhaseEvidence(), PooledEvidence()
        for z, neighbours in zip(noise(rng, 60, 64), noise(rng, 60, 64, 6), strict=True):
            channels.add(z, neighbours)
            verdict.add(channels.log_evidence)
        pooled, anywhere = pooled + verdict.decided, anywhere + channels.detected.any()
    assert pooled <= 5 < 50 < anywhere


def test_a_flat_channel_gives_no_number_and_no_verdict():
    times = np.arange(600) / 250
    z, neighbours = coefficients(np.full((1, 600), 76000.1), times, 0, plan_bins([20], 1, 2, 125, []))
    assert not fed(PhaseEvidence(), [z] * 50, [neighbours] * 50).detected.any()
    assert np.isnan(fed(PhaseConcentration(), [z] * 5).value).all()
    assert np.isnan([FRatio().value, T2Circ().value, PhaseConcentration().value, PowerRatio().value]).all()
