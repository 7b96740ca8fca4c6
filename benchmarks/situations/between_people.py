"""Questions between groups and sessions. 12 noisy patients with few trials meet 36 quiet controls with many."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.made_up import Recording, command, fresh, hump, jittered, shuffled
from benchmarks.situations.own_questions import TONE, answered, design
from benchmarks.situations.registry import flag, situation, small_p

GROUPS = {"compare": {"group": ["patient", "control"]}}
RESPONDED = {"stimuli": ["tone"], "trials": 10, "respond": True}


class Member(NamedTuple):
    subject: str
    group: str
    age: float
    noise: float  # how much more they vary than a control, from trial to trial and from each other
    trials: int  # of each condition


def members(rng, patients=12, controls=36, trials=(15, 40)):
    """Patients are older too."""
    people = [Member(f"p{k}", "patient", rng.normal(50, 12), 2.5, trials[0]) for k in range(patients)]
    people += [Member(f"c{k}", "control", rng.normal(40, 12), 1.0, trials[1]) for k in range(controls)]
    return people


def write_details(people):
    pd.DataFrame(people)[["subject", "group", "age"]].to_csv(fresh("people.csv"), index=False)
    return "people.csv"


def ask_of_trials(trials, people, paradigm):
    """`trials` is a list of tables."""
    pd.concat(trials).round(2).to_csv(fresh("trials.csv"), index=False)
    return command("group", "trials.csv", "--paradigm", paradigm, "--details", write_details(people))


def in_group(name):
    return answered(name, "group.own_questions")


OF_MEAN_RTS = {
    "adjusted": {"measure": "rt", "conditions": ["near"], **GROUPS, "adjust": ["age"]},
    "age": {"measure": "rt", "conditions": ["far"], "trend": "age"},
    "interaction": {"measure": "rt", "compare": {"place": ["far", "near"], "group": ["patient", "control"]}},
    "training": {"measure": "rt", "compare": {"session": [2, 1], "group": ["patient", "control"]}},
    "design": {"measure": "rt", "anova": ["group", "place"]},
    "first": {"measure": "rt", "compare": {"place": ["far", "near"]}, "where": {"session": 1}},
    "second": {"measure": "rt", "compare": {"place": ["far", "near"]}, "where": {"session": 2}},
    "link": {"correlate": ["first", "second"]},
    "same": {"measure": "rt", "conditions": ["middle"], **GROUPS, "smallest": 0.06},
}
PLACES = ("near", "middle", "far")
ABSENT = flag("`same` is `absent`", "questions", "absent", question="same")
CLASSICAL = small_p("The classical F of group × place", "group.own_anova", "p", term="group:place")
NULL_QUESTIONS = ("adjusted", "age", "interaction", "training", "design:group:place", "link")


@situation(
    "12 noisy people against 36 quiet ones, in mean RTs",
    [*map(in_group, NULL_QUESTIONS), CLASSICAL],
    100,
    is_slow=True,
)
@situation(
    "12 noisy people against 36 quiet ones, who are slower by exactly the `smallest`",
    [ABSENT],
    40,
    is_slow=True,
    slower=60,
)
@situation(
    "12 noisy people against 36 quiet ones, who lose 50 ms more at the far place and after training",
    [*map(in_group, ("interaction", "training", "design:group:place"))],
    20,
    has_effect=True,
    is_slow=True,
    loss=50,
)
def mean_rts(rng, slower=0.0, loss=0.0):
    people = members(rng, trials=(10, 20))
    trials = []
    for person in people:
        is_patient = person.group == "patient"
        usual = 500 + rng.normal(0, 15 * person.noise) + slower * is_patient
        for session in (1, 2):
            places = shuffled(rng, **dict.fromkeys(PLACES, person.trials))
            of_place = {place: usual + rng.normal(0, 8 * person.noise) for place in PLACES}
            of_place["far"] += loss * is_patient
            skewed = 40 * person.noise * (rng.exponential(1, len(places)) - 1)
            rts = np.array([of_place[place] for place in places]) + skewed + loss * is_patient * (session - 1)
            trials.append(
                pd.DataFrame({"subject": person.subject, "session": session, "condition": places, "rt_ms": rts})
            )
    conditions = {place: RESPONDED | {"levels": {"place": place}} for place in PLACES}
    paradigm = design(conditions, OF_MEAN_RTS, response={"window": [0.1, 3]}, factors={"place": list(PLACES)})
    return ask_of_trials(trials, people, paradigm)


@situation(
    "12 noisy people against 36 quiet ones, in one condition",
    [in_group("groups"), small_p("The classical F of group", "group.own_anova", "p")],
    500,
    is_slow=True,
)
@situation("12 noisy people who are 50 ms slower than 36 quiet ones", [in_group("groups")], 40, True, True, slower=50)
def one_condition(rng, slower=0.0):
    people = members(rng, trials=(10, 20))
    trials = []
    for person in people:
        usual = 500 + rng.normal(0, 15 * person.noise) + slower * (person.group == "patient")
        rts = usual + 40 * person.noise * (rng.exponential(1, person.trials) - 1)
        trials.append(pd.DataFrame({"subject": person.subject, "condition": "tone", "rt_ms": rts}))
    questions = {"groups": {"measure": "rt", **GROUPS}, "design": {"measure": "rt", "anova": ["group"]}}
    return ask_of_trials(trials, people, design({"tone": RESPONDED}, questions, response={"window": [0.1, 3]}))


def _ask_of_pairs(rng, question, rts_of):
    people = members(rng)
    trials = []
    for person in people:
        names = shuffled(rng, A=person.trials, V=person.trials, AV=person.trials)
        trials.append(pd.DataFrame({"subject": person.subject, "condition": names, "rt_ms": rts_of(person, names)}))
    stimuli = {"tone": TONE, "disc": {"type": "disc", "duration": 0.05, "size": 2}}
    parts = {"A": ["tone"], "V": ["disc"], "AV": ["tone", "disc"]}
    conditions = {name: RESPONDED | {"stimuli": parts[name]} for name in parts}
    paradigm = design(conditions, {question["measure"]: question | GROUPS}, stimuli, response={"window": [0.1, 3]})
    return ask_of_trials(trials, people, paradigm)


@situation("12 noisy people against 36 quiet ones, all with a gain of 30 ms", [in_group("gain")], 100, is_slow=True)
@situation(
    "12 noisy people against 36 quiet ones, with gains of 110 and 30 ms", [in_group("gain")], 20, True, True, more=80
)
def gains(rng, more=0.0):
    def rts_of(person, names):
        gain = 30 + more * (person.group == "patient")
        return rng.normal(700 - gain * (names == "AV"), 60 * person.noise)

    return _ask_of_pairs(rng, {"measure": "gain"}, rts_of)


@situation("12 noisy people against 36 quiet ones, all on Miller's bound", [in_group("race")], 100, is_slow=True)
@situation(
    "12 noisy people who lead Miller's bound by 60 ms, against 36 on it", [in_group("race")], 20, True, True, lead=60
)
def races(rng, lead=0.0):
    def rts_of(person, names):
        is_pair = names == "AV"
        on_the_bound = stats.norm.ppf(rng.random(len(names)) / np.where(is_pair, 2, 1), 600, 40 * person.noise)
        return on_the_bound - lead * is_pair * (person.group == "patient")

    return _ask_of_pairs(rng, {"measure": "race", "both": "AV", "alone": ["A", "V"]}, rts_of)


OF_THE_SIGNAL = {
    "erp": {"measure": "erp", "window": [0.25, 0.45], **GROUPS},
    "erp-in-region": {"measure": "erp", "window": [0.25, 0.45], "region": "some", **GROUPS},
    "amplitude": {"measure": "amplitude", "region": "some", **GROUPS},
}
ON_THE_SIGNAL = [in_group(name) for name in OF_THE_SIGNAL]


@situation("6 noisy people against 18 quiet ones, in the signal", ON_THE_SIGNAL, 60, is_slow=True)
@situation(
    "6 noisy people against 18 quiet ones, whose responses are twice as large", ON_THE_SIGNAL, 10, True, True, ratio=2
)
def signals(rng, ratio=1.0):
    people = members(rng, 6, 18, trials=(20, 40))
    files = []
    for person in people:
        recording = Recording(rng, jittered(rng, person.trials, 1.05, 1.3), 4, 100)
        recording.values *= person.noise / 2
        size = rng.normal(ratio if person.group == "patient" else 1, 0.1 * person.noise)
        recording.add(lambda t, size=size: size * (8 * hump(t, 0.35, 0.07) + 2 * np.cos(2 * np.pi * 18 * t)))
        files.append(recording.write("tone", name=f"sub-{person.subject}.xdf"))
    stimuli = {"tone": TONE | {"modulation": {"frequency": 18}}}
    conditions = {"tone": {"stimuli": ["tone"], "trials": 10}}
    paradigm = design(conditions, OF_THE_SIGNAL, stimuli, regions={"some": ["E0", "E1", "E2"]})
    return command("group", *files, "--paradigm", paradigm, "--details", write_details(people), "--jobs", 1)
