"""What a situation is, and the verdicts that it can be judged by."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmsi.simulate.setup import EFFECTS

NONE, ADDITIVE = EFFECTS["none"], EFFECTS["additive"]
DATA = Path(os.environ.get("RTMSI_DATA", Path(__file__).parents[3] / "shared" / "data"))


class Test(NamedTuple):
    name: str
    rows: Callable  # of the result
    found: Callable  # of a row
    published: bool = False  # or else it is one of rtmsi's verdicts
    withheld: Callable = lambda row: row.get("reason")


class Situation(NamedTuple):
    name: str
    run: Callable  # from a generator to the result
    tests: list[Test]
    runs: int
    has_effect: bool
    needs_data: bool
    is_slow: bool  # only the slow tests then run it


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
PRESENT, ABSENT = flag("`present`", "steady_state", "present"), flag("`absent`", "steady_state", "absent")
FIXED_SAMPLE_RACE = flag("Fixed-sample test", "race", "significant")._replace(withheld=lambda row: row["p"] is None)
ERP, AMPLITUDE, PHASE = map(additive, ("erp", "amplitude", "phase_concentration"))
ANY_CONCLUSION = flag("Any conclusion", "questions", "concluded")
FALSE_CONCLUSION = Test(
    "An interaction or a violation concluded",
    lambda result: [row for row in result["questions"] if row["kind"] != "response"],
    lambda row: row["concluded"],
)
SITUATIONS = []


def situation(title, tests, runs, has_effect=False, is_slow=False, **arguments):
    """Several may stand above one function, and are listed in that order."""
    place = len(SITUATIONS)
    SITUATIONS.append(None)

    def register(run):
        SITUATIONS[place] = Situation(
            title,
            functools.partial(run, **arguments),
            tests,
            runs,
            has_effect,
            run.__module__.endswith("real_data"),
            is_slow,
        )
        return run

    return register


def seed_of(rng):
    return int(rng.integers(2**31))


def outcomes(item, seed):
    """For each of its tests: whether it found an effect in this run, and whether it was withheld."""
    result = item.run(np.random.default_rng([seed, *item.name.encode()]))
    found = []
    for test in item.tests:
        rows = test.rows(result)
        assert rows, f"{item.name}: the result has no row for {test.name}"
        is_found = any(map(test.found, rows))
        found.append((is_found, not is_found and not test.published and all(map(test.withheld, rows))))
    return found
