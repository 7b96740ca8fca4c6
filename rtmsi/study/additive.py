"""The additive model of each pair: the noise-matched verdict, beside the published tests."""

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.combinations import Pair
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import BLANK, additive_wavelets
from rtmsi.stats.additive import Measure, maximum_model_p, noise_matched_test, summed_pairs_p
from rtmsi.stats.resampling import MaxTest, fdr, p_over_all
from rtmsi.stats.sequential import ALPHA
from rtmsi.study.common import ASYNCHRONY, MIN_TRIALS, Row, Transform, Work, too_few

MEASURES: tuple[Measure, ...] = ("erp", "amplitude", "phase_concentration")
_NO_BLANKS = "not yet: too few stimulus-free stretches; lengthen the ISI or add a condition with no stimuli"


def additive_tests(work: Work) -> None:
    for pair in work.pairs if work.plan.analysis.additive else ():
        _pair(work, pair)


def _pair(work: Work, pair: Pair) -> None:
    analysis, store, study = work.plan.analysis, work.store, work.study
    assert analysis.additive
    spec, inside = additive_wavelets(analysis, store.sfreq), within(store.times, analysis.additive.window)
    transform = None if isinstance(spec, str) else Transform(store, spec, analysis.additive.window)
    omitted = work.plan.evoking.blank
    blank = omitted if omitted and len(store.trials.get(omitted, ())) >= MIN_TRIALS else BLANK
    has_blanks = len(store.trials.get(blank, ())) >= MIN_TRIALS
    common = {"redundant": pair.redundant, "provisional": study.provisional}
    common["blanks"] = (blank or "stretches") if has_blanks else None
    results: dict[Measure, list[tuple[Row, MaxTest | None]]] = {measure: [] for measure in MEASURES}
    for k, channel in work.channels(f"Additive model of {pair.redundant}"):
        names = (*pair.singles, pair.redundant)
        waves = [store.waves(name, k) for name in (*names, blank)]
        problem = ASYNCHRONY if any(pair.delays) else too_few(dict(zip(names, map(len, waves), strict=False)))
        matched = has_blanks and len(waves[3]) >= MIN_TRIALS
        if not matched:  # the mean of a waveform is not biased by noise, so the ERP can do without
            waves[3] = np.zeros_like(waves[2])
        z = [transform(trials) for trials in waves] if transform and not problem else []
        for measure in MEASURES:
            row: Row = {**common, "measure": measure, "channel": channel, "significant": False, "p": None}
            reason = problem or (spec if isinstance(spec, str) and measure != "erp" else None)
            test = None
            if not reason:
                a, v, av, o = [trials[:, inside] for trials in waves] if measure == "erp" else z
                published: Measure = "power" if measure == "amplitude" else measure
                mask = fdr(summed_pairs_p(a, v, av, published))
                row |= {"n": min(map(len, waves)), "published_significant": bool(mask.any())}
                if analysis.time_frequency:
                    gap, p = maximum_model_p(a, v, av, published)
                    row["maximum_model"] = _direction(gap[fdr(p)])
                reason = None if matched or measure == "erp" else _NO_BLANKS
                if not reason:
                    test = noise_matched_test(a, v, av, o, measure)
                    wavelet = transform if measure != "erp" else None
                    times = wavelet.times if wavelet else store.times[inside]
                    peak = np.unravel_index(np.abs(test.statistic).argmax(), test.statistic.shape)
                    row |= {"significant": test.significant, "p": test.p, "statistic": test.statistic[peak]}
                    row |= {"time": times[peak[-1]], "frequency": wavelet.frequencies[peak[0]] if wavelet else None}
                    arrays = {"test": test, "times": times, "frequencies": wavelet.frequencies if wavelet else None}
                    study.arrays[measure, pair.redundant, k] = arrays
            results[measure].append((row | {"reason": reason}, test))
    for measure, found in results.items():
        study.add("additive", *(row for row, _ in found))
        study.add("additive_verdicts", _overall(found) | common | {"measure": measure})


def _direction(gaps: Floats) -> str | None:
    return ("above" if gaps[np.abs(gaps).argmax()] > 0 else "below") if len(gaps) else None


def _overall(found: list[tuple[Row, MaxTest | None]]) -> Row:
    """One verdict, corrected over channels as well."""
    published = [row["published_significant"] for row, _ in found if "published_significant" in row]
    counts = {"published_channels": sum(published) if published else None, "channels": len(found)}
    tested = [(row, test) for row, test in found if test]
    if not tested:
        return {"significant": False, "p": None, "reason": found[0][0]["reason"], **counts}
    for (row, _), p in zip(tested, p_over_all([test for _, test in tested]).tolist(), strict=True):
        row["p_all_channels"] = p
    best = max(tested, key=lambda item: item[1].largest)[0]
    where = {key: best[key] for key in ("n", "time", "frequency", "statistic")} | {"best_channel": best["channel"]}
    return {
        "significant": best["p_all_channels"] <= ALPHA,
        "p": best["p_all_channels"],
        "reason": None,
        **where,
        **counts,
    }
