"""One person's reaction times."""

import numpy as np

import rtmsi
from benchmarks.made_up import (
    race_rts,
    shuffled,
    write_table,
)
from benchmarks.situations.registry import ONE_LOOK_RACE, VIOLATED, situation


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
