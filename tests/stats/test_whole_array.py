import numpy as np
import pytest

from rtmsi.stats import ArrayEvidence, VirtualChannels


def trials(seed, count=30, channels=24, size=0.0):
    """Three strong sources of noise that all channels share, and a response on the first four."""
    rng = np.random.default_rng(seed)
    mixing = np.hstack([10 * rng.normal(size=(channels, 3)), np.eye(channels)])
    both = np.einsum("cs,tsfn->tcfn", mixing, rng.normal(size=(count, channels + 3, 1, 14)).view(complex))
    both[:, :4, 0, 0] += size * np.exp(1j)
    return both


def fed(both):
    evidence = ArrayEvidence()
    for trial in both:
        evidence.add(trial[..., 0], trial[..., 1:])
    return evidence


def test_it_finds_what_shared_noise_hides_and_shows_where():
    evidence = fed(trials(0, size=1.5))
    assert evidence.detected
    assert sorted(np.argsort(-evidence.pattern[:, 0])[:4]) == [0, 1, 2, 3]


def test_it_keeps_its_error_rate():
    assert np.mean([fed(trials(seed, channels=12)).detected for seed in range(150)]) <= 0.05


def test_units_do_not_matter():
    both = trials(1, size=1.0)
    in_other_units = both * np.repeat([1, 1e3], 12)[:, None, None]
    assert fed(in_other_units).log_evidence == pytest.approx(fed(both).log_evidence, rel=0.2)


def test_an_average_reference_a_skipped_neighbour_and_channels_that_sit_out_do_no_harm():
    both = trials(2, size=2.0)
    both -= both.mean(axis=1, keepdims=True)
    both[:, 5] = both[10:20, 6] = both[3] = 0
    both[..., 2] = np.nan
    evidence = fed(both)
    assert evidence.detected
    assert evidence.pattern[5, 0] == 0


def test_turning_a_trials_phase_turns_every_virtual_channel_alike():
    both, outputs = trials(3, count=5), []
    for turn in (1, np.exp(2j)):
        virtual = VirtualChannels()
        for trial in both[:-1]:
            virtual.add(trial[..., 0], trial[..., 1:])
        outputs.append(virtual.add(turn * both[-1, ..., 0], turn * both[-1, ..., 1:])[0] / turn)
    np.testing.assert_allclose(*outputs, atol=1e-8)
