"""The running evidence against each race inequality."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.combinations import Inequality, Pair
from rtmsi.engine.running import Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.stats import InequalityEvidence
from rtmsi.stats.race import QUANTILES


def miller(pair: Pair) -> Inequality:
    return Inequality("Miller", (pair.redundant,), pair.singles, pair.delays)


def quantiles_of(inequality: Inequality) -> tuple[float, ...]:
    """Any race breaks number 5 by the chance that all three senses have finished, which is small only early on."""
    return QUANTILES[:3] if inequality.name == "trimodal 5" else QUANTILES


def shifts(inequality: Inequality) -> dict[str, float]:
    """What is added to each condition's RTs: how late its stimulus comes when it is not alone."""
    delays = inequality.delays or (0.0,) * len(inequality.slower)
    return dict.fromkeys(inequality.faster, 0.0) | dict(zip(inequality.slower, delays, strict=True))


class SequentialTest:
    """Of one inequality. The k-th trials of its conditions form a set."""

    def __init__(self, inequality: Inequality) -> None:
        self.inequality = inequality
        signs = [1] * len(inequality.faster) + [-1] * len(inequality.slower)
        self.evidence = InequalityEvidence(signs, quantiles_of(inequality))
        self.history: list[float] = []  # of the log evidence

    def advance(self, answers: Answers) -> None:
        """Add the next set, if it is complete."""
        k, delays = self.evidence.n, shifts(self.inequality)
        if all(len(answers.rts.get(name, ())) > k for name in delays):
            self.evidence.add(*(answers.rts[name][k] + delay for name, delay in delays.items()))
            self.history.append(float(self.evidence.log_evidence))

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence, twin.history = copy.copy(self.evidence), list(self.history)
        return twin


class RaceTests(Running):
    def __init__(self, pairs: Sequence[Pair], further: Sequence[Inequality]) -> None:
        self.pairs = {pair: SequentialTest(miller(pair)) for pair in pairs}
        self.further = [SequentialTest(inequality) for inequality in further]

    def add_answer(self, answers: Answers) -> None:
        for test in (*self.pairs.values(), *self.further):
            test.advance(answers)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.pairs = {pair: test.frozen() for pair, test in self.pairs.items()}
        twin.further = [test.frozen() for test in self.further]
        return twin


def start(setup: RunSetup) -> RaceTests:
    return RaceTests(setup.plan.answered.pairs, setup.plan.answered.inequalities)


@dataclass(frozen=True)
class Races:
    """One person's tests that have a trial in each of their conditions."""

    answers: Answers
    pairs: dict[Pair, SequentialTest]  # of Miller's bound
    further: list[SequentialTest]

    def sides(self, inequality: Inequality) -> tuple[list[Floats], list[Floats]]:
        """The RTs of the faster side and of the slower, shifted by any asynchrony."""
        rts = {name: np.array(self.answers.rts[name]) + delay for name, delay in shifts(inequality).items()}
        return [rts[name] for name in inequality.faster], [rts[name] for name in inequality.slower]

    def samples(self, pair: Pair) -> tuple[Floats, Floats, Floats]:
        """The two unisensory samples, and the redundant."""
        (redundant,), (first, second) = self.sides(miller(pair))
        return first, second, redundant


def races_of(totals: Totals) -> Races:
    tests = totals.state(RaceTests) or RaceTests((), ())
    pairs = {pair: test for pair, test in tests.pairs.items() if test.evidence.n}
    return Races(totals.answers, pairs, [test for test in tests.further if test.evidence.n])
