"""Each quick way gives what the plain way does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import tfr_array_morlet
from scipy import signal, stats

from rtmsi.analyses import run_tests
from rtmsi.analyses.oscillations.maps import maps_of
from rtmsi.simulate.offline import simulated_chunks
from rtmsi.simulate.setup import Setup
from rtmsi.stats.moving_sd import has_moving_sd_over, largest_moving_sd
from rtmsi.stats.resampling import count_above, fdr, permutation_p, resampling_fdr, signs
from rtmsi.stats.zero_phase import TwoPassFilter
from tests.support.making import fold, paradigm, result

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 700), st.integers(1, 10), st.sampled_from([100, 500, 20000]), st.floats(0.01, 10))
def test_filtering_in_blocks_gives_what_scipy_does(seed, length, order, sfreq, highpass):
    edges = ((highpass, "high"), (40, "low"))
    sections = np.vstack([signal.butter(order, hz, kind, fs=sfreq, output="sos") for hz, kind in edges])
    data = np.random.default_rng(seed).normal(size=(3, length)).cumsum(axis=1)
    expected = signal.sosfiltfilt(sections, data, padlen=min(3 * len(sections), length - 1))
    np.testing.assert_allclose(TwoPassFilter(sections)(data), expected, atol=1e-6 * np.abs(data).max())


@given(seeds, st.floats(0, 5), st.floats(0, 1), st.sampled_from([1, 2]))
def test_dropping_settled_points_changes_no_answer(seed, effect, share, tails):
    rng = np.random.default_rng(seed)
    null, observed = rng.normal(size=(1000, 60)), rng.normal(size=60) + effect * (rng.random(60) < share)
    p = np.minimum(tails * np.min([permutation_p(null, observed), permutation_p(-null, -observed)][:tails], axis=0), 1)

    def reached(some, points):
        return np.array([count_above(sign * null[some, points], sign * observed[points]) for sign in (1, -1)[:tails]])

    expected = stats.false_discovery_control(p) <= 0.05
    assert resampling_fdr(reached, 60, 1000).tolist() == fdr(p).tolist() == expected.tolist()


@given(seeds, st.floats(0.5, 3))
def test_skipping_quiet_channels_misses_no_moving_sd(seed, limit):
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(20, 120)) * rng.random((20, 1)) * 3 * (np.arange(120) < rng.integers(10, 120, (20, 1)))
    assert (has_moving_sd_over(data, 30, limit) == (largest_moving_sd(data, 30) > limit)).all()


def test_fewer_trials_get_the_first_of_the_same_signs():
    assert (signs(999, 300, 1)[:, :17] == signs(999, 17, 1)).all()


@pytest.fixture(scope="module")
def detection():
    return fold(simulated_chunks(paradigm("av-detection", 14), Setup(5, 250)))


def test_the_number_of_threads_changes_no_result(detection):
    one, *others = (result(detection, run_tests(detection.totals, threads=threads)) for threads in (1, 2, 5))
    assert one["additive"]
    assert others == [one, one]


def test_a_channels_maps_are_mnes(detection):
    waveforms, maps = detection.totals.waveforms, maps_of(detection.totals, "AV", 1)
    waves = waveforms.of("AV", 1)
    centred = (waves - waves.mean(axis=1, keepdims=True))[:, None].astype(float)
    both = tfr_array_morlet(centred, waveforms.rate, maps.frequencies, 5, output="avg_power_itc")[0]
    at = np.searchsorted(waveforms.times, maps.times - 1e-6)
    np.testing.assert_allclose(maps.power, both.real[:, at], rtol=0.02)
    np.testing.assert_allclose(maps.phase_concentration, both.imag[:, at], atol=0.02)
