"""Each condition against its baseline (Mercier et al., 2013), and the five-step bootstrap (Senkowski et al., 2007)."""

import numpy as np
from scipy import special

from rtmsi.arrays import Floats
from rtmsi.design.analysis import TimeFrequency
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import BLANK, map_problem, shortfall
from rtmsi.stats.additive import average, features
from rtmsi.stats.baseline import baseline_tests, erp_baseline_p
from rtmsi.stats.bootstrap import SNR_FLOOR, five_step_bootstrap, noise_gain, pink_noise, signal_to_noise
from rtmsi.stats.resampling import fdr
from rtmsi.study.common import ASYNCHRONY, Row, Transform, Work, too_few

_ERP_BASELINE = (-0.1, 0.0)


def time_frequency_tests(work: Work) -> None:
    store, study = work.store, work.study
    if not (spec := work.plan.analysis.time_frequency):
        return
    problem = map_problem(work.plan.analysis, store.sfreq)
    after, before = (None if problem else Transform(store, spec, window) for window in (spec.window, spec.baseline))
    for condition in dict.fromkeys([*work.plan.conditions, *sorted(store.trials.keys() - {BLANK})]):
        for k, channel in work.channels(f"Time and frequency of {condition}"):
            waves = store.waves(condition, k)
            reason = problem or too_few({condition: len(waves)})
            row: Row = {"condition": condition, "channel": channel, "n": len(waves), "label": None, "reason": reason}
            if after and before and not reason:
                z = after(waves)
                tests = baseline_tests(z, before(waves))
                late, early = (waves[:, within(store.times, w)] for w in (spec.window, _ERP_BASELINE))
                erp = erp_baseline_p(late, early)
                concentration = average(features(z, "phase_concentration"))
                hz, time = np.unravel_index(concentration.argmax(), concentration.shape)
                row |= {"label": tests.label, "phase_concentration": concentration[hz, time]}
                row |= {"frequency": after.frequencies[hz], "time": after.times[time]}
                row |= {
                    "erp_points": fdr(erp).sum(),
                    "phase_points": tests.phase.sum(),
                    "power_points": tests.power.sum(),
                }
                study.arrays["baseline", condition, k] = {"tests": tests, "times": after.times}
            study.add("time_frequency", row)


def _correlation(values: Floats, rts: Floats) -> Row:
    answered = np.isfinite(rts)
    if (n := int(answered.sum())) < 10 or not np.ptp(rts[answered]):
        return {"rt_r": None, "rt_p": None}
    r = float(np.corrcoef(values[answered], rts[answered])[0, 1])
    return {"rt_r": r, "rt_p": special.betainc((n - 2) / 2, 0.5, 1 - r**2)}


def bootstrap_tests(work: Work) -> None:
    analysis, store, study = work.plan.analysis, work.store, work.study
    if not (spec := analysis.bootstrap):
        return
    windows = (spec.baseline, spec.window, (-spec.window[1], -spec.window[0]))
    problem = shortfall(analysis, store.sfreq, spec.frequency, spec.frequency, spec.cycles, *windows)
    wavelet = TimeFrequency(frequencies=(spec.frequency,) * 2, cycles=spec.cycles, every=max(1 / store.rate, 0.001))
    transform = None if problem else Transform(store, wavelet, (min(w[0] for w in windows), max(w[1] for w in windows)))
    draws, largest = spec.draws, spec.extreme == "max"
    for pair in work.pairs:
        names = (*pair.singles, pair.redundant)
        counts = [len(store.trials.get(name, ())) for name in names]
        rng = np.random.default_rng(0)
        noises = [transform(pink_noise(rng, n + 1, len(store.times)))[:, 0] for n in counts] if transform else []
        for k, channel in work.channels(f"Five-step bootstrap of {pair.redundant}"):
            waves = [store.waves(name, k) for name in names]
            reason = (
                ASYNCHRONY if any(pair.delays) else problem or too_few(dict(zip(names, map(len, waves), strict=True)))
            )
            row: Row = {"redundant": pair.redundant, "channel": channel, "frequency": spec.frequency}
            row |= {"percentile": None, "reason": reason}
            if transform and not reason:
                a, v, av = (transform(trials)[:, 0] for trials in waves)
                baseline, window, mirror = (within(transform.times, w) for w in windows)
                found, snr = (
                    five_step_bootstrap(a, v, av, baseline, window, largest, draws),
                    signal_to_noise(av, window, mirror),
                )
                row |= {
                    "percentile": found.percentile,
                    "snr": snr,
                    "snr_enough": snr >= SNR_FLOOR,
                    "percentile_with_noise": None,
                }
                if snr >= SNR_FLOOR:
                    gain = noise_gain(av, noises[2][: len(av)], window, mirror)
                    a, v, av = (z + gain * noise[: len(z)] for z, noise in zip((a, v, av), noises, strict=True))
                    row["percentile_with_noise"] = five_step_bootstrap(
                        a, v, av, baseline, window, largest, draws
                    ).percentile
                rts = np.array([item.trial.rt for item in store.trials[pair.redundant] if item.valid[k]])
                row |= _correlation(found.observed, rts)
                histogram = np.histogram(found.samples, 40)
                study.arrays["bootstrap", pair.redundant, k] = {
                    "histogram": histogram,
                    "observed": found.observed.mean(),
                }
            study.add("bootstrap", row)
