"""One simulated experiment for each test. A case takes a generator, a noise source and whether to plant an effect."""

import numpy as np
from mne.stats import f_mway_rm
from scipy import stats

from rtmsi.stats import FRatio, InequalityEvidence, Morlet, PhaseConcentration, PhaseEvidence, T2Circ, additive, groups
from rtmsi.stats.baseline import baseline_tests, erp_baseline_p
from rtmsi.stats.bootstrap import five_step_bootstrap
from rtmsi.stats.fourier import coefficients, plan_bins
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.reaction_times import STEPS
from rtmsi.stats.resampling import fdr, runs, sign_flip_test
from rtmsi.stats.sequential import PooledEvidence

SFREQ = 160
DRAWS = 199


class Noise:
    """Epochs with unit variance that do not overlap: of 1/f noise, or of one channel of a real recording."""

    def __init__(self, eeg=None):
        self.eeg = eeg

    def trials(self, simulated, real):
        return simulated if self.eeg is None else real

    def __call__(self, rng, count, length):
        if self.eeg is None:
            spectrum = np.fft.rfft(rng.normal(size=(count, 2 * length)))
            epochs = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[1]).clip(1)))[:, :length]
        else:
            room = self.eeg.shape[1] // count
            starts = rng.permutation(np.arange(count) * room + rng.integers(room - length + 1, size=count))
            epochs = self.eeg[rng.integers(len(self.eeg))][starts[:, None] + np.arange(length)]
        epochs = epochs - epochs.mean(axis=1, keepdims=True)
        return epochs / epochs.std()


def _spectra(rng, noise, count, hz):
    """Coefficients and neighbours, in units of the noise at this frequency."""
    z, near = coefficients(noise(rng, count, SFREQ + 1), np.arange(SFREQ + 1) / SFREQ, 0, plan_bins([hz], 1, 1, 80, []))
    size = np.sqrt(np.mean(np.abs(z) ** 2))
    return z[:, 0] / size, near[:, 0] / size


def steady(verdict, every_trial=False, hz=20):
    def case(rng, noise, effect):
        z, near = _spectra(rng, noise, noise.trials(90, 44), hz)
        made = {"f": FRatio, "t2": T2Circ, "rayleigh": PhaseConcentration, "sequential": PhaseEvidence}[verdict]()
        for k, trial in enumerate(zip(z + effect * 0.2**0.5, near, strict=True), 1):
            made.add(*trial[: 2 if verdict in ("f", "sequential") else 1])
            looks = verdict != "sequential" and k >= (5 if every_trial else len(z))
            if looks and (made.rayleigh_p if verdict == "rayleigh" else made.p) < 0.05:
                return True
        return verdict == "sequential" and bool(made.detected)

    return case


def many_channels(sequential):
    def case(rng, noise, effect):
        z, near = map(np.array, zip(*(_spectra(rng, noise, noise.trials(90, 44), 20) for _ in range(5)), strict=True))
        z += effect * 0.2**0.5
        if not sequential:
            return (
                stats.f.sf(np.mean(np.abs(z.mean(axis=1)) ** 2) / np.mean(np.abs(near.mean(axis=1)) ** 2), 2, 12) < 0.05
            )
        each, pooled = PhaseEvidence(), PooledEvidence()
        for k in range(z.shape[1]):
            each.add(z[:, k], near[:, k])
            pooled.add(each.log_evidence)
        return bool(pooled.decided)

    return case


def complex_additivity(rng, noise, effect):
    a, v, av = _spectra(rng, noise, 3 * noise.trials(90, 15), 20)[0].reshape(3, -1)
    return additive.complex_additivity(a + 1, v + 1j, av + (1 + 1j) * (1 + 0.5 * effect))[1] < 0.05


def _on_the_bound(rng, n, senses, effect):
    """RTs of a race whose channels never finish early together, so that it lies exactly on the bound."""
    shares = rng.random((senses + 1, n)) / ([[1]] * senses + [[senses]])
    return stats.norm.ppf(shares, 300, 50) - np.array([0] * senses + [20 * effect])[:, None]


def _sequential(signs, samples, quantiles=QUANTILES):
    evidence = InequalityEvidence(signs, quantiles)
    for rts in zip(*samples, strict=True):
        evidence.add(*rts)
    return evidence.violated


