"""One person's race results."""

import itertools
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.race.running import Races, quantiles_of
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.mean_rts import plain_gain_ms
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Floats
from rtmsi.engine.trials.answers import Answers
from rtmsi.reasons import Reason
from rtmsi.stats import race_bounds
from rtmsi.stats.linear import holding_with_both
from rtmsi.stats.race import excess
from rtmsi.stats.reaction_times import STEPS, percentiles, violation_area
from rtmsi.stats.sequential import trials_to_go


@dataclass(frozen=True)
class Percentiles:
    at: Floats
    bound: Floats  # Miller's
    conditions: dict[str, Floats]


@dataclass(frozen=True)
class RaceRow:
    subject: str
    redundant: str
    singles: tuple[str, str]
    n: dict[str, int]
    mean_rt_ms: dict[str, float]
    gain_ms: float  # over the faster single condition
    adjusted_gain_ms: float  # half way between that and the cross-validated gain
    violation_area_ms: float
    switch_cost_ms: dict[str, float]
    percentiles_ms: Percentiles
    max_violation: float
    max_over_independent: float
    max_under_grice: float
    violated: bool
    violated_at: int | None
    log10_evidence: float
    trials_needed: int | None  # of each condition, roughly and at this rate
    p: float | None  # of the one-look test
    significant: bool
    reason: Reason | None  # why either verdict is withheld
    sequential_reason: Reason | None = not_in_json()
    fixed_sample_reason: Reason | None = not_in_json()


@dataclass(frozen=True)
class InequalityRow:
    subject: str
    name: str
    inequality: str
    n: int
    max_violation: float
    violated: bool
    violated_at: int | None
    trials_needed: int | None
    reason: Reason | None  # why that verdict is withheld
    log10_evidence: float


def switch_cost(answers: Answers, condition: str, others: Collection[str]) -> float:
    """The mean RT after a trial of the others, less that after a trial of the same condition."""
    switched = []
    repeated = []
    for before, answer in itertools.pairwise(answers.in_order):
        if answer.condition == condition and answers.is_hit(answer.correct_rt):
            if before.condition == condition:
                repeated.append(answer.rt)
            elif before.condition in others:
                switched.append(answer.rt)
    return float(np.mean(switched) - np.mean(repeated)) if switched and repeated else math.nan


def race_rows(races: Races) -> Iterator[RaceRow]:
    answers = races.answers
    for pair, test in races.pairs.items():
        first, second, redundant = (1000 * rts for rts in races.samples(pair))
        bounds = race_bounds(first, second, redundant)
        means = {name: answers.mean_ms(name) for name in pair.conditions}
        curves = {name: percentiles(ms) for name, ms in zip(pair.conditions, (first, second, redundant), strict=True)}
        gain = races.gain(pair)
        reason = races.problem(test.inequality)
        is_in_order = not races.order_problem(test.inequality)
        look = races.fixed_sample.get(pair, Verdict())
        switch_costs = {name: switch_cost(answers, name, pair.singles) for name in pair.conditions}
        yield RaceRow(
            subject=answers.subject,
            redundant=pair.redundant,
            singles=pair.singles,
            n={name: len(answers.rts[name]) for name in pair.conditions},
            mean_rt_ms=means,
            gain_ms=plain_gain_ms(answers, pair),
            adjusted_gain_ms=1000 * holding_with_both(*gain).estimate if gain else math.nan,
            violation_area_ms=violation_area(first, second, redundant),
            switch_cost_ms={name: 1000 * cost if is_in_order else math.nan for name, cost in switch_costs.items()},
            percentiles_ms=Percentiles(STEPS, percentiles(first, second), curves),
            max_violation=float(np.max(bounds.redundant - bounds.miller, initial=0.0)),
            max_over_independent=float(np.max(bounds.redundant - bounds.independent, initial=0.0)),
            max_under_grice=float(np.max(bounds.grice - bounds.redundant, initial=0.0)),
            violated=races.violated_at(test) is not None,
            violated_at=races.violated_at(test),
            trials_needed=None if reason or test.evidence.violated else trials_to_go(test.history),
            p=look.p,
            significant=look.is_significant,
            reason=reason or look.reason,
            sequential_reason=reason,
            fixed_sample_reason=look.reason,
            log10_evidence=float(test.evidence.log_evidence) / math.log(10),
        )


def inequality_rows(races: Races) -> Iterator[InequalityRow]:
    for test in races.further:
        faster, slower = races.sides(test.inequality)
        pooled = np.sort(np.concatenate([*faster, *slower]))
        early = pooled[: math.ceil(len(pooled) * quantiles_of(test.inequality)[-1])]
        yield InequalityRow(
            subject=races.answers.subject,
            name=test.inequality.name,
            inequality=str(test.inequality),
            n=test.evidence.n,
            max_violation=float(np.max(excess(faster, slower, early[np.isfinite(early)]), initial=0.0)),
            violated=races.violated_at(test) is not None,
            violated_at=races.violated_at(test),
            trials_needed=None if test.evidence.violated else trials_to_go(test.history),
            reason=races.problem(test.inequality),
            log10_evidence=float(test.evidence.log_evidence) / math.log(10),
        )
