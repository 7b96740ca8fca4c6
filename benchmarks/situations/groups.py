"""Tests over people."""

from benchmarks.made_up import (
    command,
    race_rts,
    shuffled,
    simulated,
    write_table,
)
from benchmarks.situations.evoked import add_common, detection
from benchmarks.situations.reaction_times import in_blocks
from benchmarks.situations.registry import ADDITIVE, Test, flag, rows_of, seed_of, situation, small_p
from tests.support.making import paradigm, paradigm_data, write_toml

GROUP_RACE = flag("Gondan's test", "group.race", "violated")
ANY_BIN = Test("Binomial test, any bin", rows_of("group.race"), lambda row: min(row["binomial"]["p"]) < 0.05, True)


@situation("20 people on the bound, 20 trials a condition", [GROUP_RACE, ANY_BIN], 300)
def group_on_the_bound(rng):
    people = [(conditions := shuffled(rng, A=20, V=20, AV=20), race_rts(rng, conditions)) for _ in range(20)]
    return command("group", write_table(people))


@situation("20 people who all do blocks A, V, AV, with practice", [GROUP_RACE], 40)
def group_in_blocks(rng):
    return command("group", write_table([in_blocks(rng, 60) for _ in range(20)]))


GROUP_CONTRAST = flag("AV − (A + V)", "group.erp_verdicts", "significant")


@situation(
    "8 people with a P3 and a motor potential",
    [GROUP_CONTRAST, small_p("Senkowski's χ²", "group.chi_square", "p")],
    200,
    is_slow=True,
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


INDUCED = flag("Induced power", "group.induced", "significant")
STEADY_SUM = flag("`ssr_additive`", "group.ssr_additive", "significant")


@situation(
    "8 people in `av-passive`, `--effect additive`", [GROUP_CONTRAST, INDUCED], 40, is_slow=True, name="av-passive"
)
@situation(
    "8 people in `at-steady-state`, `--effect additive`", [STEADY_SUM], 100, is_slow=True, name="at-steady-state"
)
def additive_group(rng, name):
    design = paradigm(name, 20, analysis={"bootstrap": {"draws": 100}} if name == "av-passive" else {})
    first = seed_of(rng)
    files = [simulated(design, ADDITIVE, first + k, 4, 200, f"sub-{k}.xdf") for k in range(8)]
    return command("group", *files, "--jobs", 1)
