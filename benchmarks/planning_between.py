"""The power that `rtmsi plan` gives between groups and sessions, beside that of simulated studies of behaviour.

People are slow to simulate, so each study draws its people from a pool. Everyone in the pool is simulated as a member
of each group, which keeps the pool's own sampling error out of the effect. No study takes a person twice.
"""

import sys
from dataclasses import replace

import numpy as np

import rtmsi
from rtmsi.analyses import analyze_people, keep_for_group
from rtmsi.analyses.conclusions import conclude_group
from rtmsi.analyses.protocol import Person
from rtmsi.analyses.questions import QUESTIONS
from rtmsi.design.loading.paradigm_file import load_paradigm, with_trials
from rtmsi.design.toml_files import read_toml, shipped
from rtmsi.power.pilots import simulate_answers
from rtmsi.simulate.group import checked_effects, setup_of_run
from rtmsi.simulate.offline import with_all_effects
from rtmsi.simulate.recruitment import PersonSession, recruitment_for
from rtmsi.simulate.setup import EFFECTS, Setup

POOL = 300
STUDIES = 500
_GROUPS = {"group": ["patient", "control"]}
_TRAINING = {"session": [2, 1], "arm": ["trained", "control"]}
_DETECTION = shipped("paradigm")["av-detection"]
_SIMULTANEITY = _DETECTION.parent / "studies" / "simultaneity.toml"

# What is asked, the paradigm, the question, the trials, and the sizes of each group.
CASES = {
    "a width, session × arm": (
        _SIMULTANEITY,
        {"measure": "width", "compare": _TRAINING, "expect": -0.04},
        20,
        (12, 30),
    ),
    "a mean RT between groups": (_DETECTION, {"measure": "rt", "compare": _GROUPS, "expect": 0.05}, 40, (12, 30)),
    "a gain between groups": (_DETECTION, {"measure": "gain", "compare": _GROUPS, "expect": 0.03}, 60, (12, 30)),
}


def _pool(paradigm):
    """Return, for each group, everyone in the pool as its member."""
    recruitment = recruitment_for([paradigm])
    setup = Setup(effects=EFFECTS["realistic"])
    effects = checked_effects(paradigm, recruitment, setup)

    def member(number, factors):
        sessions = {}
        for earlier_runs, session in enumerate(recruitment.sessions):
            run = setup_of_run(setup, effects, PersonSession(factors, session), number, earlier_runs)
            results = simulate_answers(paradigm, with_all_effects(paradigm, run))
            sessions[session] = Person(str(number), {}, keep_for_group(results))
        return replace(sessions[session], factors=factors, sessions=sessions)

    return [[member(1000 + k, cell) for k in range(POOL)] for cell in recruitment.cells]


def _share_concluded(pool, group_size):
    rng = np.random.default_rng(0)
    concluded = 0
    for _ in range(STUDIES):
        drawn = rng.choice(POOL, (len(pool), group_size), replace=False)
        people = [group[k] for group, numbers in zip(pool, drawn, strict=True) for k in numbers]
        concluded += bool(conclude_group(analyze_people(people, [QUESTIONS])).drawn)
    return concluded / STUDIES


def planning_between(words=""):
    for title, (path, question, trials, sizes) in CASES.items():
        if words not in title:
            continue
        tables = read_toml(path) | {"questions": {"effect": question}}
        tables["analysis"] = {key: table for key, table in tables["analysis"].items() if key == "psychometric"}
        rows = rtmsi.plan(tables, trials=trials, people=sizes)["plan"]
        pool = _pool(with_trials(load_paradigm(tables), trials))
        for row in rows:
            measured = f"{row['power']:.0%} for {_share_concluded(pool, row['people']):.0%}"
            what = f"`plan` of {title}, {row['people']} people per group"
            yield what, f"{STUDIES} simulated studies", "Within 10 points", measured


if __name__ == "__main__":
    for line in planning_between(" ".join(sys.argv[1:])):
        print(*line, sep=" | ", flush=True)
