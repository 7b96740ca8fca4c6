"""The running evidence against each race inequality."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rtmsi.analyses.race.fairness import unfairness
from rtmsi.analyses.shared.mean_rts import Gain, redundancy_gain
from rtmsi.analyses.shared.trial_sets import TrialSets
from rtmsi.analyses.verdict import Verdict
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.combinations import Inequality, Pair
from rtmsi.engine.running import Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answer, Answers
from rtmsi.reasons import Cause, Reason
from rtmsi.stats import InequalityEvidence
from rtmsi.stats.order import comes_in_blocks, is_sorted
from rtmsi.stats.race import QUANTILES

_LONGEST_WAIT = 10  # in trials of each condition
SORTED = Reason(
    Cause.SORTED, "the trials are not in the order in which they came, and the sequential test needs that order"
)
IN_BLOCKS = Reason(
    Cause.NOT_INTERLEAVED,
    "the conditions came in blocks or at different times, so practice or tiredness could pass for "
    "a violation. If a table was only sorted by condition afterwards, give --reordered",
)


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
    """The anytime-valid test of one inequality. It takes one trial of each of its conditions at a time."""

    def __init__(self, inequality: Inequality) -> None:
        self.inequality = inequality
        signs = [1] * len(inequality.faster) + [-1] * len(inequality.slower)
        self.evidence = InequalityEvidence(signs, quantiles_of(inequality))
        self.history: list[float] = []  # of the log evidence
        self._shifts = shifts(inequality)
        self._sets: TrialSets[float] = TrialSets(
            self._shifts, longest_queue=None, longest_wait=_LONGEST_WAIT * len(self._shifts)
        )

    def add(self, answer: Answer) -> None:
        if answer.condition not in self._shifts:
            return
        rts = self._sets.add(answer.condition, answer.correct_rt + self._shifts[answer.condition])
        if rts:
            self.evidence.add(*rts)
            self.history.append(float(self.evidence.log_evidence))

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence = copy.copy(self.evidence)
        twin.history = list(self.history)
        return twin


class RaceTests(Running):
    def __init__(self, pairs: Sequence[Pair], further: Sequence[Inequality]) -> None:
        self.pairs = {pair: SequentialTest(miller(pair)) for pair in pairs}
        self.further = [SequentialTest(inequality) for inequality in further]

    def add_answer(self, answers: Answers) -> None:
        for test in (*self.pairs.values(), *self.further):
            test.add(answers.in_order[-1])

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.pairs = {pair: test.frozen() for pair, test in self.pairs.items()}
        twin.further = [test.frozen() for test in self.further]
        return twin


def may_stop_on_violation(plan: AnalysisPlan) -> bool:
    if not plan.paradigm or not (rule := plan.paradigm.stopping):
        return False
    return "violated" in rule.verdicts or any(plan.paradigm.questions[name].names_a_race for name in rule.questions)


def start(setup: RunSetup) -> RaceTests:
    return RaceTests(setup.plan.answered.pairs, setup.plan.answered.inequalities)


@dataclass(frozen=True)
class Races:
    """One person's tests that have a trial in each of their conditions."""

    answers: Answers
    pairs: dict[Pair, SequentialTest]  # of Miller's bound
    further: list[SequentialTest]
    fixed_sample: dict[Pair, Verdict] = field(default_factory=dict)  # once the run has ended
    _unfairness: dict[Inequality, Reason | None] = field(default_factory=dict, repr=False)
    _gains: dict[Pair, Gain | None] = field(default_factory=dict, repr=False)

    def sides(self, inequality: Inequality) -> tuple[list[Floats], list[Floats]]:
        """The RTs of the faster side and of the slower, shifted by any asynchrony."""
        rts = {name: np.array(self.answers.rts[name]) + delay for name, delay in shifts(inequality).items()}
        return [rts[name] for name in inequality.faster], [rts[name] for name in inequality.slower]

    def order_problem(self, inequality: Inequality) -> Reason | None:
        """Return why the order of the trials allows no sequential verdict."""
        names = shifts(inequality)
        if self.answers.reordered or is_sorted(self.answers.rts[name] for name in names):
            return SORTED
        conditions = [answer.condition for answer in self.answers.in_order if answer.condition in names]
        return IN_BLOCKS if comes_in_blocks(conditions) else None

    def unfairness(self, inequality: Inequality) -> Reason | None:
        """Return what the pair met that its parts did not. Only trials in their true, mixed order can tell."""
        if inequality not in self._unfairness:
            can_tell = not self.order_problem(inequality)
            self._unfairness[inequality] = unfairness([self.answers.in_order], inequality) if can_tell else None
        return self._unfairness[inequality]

    def problem(self, inequality: Inequality) -> Reason | None:
        """Return why the sequential verdict is withheld."""
        return self.unfairness(inequality) or self.order_problem(inequality)

    def violated_at(self, test: SequentialTest) -> int | None:
        return int(test.evidence.decided_at) if test.evidence.violated and not self.problem(test.inequality) else None

    def samples(self, pair: Pair) -> tuple[Floats, Floats, Floats]:
        """The two unisensory samples, and the redundant."""
        (redundant,), (first, second) = self.sides(miller(pair))
        return first, second, redundant

    def gain(self, pair: Pair) -> Gain | None:
        """Return the pair's redundancy gain. Its cross-validation is slow, so it is computed only once."""
        if pair not in self._gains:
            self._gains[pair] = redundancy_gain(self.answers, pair)
        return self._gains[pair]


@functools.lru_cache(maxsize=1)  # The JSON, tables and figures then share one person's gains and fairness checks.
def races_of(totals: Totals) -> Races:
    tests = totals.state(RaceTests) or RaceTests((), ())

    def has_begun(test: SequentialTest) -> bool:
        return all(name in totals.answers.rts for name in shifts(test.inequality))

    pairs = {pair: test for pair, test in tests.pairs.items() if has_begun(test)}
    return Races(totals.answers, pairs, list(filter(has_begun, tests.further)))
