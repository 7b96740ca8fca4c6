"""The race model over people: Gondan's (2010) permutation test, and the binomial test of Gondan & Röder (2006)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import Person
from rtmsi.analyses.race.fairness import unfairness
from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, quantiles_of
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared.requirements import too_few_people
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
    """In each bin."""

    over: Ints
    of: Ints
    p: Floats


@dataclass(frozen=True)
class GroupExcess:
    """As published."""

    t_max: float
    published_p: float
    quantiles: Floats
    mean_excess: Floats
    error: Floats
    binomial: Binomial


@dataclass(frozen=True)
class GroupRace:
    name: str
    inequality: str
    n: int
    violated: bool
    p: float | None
    reason: Reason | None
    verdict: Verdict = not_in_json()
    excess: GroupExcess | None = merged()


def races_of_people(people: Sequence[Person]) -> list[Races]:
    return [races for person in people if (races := person.of(Races))]


def _mean_lead(inequality: Inequality, everyone: Sequence[Races]) -> Effect | None:
    """Return the mean of people's leads over Miller's bound."""
    if inequality.name != "Miller":
        return None
    leads = []
    for races in everyone:
        (both,), (first, second) = races.sides(inequality)
        lead, _ = lead_over_bound(first, second, both, draws=1)
        if np.isfinite(lead):
            leads.append(lead)
    if len(leads) < 2:
        return None
    mean = one_sample_t(leads)
    return Effect(mean.estimate, mean.interval, "s", errors_for_power(ALPHA) * mean.error, mean.effect_size)


def _block_order(races: Races, inequality: Inequality) -> list[float]:
    """A table that is known to be sorted says nothing of the order."""
    is_known = races.order_problem(inequality) != SORTED
    conditions = [answer.condition for answer in races.answers.in_order] if is_known else []
    return lateness(conditions, [*inequality.faster, *inequality.slower])


def _as_published(inequality: Inequality, everyone: Sequence[Races]) -> GroupExcess:
    quantiles = quantiles_of(inequality)
    excesses = np.array([excess_at_quantiles(*races.sides(inequality), STEPS) for races in everyone])
    t, published_p = gondan_test(excesses[:, : len(quantiles)])
    mean, error, _ = pointwise_t(excesses)
    over, counted, bin_p = binomial_test(excesses)
    if quantiles != QUANTILES:  # any race passes this inequality later on
        bin_p = np.where(max(quantiles) + 1e-9 >= STEPS, bin_p, np.nan)
    return GroupExcess(float(t.max()), published_p, STEPS, mean, error, Binomial(over, counted, bin_p))


def _design_problem(inequality: Inequality, everyone: Sequence[Races]) -> Reason | None:
    if not is_counterbalanced([_block_order(races, inequality) for races in everyone]):
        return IN_BLOCKS
    in_mixed_order = [races.answers.in_order for races in everyone if not races.order_problem(inequality)]
    return unfairness(in_mixed_order, inequality) if in_mixed_order else None


def _verdict(inequality: Inequality, people: Sequence[Person]) -> Verdict:
    everyone = races_of_people(people)
    reason = too_few_people(len(people)) or _design_problem(inequality, everyone)
    if reason:
        return Verdict(n=len(people), reason=reason)
    held_out = np.array(
        [cross_validated_excess(*races.sides(inequality), quantiles_of(inequality)) for races in everyone]
    )
    flips = np.column_stack([person.flips for person in people])
    largest_t = t_of_flips(held_out, flips).max(axis=1)  # of each draw. The first is the observation
    levels = tail_levels(largest_t)
    return Verdict(
        test="Gondan's permutation test",
        statistic=float(largest_t[0]),
        n=len(people),
        p=p_of_levels(levels),
        effect=_mean_lead(inequality, everyone),
        levels=levels,
    )


def group_race(inequality: Inequality, people: Sequence[Person]) -> GroupRace:
    verdict = _verdict(inequality, people)
    return GroupRace(
        name=inequality.name,
        inequality=str(inequality),
        n=len(people),
        violated=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        verdict=verdict,
        excess=None if too_few_people(len(people)) else _as_published(inequality, races_of_people(people)),
    )
