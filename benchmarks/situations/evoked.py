"""Evoked and induced responses."""

from dataclasses import replace

import numpy as np
from scipy import signal

import rtmsi
from benchmarks.made_up import (
    Recording,
    command,
    hump,
    jittered,
    shuffled,
    simulated,
)
from benchmarks.situations.registry import (
    ADDITIVE,
    AMPLITUDE,
    ERP,
    NONE,
    PHASE,
    Test,
    erp_contrast,
    flag,
    rows_of,
    seed_of,
    situation,
    small_p,
)
from tests.support.making import paradigm, paradigm_data, write_toml


def detection(rng, trials=60, isi=(1.4, 2.2), blanks=0, channels=4):
    """A, V and AV with early responses that simply add. Gives the recording, the conditions, and the RTs."""
    conditions = shuffled(rng, A=trials, V=trials, AV=trials, O=blanks)
    recording = Recording(rng, jittered(rng, len(conditions), *isi), channels)
    for sense, latency in (("A", 0.1), ("V", 0.13)):
        own = recording.onsets[np.char.find(conditions, sense) >= 0]
        recording.add(lambda t, latency=latency: -5 * hump(t, latency, 0.02), own)
    rts = 0.2 + rng.exponential(0.08, len(conditions)) + 0.04 * (conditions != "AV")
    return recording, conditions, np.where(conditions == "O", np.inf, rts)


def like_av_detection(recording, conditions, rts, **analysis):
    """With that paradigm's filters and windows, and without the tests that no row here reads."""
    blank = {"O": {"stimuli": [], "trials": 400}} if "O" in conditions else {}
    analysis = {"time_frequency": None, "bootstrap": None, "additive": {}, "epoch": [-0.6, 0.8], **analysis}
    design = write_toml("design.toml", paradigm_data("av-detection", conditions=blank, analysis=analysis))
    presses = [(time, "press") for time in recording.onsets + rts if np.isfinite(time)]
    return rtmsi.analyze(recording.write(conditions, presses), paradigm=design, responses="press")


def add_common(recording, conditions, rts):
    recording.add(lambda t: 8 * hump(t, 0.35, 0.07), recording.onsets[conditions != "O"])
    recording.add(lambda t: -8 * hump(t, 0, 0.04), (recording.onsets + rts)[np.isfinite(rts)], (-0.2, 0.2))


NAIVE = erp_contrast("AV − (A + V)")
WHOLE_WINDOW = small_p("The ERP over the whole window", "additive_verdicts", "whole_window_p", measure="erp")


@situation("Additive senses with a P3 and a motor potential", [ERP, AMPLITUDE, PHASE, NAIVE, WHOLE_WINDOW], 150)
@situation(
    "Additive senses with a P3, a motor potential and blank trials",
    [ERP, erp_contrast("(O + AV) − (A + V)"), WHOLE_WINDOW],
    100,
    blanks=60,
)
@situation(
    "A P3, a motor potential, and an interaction of 5 µV at 70 ms", [ERP, NAIVE], 30, has_effect=True, interaction_uv=5
)
def common_activity(rng, blanks=0, interaction_uv=0):
    recording, conditions, rts = detection(rng, blanks=blanks)
    add_common(recording, conditions, rts)
    recording.add(lambda t: interaction_uv * hump(t, 0.07, 0.015), recording.onsets[conditions == "AV"])
    return like_av_detection(recording, conditions, rts)


@situation("Any stimulus lowers alpha by 30%, from its onset", [AMPLITUDE, PHASE], 100)
@situation("Any stimulus lowers alpha by 30%, with blank trials", [AMPLITUDE, PHASE], 100, blanks=100)
def alpha_suppression(rng, blanks=0):
    recording, conditions, rts = detection(rng, 100, blanks=blanks, channels=2)
    alpha = signal.sosfilt(
        signal.butter(2, (8, 12), "bandpass", fs=200, output="sos"), rng.normal(size=len(recording.times))
    )
    for onset in recording.onsets[conditions != "O"]:
        alpha[slice(*np.searchsorted(recording.times, [onset, onset + 0.6]))] *= 0.7
    recording.values += np.outer(12 * alpha / alpha.std(), recording.pattern)
    return like_av_detection(recording, conditions, rts, contrasts=None)


@situation("A wave of expectation of any size up to 15 µV, with short ISIs", [ERP], 150)
def expectation(rng):
    (recording, conditions, rts), size = detection(rng, isi=(0.8, 1.0), channels=8), rng.uniform(0, 15)
    recording.add(lambda t: -size * np.interp(t, [-0.4, 0.15, 0.3], [0, 1, 0]), span=(-0.4, 0.3))
    return like_av_detection(recording, conditions, rts, contrasts=None)


@situation("Responses so large that the limit rejects many AV trials", [ERP], 100)
def rejection_by_response(rng):
    recording, conditions, rts = detection(rng, 100, (0.9, 1.2), channels=2)
    size = rng.uniform(0, 14)
    for sense in "AV":
        recording.add(lambda t: size * hump(t, 0.07, 0.02), recording.onsets[np.char.find(conditions, sense) >= 0])
    reject = {"eeg_uv": 38, "window": [-0.1, 0.15], "z": None}
    return like_av_detection(recording, conditions, rts, contrasts=None, reject=reject)


@situation("Blocks A, V, AV, with responses that habituate", [ERP], 40)
def habituation(rng):
    conditions = np.repeat(["A", "V", "AV"], 60)
    recording = Recording(rng, jittered(rng, 180, 0.8, 1.0), 4)
    for onset, name, size in zip(recording.onsets, conditions, np.linspace(10, 4, 180), strict=True):
        recording.add(lambda t: hump(t, 0.08, 0.02), [onset], pattern=size * len(name) * recording.pattern)
    return rtmsi.analyze(recording.write(conditions))


PUBLISHED_BY_CHANNEL = [
    *(
        flag(f"Mercier's additive model, {name}", "additive", "published_significant", True, measure=measure)
        for name, measure in (("ERP", "erp"), ("power", "amplitude"), ("phase concentration", "phase_concentration"))
    ),
    Test("Five-step bootstrap", rows_of("bootstrap"), lambda row: not 2.5 <= row["percentile"] <= 97.5, True),
    flag("Run-length criterion", "contrasts", "runs", True),
]
AGAINST_BASELINE = [
    flag(f"Against the baseline, {name}", "time_frequency", f"{name.lower()}_points", True, condition="A")
    for name in ("ERP", "phase", "power")
]


@situation("`av-detection` on one channel, with responses that add and nothing else", PUBLISHED_BY_CHANNEL, 60, uv=6)
@situation(
    "`av-detection` on one channel, with no response",
    [*AGAINST_BASELINE, flag("Maximum model, ERP", "additive", "maximum_model", True, measure="erp")],
    60,
    uv=0,
)
def as_published(rng, uv):
    path = simulated(paradigm("av-detection", 80), replace(NONE, evoked_uv=uv), seed_of(rng), 2)
    return rtmsi.analyze(path, channels="Cz")


@situation(
    "`sources` on additive senses",
    [
        flag("Against the sum", "sources.against_sum", "significant"),
        flag("Against pooled trials", "sources", "significant_nodes", True),
    ],
    40,
)
def additive_sources(rng):
    design = paradigm("av-detection", 60, schedule={"isi": [0.9, 1.2], "practice": 0})
    return command("sources", simulated(design, ADDITIVE, seed_of(rng), 20))
