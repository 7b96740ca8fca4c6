import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import tfr_array_morlet
from scipy import signal, stats

from rtmsi.stats import Morlet, TimeFrequency, baseline_tests, contrast, five_step_bootstrap
from rtmsi.stats.bootstrap import pair_extremes, pink_noise
from rtmsi.stats.cleaning import laplacian_neighbours
from rtmsi.stats.downsampling import resampler
from rtmsi.stats.groups import binomial_test, gondan_test, percentile_chi_square
from rtmsi.stats.moving_sd import largest_moving_sd
from rtmsi.stats.ranks import rank_sum_z
from rtmsi.stats.resampling import fdr, runs, sign_flip_test
from rtmsi.stats.time_shift_pca import TimeShiftPca


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("sfreq", "decim", "cycles"), [(1000, 10, 5), (256, 3, 7), (160, 1, 3), (500, 25, 5)])
def test_wavelets_phase_concentration_and_power_match_mne(rng, sfreq, decim, cycles):
    epochs, hz = rng.normal(size=(6, 2, round(2.5 * sfreq) + 1)), np.arange(6.0, 51, 4)
    z, maps = Morlet(sfreq, epochs.shape[2], hz, cycles, decim)(epochs), TimeFrequency()
    for trial in z:
        maps.add(trial)
    for ours, output in ((z, "complex"), (maps.power, "avg_power"), (maps.phase_concentration, "itc")):
        theirs = tfr_array_morlet(epochs, sfreq, hz, cycles, decim=decim, output=output)
        assert np.abs(ours - theirs).max() < (2e-3 if output == "itc" else 1e-4) * np.abs(theirs).max()


def test_the_bootstrap_matches_summing_epochs_and_transforming_each_sum(rng):
    times = np.arange(-125, 125) / 250
    a, v, av = (rng.normal(size=(n, len(times))) for n in (7, 9, 8))
    baseline, window = (times >= -0.3) & (times <= -0.1), (times >= 0.08) & (times <= 0.17)

    def literal(epochs):
        size = np.abs(tfr_array_morlet(epochs[:, None], 250, [20.0], 5)[:, 0, 0])
        return (size - size[:, baseline].mean(axis=1, keepdims=True))[:, window].max(axis=1)

    sums, z = literal((a[:, None] + v).reshape(63, -1)), [Morlet(250, len(times), [20])(x)[:, 0] for x in (a, v, av)]
    np.testing.assert_allclose(pair_extremes(*z[:2], baseline, window).ravel(), sums, atol=2e-3)
    expected = 100 * np.mean(rng.choice(sums, (10_000, 8)).mean(axis=1) < literal(av).mean())
    assert five_step_bootstrap(*z, baseline, window).percentile == pytest.approx(expected, abs=2)


@pytest.mark.parametrize("label", ["phase reset", "evoked power"])
def test_a_planted_phase_reset_is_told_from_evoked_power(rng, label):
    times = np.arange(-250, 140) / 200
    phases = rng.uniform(-np.pi, np.pi, (120, 1))
    # After the stimulus the rhythm slides to a common phase, or keeps its own and gains a locked wave.
    reset = np.clip(times / 0.05, 0, 1) * (label == "phase reset")
    waves = np.cos(2 * np.pi * 10 * times + phases * (1 - reset)) + 2 * pink_noise(rng, 120, len(times))
    waves += (label == "evoked power") * (times > 0) * np.cos(2 * np.pi * 10 * times)
    z = Morlet(200, len(times), np.arange(6, 31, 2), decim=2)(waves)
    tests = baseline_tests(
        z[..., (times[::2] >= 0) & (times[::2] <= 0.3)], z[..., (times[::2] > -0.84) & (times[::2] < -0.42)]
    )
    assert tests.label == label
    assert tests.phase[2, -1]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_fdr_is_benjamini_and_hochbergs_step_up(p):
    passing = [value for k, value in enumerate(sorted(p), 1) if value * len(p) / k <= 0.05]
    assert fdr(p).sum() == sum(value <= max(passing, default=-1) for value in p)


@pytest.mark.parametrize("decimals", [0, 9])
def test_rank_sums_match_scipy_with_and_without_ties(rng, decimals):
    values = rng.normal(size=(300, 90)).round(decimals).astype(np.float32)
    values[0] = 0
    np.testing.assert_allclose(
        rank_sum_z(values, 30), stats.ranksums(values[:, :30], values[:, 30:], axis=1).statistic, atol=1e-6
    )


def test_t_tests_permutations_and_counts_match_scipy(rng):
    x, y = rng.normal(0.4, 1, (12, 5)), rng.normal(0, 2, (30, 5))
    np.testing.assert_allclose(contrast([(1, x), (-1, y)]).p, stats.ttest_ind(x, y, equal_var=False).pvalue)
    np.testing.assert_allclose(sign_flip_test(x).statistic, stats.ttest_1samp(x, 0).statistic, rtol=1e-4)

    def largest_t(rows, axis):
        return stats.ttest_1samp(np.sign(rows)[..., None] * x, 0, axis=-2).statistic.max(axis=-1)

    exact = stats.permutation_test([np.ones(12)], largest_t, permutation_type="samples", alternative="greater")
    assert gondan_test(x)[1] == pytest.approx(exact.pvalue, abs=0.01)
    over, _, p = binomial_test(x)
    assert p == pytest.approx([stats.binomtest(k, 12, alternative="greater").pvalue for k in over])
    found = percentile_chi_square([1] * 4 + [50] * 35 + [99])
    assert (found.chi2, found.p) == pytest.approx(tuple(stats.chisquare([4, 35, 1], [1, 38, 1])))
    assert runs([1, 1, 0, 1, 1, 1], longer_than=2) == [(3, 6)]


def test_time_shift_pca_removes_a_delayed_filtered_field_and_keeps_the_response(rng):
    response, pca = np.sin(np.arange(3000) / 20), TimeShiftPca(10)
    for _ in range(5):
        references = rng.normal(size=(3, 3000))
        field = 20 * signal.lfilter([0, 0, 0, 1, 0.5, -0.3], 1, [[1, -2, 0.5]] @ references)
        cleaned = pca.clean(response + field, references)
    assert np.std((cleaned - response)[0, 20:-20]) < 0.005 * field.std()


def test_small_helpers(rng):
    assert [laplacian_neighbours(*contact) for contact in ((10, 8), (8, 8), (3, 1))] == [
        [2, 9, 11, 18],
        [7, 16],
        [2, 4],
    ]
    data = rng.normal(size=(2, 300))
    windows = np.lib.stride_tricks.sliding_window_view(data, 50, axis=1)
    np.testing.assert_allclose(largest_moving_sd(data, 50), windows.std(axis=2).max(axis=1))
    fast, slow = np.arange(1000) / 1000, np.arange(200) / 200
    waves = np.sin(2 * np.pi * np.outer([50, 160], fast)) @ resampler(fast, slow)
    np.testing.assert_allclose(waves[:, 10:-10], [np.sin(2 * np.pi * 50 * slow[10:-10]), np.zeros(180)], atol=0.005)
