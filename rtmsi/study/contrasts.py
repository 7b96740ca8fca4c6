"""ERP contrasts (Gondan & Röder, 2006): the published run-length criterion, and a corrected verdict."""

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.additive import contrast
from rtmsi.stats.resampling import p_over_all, runs
from rtmsi.stats.sequential import ALPHA
from rtmsi.study.common import Row, Work, too_few


def reliable_runs(p: Floats, times: Floats, run_length: float) -> list[tuple[float, float]]:
    """The stretches with p < α that last longer than this."""
    samples = int(run_length / (times[1] - times[0]) + 1e-6)
    return [(float(times[start]), float(times[stop - 1])) for start, stop in runs(p < ALPHA, samples)]


def contrast_tests(work: Work) -> None:
    analysis, store, study = work.plan.analysis, work.store, work.study
    if not (spec := analysis.contrasts):
        return
    inside = within(store.times, spec.window or (min(0.0, analysis.epoch[1] - 0.02), analysis.epoch[1]))
    times, units = store.times[inside], work.layout.units
    for name, weights in work.plan.contrasts.items():
        if not (work.plan.paradigm or name in spec.weights or weights.keys() <= store.trials.keys()):
            continue
        rows: list[Row] = []
        tests = []
        for k, channel in work.channels(f"Contrast {name}"):
            waves = {condition: store.waves(condition, k)[:, inside] for condition in weights}
            reason = too_few({condition: len(trials) for condition, trials in waves.items()})
            row: Row = {"contrast": name, "channel": channel, "significant": False, "p": None, "reason": reason}
            if not reason:
                found = contrast([(weights[condition], trials) for condition, trials in waves.items()])
                peak = int(np.abs(found.test.statistic).argmax())
                row |= {"significant": found.test.significant, "p": found.test.p, "t": found.test.statistic[peak]}
                row |= {"time": times[peak], "value": found.value[peak], "error": found.error[peak], "unit": units[k]}
                row["runs"] = reliable_runs(found.p, times, spec.run_length)
                study.arrays["contrast", name, k] = {"times": times, "value": found.value, "error": found.error}
                tests.append((row, found.test))
            rows.append(row)
        for (row, _), p in zip(tests, p_over_all([test for _, test in tests]) if tests else (), strict=True):
            row["p_all_channels"] = float(p)
        study.add("contrasts", *rows)
