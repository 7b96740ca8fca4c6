"""One person's reaction times."""

import numpy as np

import rtmsi
from benchmarks.made_up import (
    Recording,
    jittered,
    race_rts,
    shuffled,
    write_table,
)
from benchmarks.situations.registry import ONE_LOOK_RACE, VIOLATED, situation, warns


@situation("A race on the bound, 200 trials a condition", [VIOLATED, ONE_LOOK_RACE], 1000)
@situation("AV 20 ms faster than the bound", [VIOLATED, ONE_LOOK_RACE], 200, has_effect=True, gain_ms=20)
@situation(
    "A race on the bound, half of the trials AV, slowing by 60 ms",
    [VIOLATED, ONE_LOOK_RACE],
    1000,
    av=400,
    slowing_ms=60,
)
@situation(
    "A race on the bound, a fifth of the trials AV, with 60 ms of practice",
    [VIOLATED, ONE_LOOK_RACE],
    1000,
    av=100,
    slowing_ms=-60,
)
def mixed_race(rng, gain_ms=0, av=200, slowing_ms=0):
    conditions = shuffled(rng, A=200, V=200, AV=av)
    rts = race_rts(rng, conditions, gain_ms) + np.linspace(0, slowing_ms, len(conditions))
    return rtmsi.race(write_table([(conditions, rts)]))


def in_blocks(rng, size, rounds=1):
    conditions = np.tile(np.repeat(["A", "V", "AV"], size), rounds)
    return conditions, race_rts(rng, conditions) - np.linspace(0, 40, len(conditions))


@situation("A race in blocks A, V, AV, with 40 ms of practice", [VIOLATED, ONE_LOOK_RACE], 200, size=100, rounds=1)
@situation("A race in blocks of ten", [VIOLATED, ONE_LOOK_RACE], 200, size=10, rounds=10)
def blocked_race(rng, size, rounds):
    return rtmsi.race(write_table([in_blocks(rng, size, rounds)]))


@situation("A race sorted by RT, slowest first", [VIOLATED, ONE_LOOK_RACE], 200)
def sorted_race(rng):
    conditions = shuffled(rng, A=100, V=100, AV=100)
    order = np.argsort(-(rts := race_rts(rng, conditions)))
    return rtmsi.race(write_table([(conditions[order], rts[order])]))


UNFAIR = [warns("unequal_foreperiods"), warns("unequal_predecessors")]


@situation("A race with like intervals, in a random order", UNFAIR, 200)
@situation("A race in which AV waits 0.4 s longer", UNFAIR[:1], 30, True, wait_s=0.4)
@situation("A race in which AV never follows itself", UNFAIR[1:], 30, True, repeats=False)
def unfair_race(rng, wait_s=0.0, repeats=True):
    conditions = ["A"]
    while len(conditions) < 240:
        conditions.append(rng.choice(["A", "V", "AV"][: 2 if conditions[-1] == "AV" and not repeats else 3]))
    conditions = np.array(conditions)
    onsets = jittered(rng, 240, 1.0, 2.0) + np.cumsum(wait_s * (conditions == "AV"))
    presses = [(time, "press") for time in onsets + race_rts(rng, conditions) / 1000]
    return rtmsi.analyze(
        Recording(rng, onsets, 1, 50).write(conditions, presses), responses="press", window=(-0.1, 0.04)
    )
