"""Steady states."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import rtmsi
from benchmarks.made_up import (
    Recording,
    analyze_simulation,
    hump,
    jittered,
    shuffled,
    simulated,
)
from benchmarks.situations.registry import (
    ABSENT,
    ADDITIVE,
    DETECTED,
    NONE,
    Test,
    flag,
    rows_of,
    seed_of,
    situation,
    small_p,
)
from rtmsi.analyses import analyze_files
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.options import Options
from tests.support.making import paradigm


def steady(recording, hz, window=(0, 1), more=(), **options):
    return rtmsi.analyze(recording.write(more=more), frequencies=[hz], window=window, **options)


ONE_LOOK = [
    small_p(f"{name}, one look at one channel", "ssr", field, channel="E0")
    for name, field in (("F ratio", "f_p"), ("T²circ", "t2circ_p"), ("Rayleigh", "rayleigh_p"))
]


@situation(
    "Noise alone, 90 trials", [DETECTED, *ONE_LOOK, flag("F ratio, a look after each trial", "looks", "any", True)], 300
)
def noise_alone(rng):
    result = steady(Recording(rng, jittered(rng, 90, 1.1, 1.6)), 20)
    totals = analyze_files([Path("run.xdf")], Options(frequencies=[20], window=(0, 1), channels=["E0"])).totals
    return result | {
        "looks": {"any": max(step.f_ratio[0, 0] for step in sums_by_condition(totals)["x"].steps[4:]) > 3.885}
    }


@situation("A response of 0.5 µV, 90 trials", [DETECTED], 60, has_effect=True)
def weak_response(rng):
    recording = Recording(rng, jittered(rng, 90, 1.1, 1.6))
    recording.add(lambda t: 0.5 * np.cos(2 * np.pi * 20 * t))
    return steady(recording, 20)


@situation("Onsets on a 0.1 s grid, 20 µV of mains, tested at 43 Hz", [DETECTED], 300, hz=43, window=(0, 1.05))
@situation("Onsets on a 0.1 s grid, 20 µV of mains, tested at 48.5 Hz", [DETECTED], 100, hz=48.5, window=(0, 1))
def mains_on_a_grid(rng, hz, window):
    recording = Recording(rng, np.round(jittered(rng, 60, 1.2, 1.8), 1))
    recording.hum(50, 20)
    return steady(recording, hz, window)


@situation("Onsets on frames, 2 µV from a 59.94 Hz screen, tested at 60 Hz", [DETECTED], 100, hz=60)
@situation(
    "Onsets on frames, 2 µV from a 59.94 Hz screen, tested at 20 Hz with three harmonics", [DETECTED], 100, hz=20
)
def screen_interference(rng, hz):
    recording = Recording(rng, np.round(jittered(rng, 60, 1.2, 1.8) * 59.94) / 59.94 + rng.normal(0, 0.001, 60))
    recording.hum(59.94, 2)
    return steady(recording, hz, harmonics=3 if hz == 20 else 1, mains=50)


@situation("An ERP of any size from 1 to 20 µV, 32 channels, tested at 6 Hz", [DETECTED], 200)
def transient(rng):
    recording, size = Recording(rng, jittered(rng, 90, 1.1, 1.6), 32, 100), np.exp(rng.uniform(0, 3))
    recording.add(lambda t: size * (0.6 * hump(t, 0.35, 0.07) - hump(t, 0.1, 0.02) + 0.7 * hump(t, 0.18, 0.03)))
    return steady(recording, 6)


@situation("Only an ERP with a 5 µV P3, in `av-steady-state`", [DETECTED], 150)
def p3_in_the_window(rng):
    others = dict.fromkeys(["A", "V", "AV-90", "AV-180", "A-target", "V-target", "AV-target"])
    return analyze_simulation(
        paradigm("av-steady-state", conditions=others), replace(ADDITIVE, snr=0), seed_of(rng), 8, 100
    )


@situation("Windows of 2 s that overlap, onsets 0.5, 0.6 or 0.7 s apart", [DETECTED], 300)
def overlapping_windows(rng):
    return steady(Recording(rng, 3 + np.cumsum(rng.choice([0.5, 0.6, 0.7], 150))), 20, (0, 2))


@situation("Each marker sent twice, 1 ms apart", [DETECTED], 300)
def markers_twice(rng):
    recording = Recording(rng, jittered(rng, 60, 1.1, 1.6))
    return steady(recording, 20, more=[(onset + 0.001, "x") for onset in recording.onsets])


@situation("The channel with the most evidence is marked bad midway", [DETECTED], 100)
def marked_bad_midway(rng):
    recording = Recording(rng, jittered(rng, 60, 1.1, 1.6))
    half = Recording(rng, recording.onsets[:30])
    half.values = recording.values[: len(half.times)]
    recording.log = [(recording.onsets[30], "mark_bad", steady(half, 20)["steady_state"][0]["best_channel"])]
    return steady(recording, 20)


ANY_PRESENT = flag("`present`", "steady_state", "present", condition="a")


@situation("Three conditions with no response, while a rhythm at 20 Hz grows", [ANY_PRESENT], 200)
@situation(
    "Three conditions with no response, in blocks, while a rhythm at 20 Hz grows", [ANY_PRESENT], 40, in_blocks=True
)
@situation("A response of 1.5 µV with a new phase on each trial, 30 trials", [ANY_PRESENT], 40, True, uv=1.5)
def loose_phase(rng, uv=0.0, in_blocks=False):
    conditions = np.repeat(["c", "b", "a"], 30) if in_blocks else shuffled(rng, a=30, b=30, c=30)
    recording = Recording(rng, jittered(rng, 90, 1.1, 1.6), 4)
    for onset, name, rhythm in zip(recording.onsets, conditions, np.linspace(0, 0 if uv else 3, 90), strict=True):
        size, phase = rhythm + uv * (name == "a"), rng.uniform(0, 2 * np.pi)
        recording.add(
            lambda t, phase=phase: np.cos(2 * np.pi * 20 * t + phase), [onset], pattern=size * recording.pattern
        )
    return rtmsi.analyze(recording.write(conditions), frequencies=[20], window=(0, 1))


@situation("A response just as large as the smallest that matters", [ABSENT], 200, uv=1.0)
@situation("No response, where 1 µV would matter, 90 trials", [ABSENT], 40, True, uv=0.0)
def near_the_limit(rng, uv):
    recording = Recording(rng, jittered(rng, 90, 1.1, 1.6), 2)
    recording.add(lambda t: uv * np.cos(2 * np.pi * 20 * t))
    return steady(recording, 20, smallest_amplitude=1.0)


@situation("A response under a flat electrode", [ABSENT], 30, fault="flat")
@situation("A response, with the amplifier's inputs shorted", [ABSENT], 30, fault="shorted")
@situation("0.55 µV against a limit of 0.5, with 8 ms of jitter", [ABSENT], 100, fault="jitter")
def falsely_absent(rng, fault):
    recording = Recording(rng, jittered(rng, 150, 1.1, 1.3), 2)
    recording.values *= 0.5
    recording.add(lambda t: 0.55 * np.cos(2 * np.pi * 20 * t), recording.onsets + rng.normal(0, 0.008, 150))
    if fault == "flat":
        recording.values[:, 0] = 0
    if fault == "shorted":
        recording.values = rng.normal(0, 0.5, recording.values.shape)
    return steady(recording, 20, smallest_amplitude=0.5)


MISSED = Test("`amplitude_ci` misses the truth", rows_of("interval"), lambda row: row["missed"])


@situation("Stopping at `detected`, on 0.3 to 3 µV whose size and phase vary", [MISSED], 300)
def stopped_on_evidence(rng):
    recording, uv = Recording(rng, jittered(rng, 80, 1.1, 1.6), 2), 0.3 * 10 ** rng.random()
    for onset in recording.onsets:
        size, phase = uv * rng.gamma(8, 1 / 8), rng.normal(0, 0.4)
        recording.add(
            lambda t, phase=phase: np.cos(2 * np.pi * 20 * t + phase), [onset], pattern=size * recording.pattern
        )
    recording.onsets = recording.onsets[: steady(recording, 20)["steady_state"][0]["detected_at"]]
    low, high = steady(recording, 20)["ssr"][0]["amplitude_ci"]
    return {"interval": {"missed": not low <= uv * np.exp(-(0.4**2) / 2) <= (high or np.inf)}}


SOON = Test("`detected` within 32 trials", rows_of("steady_state"), lambda row: (row["detected_at"] or 99) <= 32)


@situation("One channel at SNR 0.2, 90 trials", [DETECTED, SOON], 300, True, True)
def weak_on_one_channel(rng):
    design = paradigm("assr-40hz", 90, analysis={"steady_state": {"harmonics": 1}})
    path = simulated(design, replace(NONE, snr=0.2), seed_of(rng), 2)
    return rtmsi.analyze(path, channels="Cz", reject=False)
