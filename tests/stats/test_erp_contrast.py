import numpy as np
import pytest
from scipy import signal, stats

from rtmsi.simulate.scalp import make_scalp
from rtmsi.stats.erp_contrast import WhitenedTest
from rtmsi.stats.erp_detectable import shapes_within
from rtmsi.stats.erp_filters import BlinkRise, ErpTrials
from rtmsi.stats.resampling import permutation_p, signs, with_identity_flip
from rtmsi.stats.sphere import dipole_maps, directions_on_head
from rtmsi.stats.wild_bootstrap import WeightedSum

TIMES = np.arange(-20, 16) / 100
GAUSSIAN = np.exp(-0.5 * ((TIMES - 0.08) / 0.017) ** 2)


def tested(rng, channels=6, counts=(30, 30, 30), sds=(1, 1, 1), effect=0.0, shape=GAUSSIAN, missing=0.0, likely=None):
    terms = np.repeat(np.arange(3), counts)
    white = rng.standard_t(5, (len(terms), channels + 2, len(TIMES))) * np.array(sds)[terms, None, None]
    mixing = np.hstack([np.eye(channels), np.random.default_rng(0).normal(0, 2, (channels, 2))])
    data = mixing @ signal.lfilter([1], [1, -0.7], white)
    data += 5 * np.where(terms == 0, 2, 1)[:, None, None] * np.roll(GAUSSIAN, 3)  # responses that add
    data[terms == 0] += np.multiply.outer(np.broadcast_to(effect, channels), shape)
    measured = rng.random(data.shape[:2]) >= missing
    data = (data * measured[..., None]).astype(np.float32)
    trials = ErpTrials(
        data=data,
        measured=measured,
        eyes=data[:, :0],
        terms=terms,
        weights=[1, -1, -1],
        times=TIMES,
        units=["µV"] * channels,
        likely_maps=likely,
    )
    return WhitenedTest(trials, (0, 0.15), [np.ones(len(TIMES)), TIMES], flips(len(terms)))


def flips(count):
    return with_identity_flip(signs(999, count, 0))


def p_of(test):
    return permutation_p(test.scores[1:], test.scores[0])


tested.__test__ = False


@pytest.mark.parametrize(
    "case",
    [
        {"channels": 1},
        {"channels": 60, "counts": (10, 10, 10)},
        {"counts": (12, 100, 100), "sds": (2, 1, 1)},
        {"channels": 20, "missing": 0.1},
    ],
    ids=str,
)
def test_p_is_valid_with_no_effect(case):
    p = np.array([p_of(tested(np.random.default_rng(seed), **case)) for seed in range(120)])
    assert (p <= 0.05).sum() <= stats.binom.ppf(0.995, len(p), 0.05)
    assert 0.35 < p.mean() < 0.7


@pytest.mark.parametrize("shape", shapes_within((0, 0.15)), ids=["narrow", "broad"])
def test_what_is_detectable_is_found_four_times_in_five(shape):
    maps = dipole_maps(directions_on_head(make_scalp(24).places))
    size = np.mean(
        [tested(np.random.default_rng(seed), 24, likely=maps).detectable(shape, maps, 0.05) for seed in range(5)]
    )
    found = [
        p_of(tested(np.random.default_rng(seed), 24, effect=size * maps[seed], shape=shape(TIMES), likely=maps)) <= 0.05
        for seed in range(60)
    ]
    assert 0.7 <= np.mean(found) < 0.97


@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_reflex_blink_is_ignored_though_only_its_start_lies_in_the_window(missing):
    rng = np.random.default_rng(0)
    terms = np.repeat(np.arange(3), 100)
    blink = np.linspace(1, 0, 16) ** 2
    mixing = np.hstack([np.eye(16), rng.normal(0, 2, (16, 2))])
    data = mixing @ signal.lfilter([1], [1, -0.7], rng.normal(size=(300, 18, len(TIMES))))
    data[rng.random(300) < 0.3] += np.outer(50 * blink, np.exp(-0.5 * ((TIMES - 0.16) / 0.035) ** 2))
    eyes = data[:, :1] - data.mean(axis=1, keepdims=True)
    measured = rng.random(data.shape[:2]) >= missing
    data *= measured[..., None]
    early = TIMES < 0.075

    def let_through(rise):
        trials = ErpTrials(
            data=data[..., early],
            measured=measured,
            eyes=eyes[..., early],
            terms=terms,
            weights=[1, -1, -1],
            times=TIMES[early],
            units=["µV"] * 16,
            likely_maps=None,
            rise=rise,
        )
        templates = WhitenedTest(trials, (0, 0.07), [np.ones(early.sum())], flips(300)).template_amplitudes()
        return max(np.linalg.norm(forward @ blink) for forward in templates.whiteners.values())

    assert let_through(BlinkRise(data[..., -1:].copy(), eyes[..., -1:])) < 0.1 * let_through(None)


def test_a_weighted_sum_with_equal_precisions_is_welchs_t():
    rng = np.random.default_rng(0)
    a, b = rng.normal(1, 3, 12), rng.normal(0, 1, 40)
    total = WeightedSum([1, -1], np.repeat([0, 1], [12, 40]))
    residuals = total.residuals(np.concatenate([a, b]))
    assert total.value(residuals) / total.error(residuals) == pytest.approx(stats.ttest_ind(a, b, equal_var=False)[0])
