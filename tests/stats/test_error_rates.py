"""Each statistic that gives a verdict, alone and on seeded arrays. A case takes a generator and an effect size."""

import functools

import numpy as np
import pytest
from scipy import stats

from rtmsi.stats import InequalityEvidence, Morlet, additive, contrast, groups
from rtmsi.stats.fourier import coefficients, plan_bins
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.race_excess import cross_validated_excess
from rtmsi.stats.resampling import sign_flip_test

SFREQ = 160
DRAWS = 199
RUNS = 120


def noise(rng, count, length):
    """Epochs of 1/f noise with unit variance."""
    spectrum = np.fft.rfft(rng.normal(size=(count, 2 * length)))
    epochs = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]).clip(1)))[:, :length]
    epochs = epochs - epochs.mean(axis=1, keepdims=True)
    return epochs / epochs.std()


def _spectra(rng, count, hz):
    """Coefficients and neighbours, in units of the noise at this frequency."""
    z, near = coefficients(noise(rng, count, SFREQ + 1), np.arange(SFREQ + 1) / SFREQ, 0, plan_bins([hz], 1, 1, 80, []))
    size = np.sqrt(np.mean(np.abs(z) ** 2))
    return z[:, 0] / size, near[:, 0] / size


def hotelling_additivity(rng, effect):
    a, v, av = _spectra(rng, 3 * 90, 20)[0].reshape(3, -1)
    return additive.hotelling_additivity(a + 1, v + 1j, av + (1 + 1j) * (1 + 0.5 * effect))[1] < 0.05


def _on_the_bound(rng, n, senses, effect):
    """RTs of a race whose channels never finish early together, so that it lies exactly on the bound."""
    shares = rng.random((senses + 1, n)) / ([[1]] * senses + [[senses]])
    return stats.norm.ppf(shares, 300, 50) - np.array([0] * senses + [20 * effect])[:, None]


def _sequential(signs, samples, quantiles=QUANTILES):
    evidence = InequalityEvidence(signs, quantiles)
    for rts in zip(*samples, strict=True):
        evidence.add(*rts)
    return evidence.violated


def miller(rng, effect, senses=2):
    return _sequential([-1] * senses + [1], _on_the_bound(rng, 200, senses, effect))


def guessing(rng, effect):
    guesses = np.where(rng.random((4, 200)) < 0.1, rng.uniform(0, 250, (4, 200)), np.inf)
    return _sequential([-1, -1, 1, 1], np.minimum(guesses, [*_on_the_bound(rng, 200, 2, effect), np.full(200, np.inf)]))


def trimodal(number, shared=0.0):
    def case(rng, effect):
        def race(senses):
            common = shared**0.5 * rng.normal(size=200)
            return 300 + 50 * (common + (1 - shared) ** 0.5 * rng.normal(size=(senses, 200))).min(axis=0)

        if number == 4:
            return _sequential([1, 1, -1, -1], [race(3) - 30 * effect, race(1), race(2), race(2)])
        samples = [race(3) - 30 * effect, *map(race, [1, 1, 1, 2, 2, 2])]
        return _sequential([1, 1, 1, 1, -1, -1, -1], samples, QUANTILES[:3])

    return case


TIMES = np.arange(-96, 80) / SFREQ
AFTER = (TIMES >= 0) & (TIMES <= 0.25)
BURST = np.exp(-(((TIMES - 0.12) / 0.06) ** 2) / 2) * np.cos(2 * np.pi * 20 * (TIMES - 0.12))
MORLET = Morlet(SFREQ, len(TIMES), np.arange(12, 31, 2))


def _conditions(rng, effect, size=0.5):
    """A, V, AV and blank. AV is exactly A + V, or 1.5 times that."""
    a, v, av, o = noise(rng, 4 * 100, len(TIMES)).reshape(4, -1, len(TIMES))
    return a + size * BURST, v + size * BURST, av + 2 * size * (1 + 0.5 * effect) * BURST, o


def _measured(waves, measure):
    return [trials[:, AFTER] if measure == "erp" else MORLET(trials)[..., AFTER] for trials in waves]


def noise_matched(measure):
    def case(rng, effect):
        trials = _measured(_conditions(rng, effect), measure)
        return additive.noise_matched_test(*trials, measure, DRAWS, int(rng.integers(2**31))).significant

    return case


def race_group(rng, effect):
    people = [_on_the_bound(rng, 100, 2, effect / 2) for _ in range(20)]
    return (
        groups.gondan_test([cross_validated_excess([av], [a, v], QUANTILES) for a, v, av in people], DRAWS)[1] <= 0.05
    )


def erp_contrast(rng, effect):
    a, v, av, o = _measured(_conditions(rng, effect), "erp")
    return contrast([(1, av), (1, o), (-1, a), (-1, v)], DRAWS, int(rng.integers(2**31))).test.significant


def grand_average(rng, effect):
    people = (noise(rng, 20, len(TIMES)) + effect * BURST)[:, AFTER]
    return sign_flip_test(people, DRAWS, int(rng.integers(2**31))).significant


CASES = {
    "complex additivity": hotelling_additivity,
    "Miller": miller,
    "guessing": guessing,
    "trimodal 2": functools.partial(miller, senses=3),
    "trimodal 4": trimodal(4, shared=0.9),
    "trimodal 5, independent senses": trimodal(5),
    **{f"noise-matched {measure}": noise_matched(measure) for measure in ("erp", "amplitude", "phase_concentration")},
    "ERP contrast": erp_contrast,
    "Gondan": race_group,
    "grand average": grand_average,
}


@pytest.mark.parametrize("name", CASES)
def test_it_keeps_its_error_rate_and_has_power(name):
    rng = np.random.default_rng(list(name.encode()))
    assert sum(CASES[name](rng, 0) for _ in range(RUNS)) <= stats.binom.ppf(0.999, RUNS, 0.05)  # twelve such checks
    assert np.mean([CASES[name](rng, 1) for _ in range(15)]) > 0.15
