import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, sparse, stats

from rtmsi.simulate.scalp import make_scalp
from rtmsi.stats.clusters import ClusterTest, neighbours_of
from rtmsi.stats.erp_place import place_of_cluster
from rtmsi.stats.erp_sample import ErpSample
from rtmsi.stats.erp_size import held_out_size, training_sets
from rtmsi.stats.groups import t_of_flips
from rtmsi.stats.joint import levels_of_either, p_of_levels, step_down, tail_levels
from rtmsi.stats.resampling import people_sign_flips, permutation_p, signs, with_identity_flip

TIMES = np.arange(40) / 100
PLACES = make_scalp(20).places
NEIGHBOURS = neighbours_of(PLACES, ["µV"] * 20)


def smooth_noise(rng, rows):
    return ndimage.gaussian_filter(rng.normal(size=(rows, 20, len(TIMES))), (0, 1, 2)).astype(np.float32)


def of_people(data):
    return ErpSample(data, np.zeros(len(data), dtype=int), [1.0], TIMES)


@pytest.mark.parametrize("seed", range(3))
def test_the_cluster_test_of_a_group_is_mnes(seed):
    data = smooth_noise(np.random.default_rng(seed), 8) + 0.06 * np.hanning(len(TIMES))
    masses = ClusterTest(of_people(data), with_identity_flip(people_sign_flips(8)), NEIGHBOURS).masses
    adjacency = sparse.coo_array(NEIGHBOURS)
    t, clusters, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
        data.transpose(0, 2, 1), adjacency=adjacency, n_permutations=1000, verbose="error"
    )
    assert masses[0] == pytest.approx(max(abs(t[cluster].sum()) for cluster in clusters), rel=1e-4)
    assert permutation_p(masses[1:], masses[0]) == pytest.approx(p.min(), abs=1 / 128)


def test_neighbours_are_mostly_mnes_and_never_of_two_units():
    scalp = make_scalp(32)
    info = mne.create_info([channel.label for channel in scalp.channels], 100, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(dict(zip(info.ch_names, scalp.places / 1000, strict=True)), coord_frame="head")
    )
    with mne.use_log_level("error"):
        theirs = mne.channels.find_ch_adjacency(info, "eeg")[0].toarray() & ~np.eye(32, dtype=bool)
    ours = neighbours_of(scalp.places, ["µV"] * 32)
    assert (ours & theirs).sum() > 0.85 * (ours | theirs).sum()
    mixed = neighbours_of(np.full((4, 3), np.nan), ["fT", "µV", "fT", "µV"])
    assert np.argwhere(np.triu(mixed)).tolist() == [[0, 2], [1, 3]]


def test_the_cluster_test_of_unequal_conditions_keeps_its_error_rate():
    terms = np.repeat([0, 1], [12, 60])
    p = []
    for seed in range(1000, 1200):
        flips = with_identity_flip(signs(199, len(terms), seed % 16))
        data = smooth_noise(np.random.default_rng(seed), len(terms)) * np.where(terms, 1, 2)[:, None, None] + 5
        masses = ClusterTest(ErpSample(data, terms, [1, -1], TIMES), flips, NEIGHBOURS).masses
        p.append(permutation_p(masses[1:], masses[0]))
    assert 2 <= np.sum(np.array(p) <= 0.05) <= stats.binom.ppf(0.99, 200, 0.05)


def two_sided_levels(values):
    return tail_levels(np.abs(t_of_flips(values, with_identity_flip(people_sign_flips(len(values))))).max(axis=1))


@given(st.integers(0, 10_000), st.integers(6, 9))
def test_levels_leave_a_tests_own_p_as_it_is(seed, people):
    values = np.random.default_rng(seed).normal(0.5, 1, (people, 1))
    exact = stats.permutation_test([values[:, 0]], np.mean, permutation_type="samples", n_resamples=np.inf)
    assert p_of_levels(two_sided_levels(values)) == pytest.approx(exact.pvalue, abs=2 / 2**people)


def corrected(rng, effects, people=8, t_tests=0):
    """Of questions that have two permutation tests each, and of further ones with no effect that have a t-test."""
    levels = [
        levels_of_either([two_sided_levels(rng.normal(effect, 1, (people, 3))) for _ in range(2)]) for effect in effects
    ]
    p_values = [*map(p_of_levels, levels), *rng.random(t_tests)]
    return np.array(step_down(p_values, [*levels, *[None] * t_tests]))


@pytest.mark.parametrize(("effects", "t_tests"), [([0] * 8, 0), ([0] * 3, 4), ([0] * 4 + [5] * 4, 0)])
def test_jointly_corrected_questions_hold_five_per_cent_together(effects, t_tests):
    rng = np.random.default_rng(0)
    is_null = np.equal([*effects, *[0] * t_tests], 0)
    false = sum((corrected(rng, effects, t_tests=t_tests)[is_null] <= 0.05).any() for _ in range(600))
    assert 12 <= false <= stats.binom.ppf(0.99, 600, 0.05)


@pytest.mark.parametrize("people", [7, 8])
def test_a_small_group_can_answer_eight_questions_or_one_of_eight(people):
    rng = np.random.default_rng(0)
    assert (corrected(rng, [4] * 8, people) <= 0.05).all()
    assert np.mean([corrected(rng, [4] + [0] * 7, people)[0] <= 0.05 for _ in range(40)]) > 0.9


@pytest.mark.parametrize("true_size", [0, 0.1])
def test_a_size_at_a_chosen_place_is_not_inflated(true_size):
    sizes = []
    for seed in range(150):
        sample = of_people(smooth_noise(np.random.default_rng(seed), 12) + np.float32(true_size))
        training = training_sets(sample.terms)
        means = zip(*sample.differences_among(training), strict=True)
        places = [place_of_cluster(mean, error, TIMES, NEIGHBOURS) for mean, error in means]
        sizes.append(held_out_size(sample, training, places, ["µV"] * 20))
    assert np.mean([size.place.sign * size.estimate for size in sizes]) == pytest.approx(true_size, abs=0.015)
    assert np.mean([size.place.sign * size.plain_mean for size in sizes]) > true_size + 0.04
    assert np.mean([size.interval[0] < true_size < size.interval[1] for size in sizes]) > 0.9
