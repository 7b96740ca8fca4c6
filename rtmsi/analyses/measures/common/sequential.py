"""The running state of the declared questions' anytime-valid tests."""

import copy
from collections.abc import Mapping
from typing import Any, Self

from rtmsi.analyses.measures.common.base import DeclaredQuestion, SequentialState
from rtmsi.analyses.measures.common.guards import conditions_by_side
from rtmsi.analyses.shared.trial_order import order_of
from rtmsi.analyses.shared.trial_sets import TrialSets
from rtmsi.analyses.statistical_tests import PAIRED_ANYTIME
from rtmsi.analyses.verdict import Verdict
from rtmsi.engine.running import Cut, Running
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats.order import comes_in_blocks
from rtmsi.stats.sequential import EProcess


class PairedTest(Running):
    """An e-process that takes one trial of each of two sides at a time."""

    evidence: EProcess

    def __init__(self, question: DeclaredQuestion) -> None:
        self.question = question
        self.side_of = {name: side.label for side in question.sides for name in side.conditions}
        self.pairs: TrialSets[Any] = TrialSets([side.label for side in question.sides])

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence = copy.copy(self.evidence)
        return twin


class QuestionTests(Running):
    """Gives every trial to each question's test."""

    def __init__(self, by_question: Mapping[str, Running]) -> None:
        self.by_question = by_question

    def add_answer(self, answers: Answers) -> None:
        for test in self.by_question.values():
            test.add_answer(answers)

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        for test in self.by_question.values():
            test.add_epoch(epoch, cut)

    def frozen(self) -> Self:
        return type(self)({name: test.frozen() for name, test in self.by_question.items()})


def paired_state(question: DeclaredQuestion, totals: Totals) -> SequentialState | None:
    """Return how a question's paired test stands. It is None if there is none, or the sides came in blocks."""
    tests = totals.state(QuestionTests)
    test = tests.by_question.get(question.name) if tests else None
    if not isinstance(test, PairedTest) or comes_in_blocks(order_of(totals, conditions_by_side(question))):
        return None
    evidence = test.evidence
    verdict = Verdict.of_anytime_test(PAIRED_ANYTIME, float(evidence.p), 2 * evidence.n)
    return SequentialState(verdict, evidence.n, int(evidence.decided_at) or None)
