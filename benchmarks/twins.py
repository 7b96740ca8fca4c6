"""Functions that SciPy has too. Each stays only while it is clearly faster on arrays of the size that it gets."""

import subprocess
import sys

import numpy as np
from scipy import signal, special, stats

from benchmarks.measuring import in_turns, seconds, spread
from rtmsi.cores import reuse_freed_memory
from rtmsi.stats.groups import mean_with_interval, pointwise_t
from rtmsi.stats.lines import theil_sen
from rtmsi.stats.psychometric import wilson_interval
from rtmsi.stats.resampling import fdr
from rtmsi.stats.sequential import log_mean
from rtmsi.stats.zero_phase import TwoPassFilter


def _repeated(work, times):
    return lambda: [work() for _ in range(times)]


def twins(_):
    reuse_freed_memory()
    rng = np.random.default_rng(0)
    p, evidence, people = rng.random((45, 31)), rng.normal(size=(64, 4, 4)), rng.normal(size=(20, 100))
    times, offsets = list(range(16)), rng.normal(size=16).tolist()
    sections = np.vstack([signal.butter(6, hz, kind, fs=500, output="sos") for hz, kind in ((2, "high"), (50, "low"))])
    epoch, two_pass = rng.normal(size=(1750, 64)).astype(np.float32).T, TwoPassFilter(sections)
    pairs = {
        "Filtering an epoch of 64 channels": (
            "signal.sosfiltfilt",
            lambda: two_pass(epoch),
            lambda: signal.sosfiltfilt(sections, epoch, padlen=18),
        ),
        "FDR over a map": (
            "stats.false_discovery_control",
            lambda: fdr(p),
            lambda: stats.false_discovery_control(p, axis=None) <= 0.05,
        ),
        "The mean of e-values": (
            "special.logsumexp",
            lambda: log_mean(evidence, -1),
            lambda: special.logsumexp(evidence, -1),
        ),
        "A line through 16 clock offsets": (
            "stats.theilslopes",
            lambda: theil_sen(times, offsets),
            lambda: stats.theilslopes(offsets, times),
        ),
        "Paired t at 100 times": (
            "stats.ttest_1samp",
            lambda: pointwise_t(people),
            lambda: stats.ttest_1samp(people, 0),
        ),
        "The interval of a mean": (
            "stats.ttest_1samp",
            lambda: mean_with_interval(offsets),
            lambda: stats.ttest_1samp(offsets, 0).confidence_interval(),
        ),
        "The interval of a share": (
            "stats.binomtest",
            lambda: wilson_interval(7, 20),
            lambda: stats.binomtest(7, 20).proportion_ci(method="wilson"),
        ),
    }
    for work, (peer, ours, theirs) in pairs.items():
        yield work, f"SciPy `{peer}`", "Faster", spread(in_turns(_repeated(ours, 30), _repeated(theirs, 30), 7))

    def loading(module):
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    more = [seconds(loading("scipy.stats")) - seconds(loading("scipy.special")) for _ in range(5)]
    yield "Time that a command saves by not loading `scipy.stats`", "", "", spread(more, " s", 2)