def miller(rng, _, effect, senses=2):
    return _sequential([-1] * senses + [1], _on_the_bound(rng, 200, senses, effect))


def any_quantile(rng, _, effect):
    a, v, av = _on_the_bound(rng, 200, 2, effect)
    return bool((groups.excess_at_quantiles([av], [a, v], STEPS) > 0).any())


def guessing(rng, _, effect):
    guesses = np.where(rng.random((4, 200)) < 0.1, rng.uniform(0, 250, (4, 200)), np.inf)
    return _sequential([-1, -1, 1, 1], np.minimum(guesses, [*_on_the_bound(rng, 200, 2, effect), np.full(200, np.inf)]))


def trimodal(number, shared=0.0):
    def case(rng, _, effect):
        def race(senses):
            common = shared**0.5 * rng.normal(size=200)
            return 300 + 50 * (common + (1 - shared) ** 0.5 * rng.normal(size=(senses, 200))).min(axis=0)

        if number == 4:
            return _sequential([1, 1, -1, -1], [race(3) - 30 * effect, race(1), race(2), race(2)])
        samples = [race(3) - 30 * effect, *map(race, [1, 1, 1, 2, 2, 2])]
        return _sequential([1, 1, 1, 1, -1, -1, -1], samples, QUANTILES[:3])

    return case


def race_group(binomial):
    def case(rng, _, effect):
        people = [_on_the_bound(rng, 100, 2, effect / 2) for _ in range(20)]
        d = np.array([groups.excess_at_quantiles([av], [a, v], STEPS) for a, v, av in people])
        return (
            bool((groups.binomial_test(d)[2] < 0.05).any())
            if binomial
            else groups.gondan_test(d[:, :6], DRAWS)[1] <= 0.05
        )

    return case


TIMES = np.arange(-96, 80) / SFREQ
AFTER, BEFORE = (TIMES >= 0) & (TIMES <= 0.25), (TIMES >= -0.35) & (TIMES <= -0.15)
BURST = np.exp(-(((TIMES - 0.12) / 0.06) ** 2) / 2) * np.cos(2 * np.pi * 20 * (TIMES - 0.12))
MORLET = Morlet(SFREQ, len(TIMES), np.arange(12, 31, 2))
BETA = Morlet(SFREQ, len(TIMES), [20])


def _conditions(rng, noise, effect, size=0.5):
    """A, V, AV and blank. AV is exactly A + V, or 1.5 times that."""
    a, v, av, o = noise(rng, 4 * noise.trials(100, 13), len(TIMES)).reshape(4, -1, len(TIMES))
    return a + size * BURST, v + size * BURST, av + 2 * size * (1 + 0.5 * effect) * BURST, o


def _measured(waves, measure):
    return [trials[:, AFTER] if measure == "erp" else MORLET(trials)[..., AFTER] for trials in waves]


def noise_matched(measure):
    def case(rng, noise, effect):
        trials = _measured(_conditions(rng, noise, effect), measure)
        return additive.noise_matched_test(*trials, measure, DRAWS, int(rng.integers(2**31))).significant

    return case


def summed_pairs(measure):
    def case(rng, noise, effect):
        return fdr(additive.summed_pairs_p(*_measured(_conditions(rng, noise, effect)[:3], measure), measure)).any()

    return case


def maximum_model(rng, noise, effect):
    a, _, av, o = _conditions(rng, noise, 0)
    return fdr(additive.maximum_model_p(*_measured([a, o, av - 0.5 * BURST * (1 - effect)], "erp"), "erp")[1]).any()


def five_step(rng, noise, effect):
    a, v, av = (BETA(trials)[:, 0] for trials in _conditions(rng, noise, effect)[:3])
    return not 2.5 <= five_step_bootstrap(a, v, av, BEFORE, AFTER, draws=1000).percentile <= 97.5


def against_baseline(measure):
    def case(rng, noise, effect):
        waves = noise(rng, noise.trials(100, 50), len(TIMES)) + 0.5 * effect * BURST
        if measure == "erp":
            return fdr(erp_baseline_p(waves[:, AFTER], waves[:, BEFORE])).any()
        z = MORLET(waves)
        return getattr(baseline_tests(z[..., AFTER], z[..., BEFORE]), measure).any()

    return case


