"""The race model over people: Gondan's (2010) permutation test, and the binomial test of Gondan & Röder (2006)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import Person
from rtmsi.analyses.race.fairness import unfairness
from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, quantiles_of
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.statistical_tests import GONDAN, GONDAN_CROSS_VALIDATED
from rtmsi.analyses.verdict import Effect, Verdict
from rtmsi.arrays import Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Inequality
from rtmsi.reasons import Reason
from rtmsi.stats.groups import binomial_test, gondan_test, pointwise_t, t_of_flips
from rtmsi.stats.joint import p_of_levels, tail_levels
from rtmsi.stats.linear import one_sample_t
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.race_excess import cross_validated_excess, excess_at_quantiles
from rtmsi.stats.reaction_times import STEPS, lead_over_bound
from rtmsi.stats.sequential import errors_for_power


@dataclass(frozen=True)
class Binomial:
    """The sign test at each quantile."""

    over: Ints  # the people who exceed the bound
    of: Ints  # the people who are not exactly on it
    p: Floats


@dataclass(frozen=True)
class GroupExcess:
    """The excess over the bound as the papers test it, with no cross-validation. It gives no verdict."""

    t_max: float
    published_p: float
    quantiles: Floats
    mean_excess: Floats
    error: Floats  # the standard error of that mean
    binomial: Binomial


@dataclass(frozen=True)
class GroupRace:
    """A group's row for one inequality."""

    name: str
    inequality: str
    n: int
    violated: bool
    p: float | None
    reason: Reason | None
    verdict: Verdict = not_in_json()
    excess: GroupExcess | None = merged()


def races_of_people(people: Sequence[Person]) -> list[Races]:
    everyone = [person.of(Races) for person in people]
    return [races for races in everyone if races]


def _mean_lead(inequality: Inequality, everyone: Sequence[Races]) -> Effect | None:
    """Return the mean of people's leads over Miller's bound."""
    if inequality.name != "Miller":
        return None
    leads = []
    for races in everyone:
        (redundant,), (first, second) = races.sides(inequality)
        lead, _ = lead_over_bound(first, second, redundant, draws=1)  # Its bootstrap error is not needed.
        if np.isfinite(lead):
            leads.append(lead)
    if len(leads) < 2:
        return None
    mean = one_sample_t(leads)
    return Effect(
        estimate=mean.estimate,
        interval=mean.interval,
        unit="s",
        detectable=errors_for_power(ALPHA) * mean.error,
        standardized=mean.effect_size,
    )


def _lateness(races: Races, inequality: Inequality) -> list[float]:
    """Return how late in this person's run each condition came. All are 0 if they were interleaved."""
    order = []
    if races.order_problem(inequality) != SORTED:  # A table that is known to be sorted says nothing of the order.
        order = [answer.condition for answer in races.answers.in_order]
    return lateness(order, [*inequality.faster, *inequality.slower])


def _as_published(inequality: Inequality, everyone: Sequence[Races]) -> GroupExcess:
    tested_quantiles = quantiles_of(inequality)
    # The shape is people × STEPS, and the tested quantiles are the first of those steps.
    excesses = np.array([excess_at_quantiles(*races.sides(inequality), STEPS) for races in everyone])
    t, published_p = gondan_test(excesses[:, : len(tested_quantiles)])
    mean, error, _ = pointwise_t(excesses)
    over, untied, binomial_p = binomial_test(excesses)
    if tested_quantiles != QUANTILES:  # Any race violates this inequality at later quantiles.
        is_tested = max(tested_quantiles) + 1e-9 >= STEPS
        binomial_p = np.where(is_tested, binomial_p, np.nan)
    return GroupExcess(
        t_max=float(t.max()),
        published_p=published_p,
        quantiles=STEPS,
        mean_excess=mean,
        error=error,
        binomial=Binomial(over=over, of=untied, p=binomial_p),
    )


def _design_problem(inequality: Inequality, everyone: Sequence[Races]) -> Reason | None:
    """Return why the order or the timing of the group's trials could pass for a violation."""
    if not is_counterbalanced([_lateness(races, inequality) for races in everyone]):
        return IN_BLOCKS
    # Only trials in their true, mixed order can show whether the race was fair.
    in_mixed_order = [races.answers.in_order for races in everyone if not races.order_problem(inequality)]
    if not in_mixed_order:
        return None
    return unfairness(in_mixed_order, inequality)


def group_verdict(inequality: Inequality, people: Sequence[Person]) -> Verdict:
    """Test people's cross-validated excess over the bound, by its largest t over the quantiles under sign flips."""
    everyone = races_of_people(people)
    reason = too_few_people(len(people)) or _design_problem(inequality, everyone)
    if reason:
        return Verdict(n=len(people), reason=reason)
    quantiles = quantiles_of(inequality)
    excesses = np.array([cross_validated_excess(*races.sides(inequality), quantiles) for races in everyone])
    flips = np.column_stack([person.flips for person in people])  # draws × people
    largest_t = t_of_flips(excesses, flips).max(axis=1)  # The first draw is the observation.
    levels = tail_levels(largest_t)
    published = _as_published(inequality, everyone)
    return Verdict(
        test=GONDAN_CROSS_VALIDATED,
        standard=Verdict(test=GONDAN, statistic=published.t_max, p=published.published_p),
        each_person={person.subject: math.nan for person in people},
        statistic=float(largest_t[0]),
        n=len(people),
        p=p_of_levels(levels),
        effect=_mean_lead(inequality, everyone),
        levels=levels,
    )


def group_race(inequality: Inequality, people: Sequence[Person]) -> GroupRace:
    verdict = group_verdict(inequality, people)
    excess = None
    if not too_few_people(len(people)):
        excess = _as_published(inequality, races_of_people(people))
    return GroupRace(
        name=inequality.name,
        inequality=str(inequality),
        n=len(people),
        violated=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        verdict=verdict,
        excess=excess,
    )
