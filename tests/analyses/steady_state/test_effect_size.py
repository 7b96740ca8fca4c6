import numpy as np
import pytest

import rtmsi
from benchmarks.made_up import Recording, jittered
from tests.support.making import row


@pytest.mark.parametrize("flat_trials", [0, 16])
def test_the_effect_size_is_the_amplitude_over_the_noise_of_the_trials_that_measured_it(flat_trials):
    rng = np.random.default_rng(0)
    recording = Recording(rng, jittered(rng, 80, 2.1, 2.4), channels=8)
    noise_sd = 10
    recording.values[:] = rng.normal(0, noise_sd, recording.values.shape)
    recording.add(lambda t: 3 * np.cos(2 * np.pi * 20 * t), pattern=np.eye(8)[0])
    for onset in recording.onsets[40 : 40 + flat_trials]:
        recording.values[(recording.times > onset - 0.6) & (recording.times < onset + 1.2), 0] = 0

    result = rtmsi.analyze(recording.write(), frequencies=[20], window=(0, 1), harmonics=1)
    channel = row(result, "steady_state")["best_channel"]
    assert row(result, "ssr", channel=channel)["n"] <= row(result, "steady_state")["n"] - flat_trials
    question = row(result, "questions")
    # White noise gives a coefficient over n samples the RMS amplitude 2 SD / √n.
    assert question["estimate"] / question["effect_size"] == pytest.approx(2 * noise_sd / np.sqrt(200), rel=0.06)


def test_what_was_detectable_grows_where_channels_are_excluded_from_trials():
    def detectable(flat_trials):
        rng = np.random.default_rng(0)
        recording = Recording(rng, jittered(rng, 80, 2.1, 2.4), channels=8)
        recording.values[:] = rng.normal(0, 10, recording.values.shape)
        for channel in range(8):  # Each is flat in trials of its own.
            for onset in recording.onsets[10 * channel :][:flat_trials]:
                recording.values[(recording.times > onset - 0.6) & (recording.times < onset + 1.2), channel] = 0
        result = rtmsi.analyze(recording.write(), frequencies=[20], window=(0, 1), harmonics=1)
        counts = [channel["n"] for channel in result["ssr"]]
        return row(result, "questions")["detectable"], np.median(counts)

    (with_all, all_trials), (with_fewer, fewer_trials) = detectable(0), detectable(10)
    assert fewer_trials < 0.92 * all_trials
    assert with_fewer / with_all == pytest.approx(np.sqrt(all_trials / fewer_trials), rel=0.03)
