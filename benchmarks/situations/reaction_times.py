"""One person's reaction times."""

import numpy as np

import rtmsi
from benchmarks.made_up import (
    fresh,
    jittered,
    race_rts,
    shuffled,
    write_table,
)
from benchmarks.situations.registry import FIXED_SAMPLE_RACE, VIOLATED, flag, situation


@situation("A race on the bound, 200 trials a condition", [VIOLATED, FIXED_SAMPLE_RACE], 1000)
@situation("AV 20 ms faster than the bound", [VIOLATED, FIXED_SAMPLE_RACE], 200, has_effect=True, gain_ms=20)
@situation(
    "A race on the bound, half of the trials AV, slowing by 60 ms",
    [VIOLATED, FIXED_SAMPLE_RACE],
    1000,
    av=400,
    slowing_ms=60,
)
@situation(
    "A race on the bound, a fifth of the trials AV, with 60 ms of practice",
    [VIOLATED, FIXED_SAMPLE_RACE],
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


@situation("A race in blocks A, V, AV, with 40 ms of practice", [VIOLATED, FIXED_SAMPLE_RACE], 200, size=100, rounds=1)
@situation("A race in blocks of ten", [VIOLATED, FIXED_SAMPLE_RACE], 200, size=10, rounds=10)
def blocked_race(rng, size, rounds):
    return rtmsi.race(write_table([in_blocks(rng, size, rounds)]))


@situation("A race sorted by RT, slowest first", [VIOLATED, FIXED_SAMPLE_RACE], 200)
def sorted_race(rng):
    conditions = shuffled(rng, A=100, V=100, AV=100)
    order = np.argsort(-(rts := race_rts(rng, conditions)))
    return rtmsi.race(write_table([(conditions[order], rts[order])]))


RACE_TESTS = [VIOLATED, FIXED_SAMPLE_RACE]


def write_timed_table(conditions, rts, onsets, soa=0):
    rows = [f"{name},{rt:.2f},{onset:.3f},{soa}" for name, rt, onset in zip(conditions, rts, onsets, strict=True)]
    fresh("table.csv").write_text("\n".join(["condition,rt_ms,onset,soa", *rows]))
    return "table.csv"


@situation("A race on the bound, with like intervals in a random order", RACE_TESTS, 300)
@situation("AV 20 ms faster than that race", RACE_TESTS, 100, True, gain_ms=20)
@situation("A race in which AV waits 0.6 s longer, which speeds it up", RACE_TESTS, 100, wait_s=0.6)
@situation("A race in which AV never follows itself, and slows the next trial", RACE_TESTS, 100, repeats=False)
def timed_race(rng, wait_s=0.0, repeats=True, gain_ms=0):
    conditions = ["A"]
    while len(conditions) < 450:
        conditions.append(rng.choice(["A", "V", "AV"][: 2 if conditions[-1] == "AV" and not repeats else 3]))
    conditions = np.array(conditions)
    waits = rng.uniform(1, 2, len(conditions)) + wait_s * (conditions == "AV")
    rts = race_rts(rng, conditions, gain_ms) - 40 * waits + 40 * (np.roll(conditions, 1) == "AV")
    return rtmsi.race(write_timed_table(conditions, rts, np.cumsum(waits)))


@situation("A race in shuffled triples, in which AV slows the next trial by 4 ms", RACE_TESTS, 300, slowing_ms=4)
@situation("A race in shuffled triples, in which AV slows the next trial by 8 ms", RACE_TESTS, 300, slowing_ms=8)
@situation("AV 20 ms faster than the bound, in shuffled triples", RACE_TESTS, 100, True, gain_ms=20)
def race_in_triples(rng, slowing_ms=0, gain_ms=0):
    """As PsychoPy's loops give them by default. AV then seldom follows itself."""
    conditions = np.concatenate([rng.permutation(["A", "V", "AV"]) for _ in range(150)])
    rts = race_rts(rng, conditions, gain_ms) + slowing_ms * (np.roll(conditions, 1) == "AV")
    return rtmsi.race(write_table([(conditions, rts)]))


@situation("A race in which A leads by 60 ms, and RTs start with V, given `--delay`", RACE_TESTS, 300)
def asynchronous_race(rng):
    conditions = shuffled(rng, A=150, V=150, AV=150)
    alone = rng.normal(300, 40, (2, len(conditions)))
    rts = np.select([conditions == "A", conditions == "V"], alone, np.minimum(alone[0] - 60, alone[1]))
    return rtmsi.race(write_timed_table(conditions, rts, jittered(rng, len(conditions), 1, 2), -60), delays=["A=-60"])


GAIN = flag("`gain`", "questions", "concluded")


@situation("30 people with 20 trials, and A, V and AV equally fast", [GAIN], 100, is_slow=True)
@situation("30 people with 20 trials, V slower by 40 ms, and no gain", [GAIN], 60, is_slow=True, v_ms=40)
@situation("30 people with 20 trials, and a gain of 30 ms", [GAIN], 30, True, True, gain_ms=30)
def gain_in_a_group(rng, v_ms=0, gain_ms=0):
    people = []
    for _ in range(30):
        conditions = shuffled(rng, A=20, V=20, AV=20)
        rts = rng.normal(300, 30) + rng.exponential(100, len(conditions))
        people.append((conditions, rts + v_ms * (conditions == "V") - gain_ms * (conditions == "AV")))
    return rtmsi.group(write_table(people), questions={"gain": {"measure": "gain", "conditions": ["AV"]}})
