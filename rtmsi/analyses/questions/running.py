"""Starts the declared questions' sequential tests, and says when to stop on them."""

import math
from collections.abc import Mapping

from rtmsi.analyses.measures.common.base import DeclaredQuestion, SequentialState, declared_questions
from rtmsi.analyses.measures.common.sequential import QuestionTests
from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.running import RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import some


def _warn_of_missing_channels(question: DeclaredQuestion, setup: RunSetup) -> None:
    region = question.spec.region
    if not region or not setup.layout:
        return
    recorded = {channel.casefold() for channel in setup.layout.names}
    missing = [channel for channel in question.paradigm.regions[region] if channel.casefold() not in recorded]
    if missing:
        message = f"The signal has no {some(missing)}, of the region {region}. Check the names."
        setup.alerts.add("region_incomplete", message, key=f"region {region}", lasts=math.inf)


def start(setup: RunSetup) -> QuestionTests | None:
    questions = declared_questions(setup.plan)
    if not questions:
        return None
    tests = {}
    for question in questions:
        _warn_of_missing_channels(question, setup)
        test = question.measure.start(question, setup)
        if test:
            tests[question.name] = test
    return QuestionTests(tests)


def _may_stop(paradigm: Paradigm, states: Mapping[str, SequentialState]) -> bool:
    """Return whether every question of the stopping rule is settled."""
    rule = paradigm.stopping
    if not rule or not rule.questions:
        return False
    # So much evidence survives Holm's correction, whatever the other questions give.
    alpha = ALPHA / len(paradigm.questions)
    for name in rule.questions:
        state = states.get(name)
        if not state or state.verdict.p is None or not rule.is_met(state.trials, state.verdict.p <= alpha):
            return False
    return True


def interim(totals: Totals) -> InterimVerdicts | None:
    paradigm = totals.plan.design
    if not paradigm or not totals.state(QuestionTests):
        return None
    states = {}
    announcements = []
    for question in declared_questions(totals.plan):
        state = question.measure.sequential_state(question, totals)
        if not state:
            continue
        states[question.name] = state
        if state.decided_at:
            announcements.append(f"{question.name}: answered after {state.decided_at} trials each.")

    headline = f"{len(announcements)} of {len(states)} answered" if states else None
    settled = list(paradigm.conditions) if _may_stop(paradigm, states) else []
    return InterimVerdicts(headline, announcements, settled=settled)