def erp_contrast(run_length):
    def case(rng, noise, effect):
        a, v, av, o = _measured(_conditions(rng, noise, effect), "erp")
        found = additive.contrast([(1, av), (1, o), (-1, a), (-1, v)], DRAWS, int(rng.integers(2**31)))
        return bool(runs(found.p < 0.05, 1)) if run_length else found.test.significant

    return case


def grand_average(run_length):
    def case(rng, noise, effect):
        people = (noise(rng, 20, len(TIMES)) + effect * BURST)[:, AFTER]
        if run_length:
            return bool(runs(groups.paired_t(people)[2] < 0.05, 1))
        return sign_flip_test(people, DRAWS, int(rng.integers(2**31))).significant

    return case


def chi_square(rng, _, effect):
    return groups.percentile_chi_square(100 * stats.norm.cdf(rng.normal(effect, 1, 20))).p < 0.05


def power_comparison(test):
    def case(rng, _, effect):
        db = rng.normal(0, 4, (14, 1, 1)) + rng.normal(0, 2, (14, 4, 6)) + effect * np.array([1.5, 0, 0, 0])[:, None]
        if test == "anova":
            return f_mway_rm(db.mean(axis=2), [4], "A", correction=True)[1] < 0.05
        if test == "wilcoxon":
            return stats.wilcoxon((db[:, 0] - db[:, 1]).mean(axis=1)).pvalue < 0.05
        return stats.ks_2samp(db[:, 0].ravel(), db[:, 1].ravel(), method="asymp").pvalue < 0.05

    return case


# Name, whether it gives a default verdict, whether it runs on EEG, and the case.
CASES = [
    ("Sequential verdict, one channel", True, True, steady("sequential")),
    ("Sequential verdict, at 10 Hz", True, True, steady("sequential", hz=10)),
    ("Sequential verdict, five channels", True, True, many_channels(True)),
    ("Complex additivity", True, True, complex_additivity),
    ("F ratio, one look", False, True, steady("f")),
    ("F ratio, one look, at 10 Hz", False, True, steady("f", hz=10)),
    ("F ratio, a look after each trial", False, True, steady("f", every_trial=True)),
    ("F ratio of a sensor group", False, True, many_channels(False)),
    ("T²circ, one look", False, True, steady("t2")),
    ("Rayleigh, one look", False, True, steady("rayleigh")),
    ("Rayleigh, a look after each trial", False, True, steady("rayleigh", every_trial=True)),
    ("Miller's bound, sequential", True, False, miller),
    ("Corrected for guessing, sequential", True, False, guessing),
    ("Trimodal 2, sequential", True, False, lambda rng, noise, effect: miller(rng, noise, effect, 3)),
    ("Trimodal 4, sequential, correlated senses", True, False, trimodal(4, shared=0.9)),
    ("Trimodal 5, sequential, independent senses", False, False, trimodal(5)),
    ("Trimodal 5, sequential, correlated senses", False, False, trimodal(5, shared=0.9)),
    ("Over Miller's bound at any 5% quantile", False, False, any_quantile),
    *(
        (f"Noise-matched additive test, {m}", True, True, noise_matched(m))
        for m in ("erp", "amplitude", "phase_concentration")
    ),
    *(
        (f"Mercier's additive model, {m}", False, True, summed_pairs(m))
        for m in ("erp", "power", "phase_concentration")
    ),
    ("Five-step bootstrap", False, True, five_step),
    ("Maximum model, erp", False, True, maximum_model),
    *((f"Against the baseline, {m}", False, True, against_baseline(m)) for m in ("erp", "phase", "power")),
    ("ERP contrast, corrected", True, True, erp_contrast(False)),
    ("ERP contrast, run length", False, True, erp_contrast(True)),
    ("Group: Gondan's permutation test", True, False, race_group(False)),
    ("Group: binomial test, any bin", False, False, race_group(True)),
    ("Group: grand average, corrected", True, True, grand_average(False)),
    ("Group: grand average, run length", False, True, grand_average(True)),
    ("Group: χ² on percentiles", False, False, chi_square),
    ("Group: repeated-measures F", False, False, power_comparison("anova")),
    ("Group: Wilcoxon", False, False, power_comparison("wilcoxon")),
    ("Group: Kolmogorov–Smirnov", False, False, power_comparison("ks")),
]


def rate(number, noise, effect, count):
    rng = np.random.default_rng([number, effect])
    return float(np.mean([bool(CASES[number][3](rng, noise, effect)) for _ in range(count)]))
