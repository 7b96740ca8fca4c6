"""Situations with a known truth, each run through the whole product: a file goes in, and the JSON result comes out."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

import rtmsi
from benchmarks.made_up import (
    Recording,
    analyze_simulation,
    command,
    hump,
    jittered,
    race_rts,
    shuffled,
    simulated,
    write_table,
)
from rtmsi.analyses import analyze_files
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.design.options import Options
from rtmsi.design.toml_files import shipped
from rtmsi.simulate.setup import EFFECTS
from tests.support.making import paradigm, paradigm_data, write_toml

NONE, ADDITIVE, TYPICAL = (EFFECTS[name] for name in ("none", "additive", "typical"))


class Test(NamedTuple):
    name: str
    rows: Callable  # of the result
    found: Callable  # of a row
    published: bool = False  # or else it is one of rtmsi's verdicts


class Situation(NamedTuple):
    name: str
    run: Callable  # from a generator to the result
    tests: list[Test]
    runs: int
    has_effect: bool = False


def rows_of(key, **wanted):
    def rows(result):
        for part in key.split("."):
            result = result[part]
        return [row for row in (result if isinstance(result, list) else [result]) if wanted.items() <= row.items()]

    return rows


def flag(name, key, field, published=False, **wanted):
    return Test(name, rows_of(key, **wanted), lambda row: row.get(field), published)


def small_p(name, key, field, published=True, **wanted):
    return Test(name, rows_of(key, **wanted), lambda row: (row.get(field) or 1) <= 0.05, published)


def additive(measure):
    return flag(
        f"Additive {measure.replace('erp', 'ERP').replace('_', ' ')}",
        "additive_verdicts",
        "significant",
        measure=measure,
    )


def erp_contrast(name, key="contrasts"):
    return small_p(name, key, "p_all_channels", published=False, contrast=name)


DETECTED = flag("`detected`", "steady_state", "detected")
VIOLATED = flag("`violated`", "race", "violated")
ERP, AMPLITUDE, PHASE = map(additive, ("erp", "amplitude", "phase_concentration"))
ANY_CONCLUSION = flag("Any conclusion", "questions", "concluded")
FALSE_CONCLUSION = Test(
    "An interaction or a violation concluded",
    lambda result: [row for row in result["questions"] if row["kind"] != "response"],
    lambda row: row["concluded"],
)
SITUATIONS = []


def situation(title, tests, runs, has_effect=False, **arguments):
    """Several may stand above one function, and are listed in that order."""
    place = len(SITUATIONS)
    SITUATIONS.append(None)

    def register(run):
        SITUATIONS[place] = Situation(title, functools.partial(run, **arguments), tests, runs, has_effect)
        return run

    return register


def seed_of(rng):
    return int(rng.integers(2**31))


# Steady states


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
@situation("The same, tested at 48.5 Hz", [DETECTED], 100, hz=48.5, window=(0, 1))
def mains_on_a_grid(rng, hz, window):
    recording = Recording(rng, np.round(jittered(rng, 60, 1.2, 1.8), 1))
    recording.hum(50, 20)
    return steady(recording, hz, window)


@situation("Onsets on frames, 2 µV from a 59.94 Hz screen, tested at 60 Hz", [DETECTED], 100, hz=60)
@situation("The same, tested at 20 Hz with three harmonics", [DETECTED], 100, hz=20)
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


# Reaction times


@situation("A race on the bound, 200 trials a condition", [VIOLATED], 1000)
@situation("AV 20 ms faster than the bound", [VIOLATED], 200, has_effect=True, gain_ms=20)
@situation("A race on the bound, half of the trials AV, slowing by 60 ms", [VIOLATED], 1000, av=400, slowing_ms=60)
@situation("The same with a fifth of the trials AV, and 60 ms of practice", [VIOLATED], 1000, av=100, slowing_ms=-60)
def mixed_race(rng, gain_ms=0, av=200, slowing_ms=0):
    conditions = shuffled(rng, A=200, V=200, AV=av)
    rts = race_rts(rng, conditions, gain_ms) + np.linspace(0, slowing_ms, len(conditions))
    return rtmsi.race(write_table([(conditions, rts)]))


def in_blocks(rng, size, rounds=1):
    conditions = np.tile(np.repeat(["A", "V", "AV"], size), rounds)
    return conditions, race_rts(rng, conditions) - np.linspace(0, 40, len(conditions))


@situation("A race in blocks A, V, AV, with 40 ms of practice", [VIOLATED], 200, size=100, rounds=1)
@situation("The same in blocks of ten", [VIOLATED], 200, size=10, rounds=10)
def blocked_race(rng, size, rounds):
    return rtmsi.race(write_table([in_blocks(rng, size, rounds)]))


@situation("A race sorted by RT, slowest first", [VIOLATED], 200)
def sorted_race(rng):
    conditions = shuffled(rng, A=100, V=100, AV=100)
    order = np.argsort(-(rts := race_rts(rng, conditions)))
    return rtmsi.race(write_table([(conditions[order], rts[order])]))


# Evoked and induced responses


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
@situation("The same with blank trials", [ERP, erp_contrast("(O + AV) − (A + V)"), WHOLE_WINDOW], 100, blanks=60)
@situation("The same with an interaction of 5 µV at 70 ms", [ERP, NAIVE], 30, has_effect=True, interaction_uv=5)
def common_activity(rng, blanks=0, interaction_uv=0):
    recording, conditions, rts = detection(rng, blanks=blanks)
    add_common(recording, conditions, rts)
    recording.add(lambda t: interaction_uv * hump(t, 0.07, 0.015), recording.onsets[conditions == "AV"])
    return like_av_detection(recording, conditions, rts)


@situation("Any stimulus lowers alpha by 30%, from its onset", [AMPLITUDE, PHASE], 100)
@situation("The same with blank trials", [AMPLITUDE, PHASE], 100, blanks=100)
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
    "The same with no response",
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


# Groups

GROUP_RACE = flag("Gondan's test", "group.race", "violated")
ANY_BIN = Test("Binomial test, any bin", rows_of("group.race"), lambda row: min(row["binomial"]["p"]) < 0.05, True)


@situation("20 people on the bound, 20 trials a condition", [GROUP_RACE, ANY_BIN], 300)
def group_on_the_bound(rng):
    people = [(conditions := shuffled(rng, A=20, V=20, AV=20), race_rts(rng, conditions)) for _ in range(20)]
    return command("group", write_table(people))


@situation("20 people who all do blocks A, V, AV, with practice", [GROUP_RACE], 40)
def group_in_blocks(rng):
    return command("group", write_table([in_blocks(rng, 60) for _ in range(20)]))


GROUP_CONTRAST = erp_contrast("AV − (A + V)", "group.grand_averages")


@situation(
    "8 people with a P3 and a motor potential", [GROUP_CONTRAST, small_p("Senkowski's χ²", "group.chi_square", "p")], 40
)
def group_common_activity(rng):
    files = []
    for person in range(8):
        recording, conditions, rts = detection(rng, 30, (0.9, 1.3), channels=1)
        add_common(recording, conditions, rts)
        presses = [(time, "press") for time in recording.onsets + rts]
        files.append(recording.write(conditions, presses, f"sub-{person}.xdf"))
    design = paradigm_data("av-detection", analysis={"time_frequency": None, "additive": None, "epoch": [-0.6, 0.6]})
    return command("group", *files, "--paradigm", write_toml("design.toml", design), "--response", "press", "--jobs", 1)


# The shipped paradigms, on rtmsi's own simulator


def shipped_paradigm(rng, name, effect):
    # With fewer trials where the paradigm has thousands, and without tests that no conclusion rests on.
    trials = {"av-detection": 60, "at-detection": 30, "avt-oddball": 30, "av-steady-state": 24}.get(name)
    design = paradigm(name, trials, analysis={"time_frequency": None, "bootstrap": None})
    return analyze_simulation(design, EFFECTS[effect], seed_of(rng), 4, 125 if "steady" not in name else 100)


for _name in shipped("paradigm"):
    situation(f"`{_name}`, `--effect none`", [ANY_CONCLUSION], 60, name=_name, effect="none")(shipped_paradigm)
for _name in (
    "tour",
    "av-detection",
    "av-passive",
    "at-detection",
    "avt-oddball",
    "av-steady-state",
    "at-steady-state",
):
    situation(f"`{_name}`, `--effect additive`", [FALSE_CONCLUSION], 60, name=_name, effect="additive")(
        shipped_paradigm
    )


def outcomes(item, seed):
    """For each of its tests: whether it found an effect in this run, and whether it was withheld."""
    result = item.run(np.random.default_rng([seed, *item.name.encode()]))
    found = []
    for test in item.tests:
        rows = test.rows(result)
        assert rows, f"{item.name}: the result has no row for {test.name}"
        is_found = any(map(test.found, rows))
        found.append((is_found, not is_found and not test.published and all(row.get("reason") for row in rows)))
    return found
