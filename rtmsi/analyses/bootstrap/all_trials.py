"""The five-step bootstrap of Senkowski et al. (2007), with the paper's checks of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from rtmsi.analyses.bootstrap.induced import Induced, induced_of
from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared.requirements import ASYNCHRONY, paired_conditions, too_few_trials
from rtmsi.analyses.shared.wavelets import WindowWavelets, covering, wavelet_problem
from rtmsi.arrays import Complexes, Floats, Ints
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.analysis import BootstrapSettings, TimeFrequencySettings
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.running import RunSetup
from rtmsi.engine.trials.epochs import within
from rtmsi.reasons import Reason
from rtmsi.stats import bootstrap
from rtmsi.stats.order import lateness

_HISTOGRAM_BINS = 40


@dataclass(frozen=True)
class Checks:
    snr: float  # (S + N)/N
    snr_enough: bool
    percentile_with_noise: float | None
    rt_r: float | None  # the correlation of the pair's amplitudes with its RTs
    rt_p: float | None
    observed: float = not_in_json()  # the pair's mean
    histogram: tuple[Ints, Floats] = not_in_json()  # of the draws: counts and edges


@dataclass(frozen=True)
class BootstrapRow:
    redundant: str
    channel: str
    frequency: float
    percentile: float | None
    reason: Reason | None  # why there is none
    checks: Checks | None = merged()


@dataclass(frozen=True)
class BootstrapResult:
    by_pair: dict[str, list[BootstrapRow]]  # a row for each channel
    induced: dict[str, Induced]  # once the run has ended
    lateness: dict[str, list[float]]  # of each pair's conditions, if they came in blocks
    is_main: bool  # the paradigm's question is this one, and not that of wavelets over all bands
    is_intracranial: bool


def start(setup: RunSetup) -> None:
    spec = setup.plan.analysis.bootstrap
    if spec:
        setup.waveforms.keep(paired_conditions(setup.plan.evoking), highest_hz=spec.frequency)


def analyze_pairs(trials: AllTrials) -> BootstrapResult | None:
    spec = trials.plan.analysis.bootstrap
    if not spec:
        return None
    induced = {pair.redundant: induced_of(trials, spec, pair) for pair in trials.pairs if not trials.provisional}
    order = [trial.condition for trial in trials.totals.trials]
    return BootstrapResult(
        by_pair={pair.redundant: _test_pair(trials, spec, pair) for pair in trials.pairs},
        induced={name: found for name, found in induced.items() if found},
        lateness={pair.redundant: lateness(order, pair.conditions) for pair in trials.pairs},
        is_main=not trials.plan.analysis.time_frequency,
        is_intracranial=set(trials.layout.kinds) == {"ieeg"},
    )


def _mirrored(window: tuple[float, float]) -> tuple[float, float]:
    """The same stretch before the stimulus, where there is noise alone."""
    return -window[1], -window[0]


def _test_pair(trials: AllTrials, spec: BootstrapSettings, pair: Pair) -> list[BootstrapRow]:
    waveforms = trials.waveforms
    span = covering(spec.baseline, spec.window, _mirrored(spec.window))
    wavelet = TimeFrequencySettings(
        frequencies=(spec.frequency,) * 2, cycles=spec.cycles, every=max(1 / waveforms.rate, 0.001)
    )
    problem = ASYNCHRONY if any(pair.delays) else wavelet_problem(trials.plan.analysis, waveforms.sfreq, wavelet, span)
    transform = None if problem else WindowWavelets(waveforms, wavelet, span)
    noises = []
    if transform:
        rng = np.random.default_rng(0)
        for name in pair.conditions:
            noises.append(transform(bootstrap.pink_noise(rng, waveforms.count(name) + 1, len(waveforms.times)))[:, 0])

    def row(k: int, channel: str) -> BootstrapRow:
        waves = {name: waveforms.of(name, k) for name in pair.conditions}
        reason = problem or too_few_trials({name: len(kept) for name, kept in waves.items()})
        percentile = None
        checks = None
        if transform and not reason:
            rts = np.array([item.trial.rt for item in waveforms.trials[pair.redundant] if item.valid[k]])
            coefficients = [transform(kept)[:, 0] / float(transform.gains[0]) for kept in waves.values()]
            percentile, checks = _test_channel(spec, transform.times, coefficients, noises, rts)
        return BootstrapRow(pair.redundant, channel, spec.frequency, percentile, reason, checks)

    return list(trials.each_channel(f"Five-step bootstrap of {pair.redundant}", row).values())


def _test_channel(
    spec: BootstrapSettings, times: Floats, coefficients: Sequence[Complexes], noises: Sequence[Complexes], rts: Floats
) -> tuple[float, Checks]:
    """`coefficients` and `noises` are trials × times, of the two single conditions and then of the pair."""
    baseline = within(times, spec.baseline)
    window = within(times, spec.window)
    before = within(times, _mirrored(spec.window))

    def run(first: Complexes, second: Complexes, both: Complexes) -> bootstrap.Bootstrap:
        return bootstrap.five_step_bootstrap(first, second, both, baseline, window, spec.extreme == "max", spec.draws)

    found = run(*coefficients)
    both = coefficients[2]
    snr = bootstrap.signal_to_noise(both, window, before)
    with_noise = None
    if snr >= bootstrap.SNR_FLOOR:
        gain = bootstrap.noise_gain(both, noises[2][: len(both)], window, before)
        with_noise = run(
            *(z + gain * noise[: len(z)] for z, noise in zip(coefficients, noises, strict=True))
        ).percentile
    r, p = _correlation(found.observed, rts)
    histogram = np.histogram(found.samples, _HISTOGRAM_BINS)
    return found.percentile, Checks(snr, snr >= bootstrap.SNR_FLOOR, with_noise, r, p, found.observed.mean(), histogram)


def _correlation(values: Floats, rts: Floats) -> tuple[float | None, float | None]:
    """Pearson's r over the answered trials, and its p."""
    answered = np.isfinite(rts)
    n = int(answered.sum())
    if n < MIN_TRIALS or not np.ptp(rts[answered]):
        return None, None
    r = float(np.corrcoef(values[answered], rts[answered])[0, 1])
    return r, float(special.betainc((n - 2) / 2, 0.5, 1 - r**2))


def rows(results: Results) -> list[BootstrapRow]:
    found = results.tested(BootstrapResult)
    return [row for of_pair in found.by_pair.values() for row in of_pair] if found else []
