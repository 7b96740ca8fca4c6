"""The rows of a plan for one number of trials and people: each question's power after Holm's correction."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtmsi.criteria import ALPHA, MIN_PEOPLE
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.figures.tables import capitalized
from rtmsi.power.question_power import PilotedTest, power_of_question
from rtmsi.power.sizes import most_trials, run_seconds
from rtmsi.power.titles import question_title
from rtmsi.reasons import Cause, Reason
from rtmsi.simulate.setup import Setup

_HOLM_ROUNDS = 3


@dataclass(frozen=True, kw_only=True)
class PowerRow:
    question: str
    title: str  # the question in words
    trials: int  # of the most frequent condition
    conditions_are_equal: bool  # whether all have so many trials
    people: int
    power: float | None
    minutes: float  # of one run, without breaks
    effect: float | None  # that was assumed
    unit: str | None
    reason: Reason | None  # why there is no power
    reason_code: str | None


def _assumed_effect(test: PilotedTest, paradigm: Paradigm, setup: Setup) -> float | None:
    """Return what a declared question expects, or else the simulated participant's effect, if that is known."""
    question = test.findings[0]
    if question.name in paradigm.questions:
        return paradigm.questions[question.name].expect
    if question.evidence == "whole array":  # there, a small effect's estimate is mostly noise
        return setup.effects.interaction_uv if question.kind == "interaction" else None
    return float(np.mean([effect.estimate for effect in test.effects]))


def _first_reason(test: PilotedTest) -> Reason | None:
    for finding in test.findings:
        if finding.verdict.reason:
            return finding.verdict.reason
    return None


def _why_no_power(test: PilotedTest, paradigm: Paradigm, setup: Setup, people: int) -> Reason | None:
    if 1 < people < MIN_PEOPLE:
        return Reason(Cause.GROUP_TOO_SMALL, f"a group takes {MIN_PEOPLE} people")
    reason = _first_reason(test)
    if reason and reason.cause is Cause.NOT_INTERLEAVED and people == 1:  # a group can counterbalance its blocks
        return reason
    if not test.gives_size:
        return reason or Reason(Cause.NO_ESTIMATE, "this question gives no size")
    if _assumed_effect(test, paradigm, setup) is None:
        return Reason(Cause.NO_EXPECT, "say in the question what effect you expect")
    return None


def _holm_powers(
    tests: Mapping[str, list[PilotedTest]], effects: Mapping[str, list[float]], trials: int, people: int
) -> dict[str, float]:
    """Return the power of each question. One that is not in `effects` has none, and still counts in the correction.

    Holm's correction eases as other questions are answered. So α is divided by the expected number of questions that
    are left, which depends on their powers in turn. The first round starts from no power, as Bonferroni does.
    """
    powers = dict.fromkeys(tests, 0.0)
    for _ in range(_HOLM_ROUNDS):
        earlier = dict(powers)
        for name in effects:
            others_left = sum(1 - power for other, power in earlier.items() if other != name)
            alpha = ALPHA / (1 + others_left)
            powers[name] = power_of_question(tests[name], effects[name], trials=trials, people=people, alpha=alpha)
    return powers


def power_rows(design: Paradigm, setup: Setup, tests: Mapping[str, list[PilotedTest]], people: int) -> list[PowerRow]:
    """Return a row for each question, for this design's trials and so many people. `tests` are by question."""
    reasons = {}
    effects = {}  # of each of a question's tests
    for name, of_question in tests.items():
        reason = _why_no_power(of_question[0], design, setup, people)
        if reason:
            reasons[name] = reason
        else:
            effects[name] = [_assumed_effect(test, design, setup) or 0.0 for test in of_question]

    trials = most_trials(design)
    trial_counts = {condition.trials for condition in design.conditions.values()}
    minutes = run_seconds(design) / 60
    powers = _holm_powers(tests, effects, trials, people)
    rows = []
    for name, of_question in tests.items():
        reason = reasons.get(name)
        measured = of_question[0].effects
        row = PowerRow(
            question=name,
            title=capitalized(question_title(of_question[0].findings[0], design)),
            trials=trials,
            conditions_are_equal=len(trial_counts) == 1,
            people=people,
            power=None if reason else round(powers[name], 3),
            minutes=minutes,
            effect=None if reason else effects[name][0],
            unit=measured[0].unit if measured else None,
            reason=reason,
            reason_code=reason.cause.code if reason else None,
        )
        rows.append(row)
    return rows
