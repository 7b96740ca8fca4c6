"""The race model over people: Gondan's (2010) permutation test, and the binomial test of Gondan & Röder (2006)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.race.display import race_table
from rtmsi.analyses.race.fairness import unfairness
from rtmsi.analyses.race.result import RaceRow, race_rows
from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, miller, quantiles_of
from rtmsi.analyses.race.verdicts import race_finding
from rtmsi.analyses.results import fixed_sample_headline, merged, not_in_json
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.verdict import Effect, Finding, Verdict
from rtmsi.arrays import Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Inequality, Pair
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import MUTED, PALETTE, PROBABILITY, RT, Panel, answering, axis, band, figure, line, named, rule
from rtmsi.figures.tables import Table, number, some
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.reasons import Reason
from rtmsi.stats.groups import binomial_test, gondan_test, pointwise_t, t_of_flips
from rtmsi.stats.joint import p_of_levels, tail_levels
from rtmsi.stats.linear import one_sample_t
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.race_excess import cross_validated_excess, excess_at_quantiles
from rtmsi.stats.reaction_times import STEPS, lead_over_bound
from rtmsi.stats.sequential import errors_for_power

_SHOWN_UP_TO = 0.7  # at least, of a distribution


@dataclass(frozen=True)
class Binomial:
    """In each bin."""

    over: Ints
    of: Ints
    p: Floats


_METHOD = (
    "Race inequalities (Miller, 1982) were tested by Gondan's (2010) permutation test at the 5–30% quantiles, with "
    "misses as infinitely slow. Percentiles were estimated after Ulrich et al. (2007)."
)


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


def analyze_people(people: Sequence[Person]) -> GroupResult:
    everyone = _races_of(people)
    having = defaultdict(list)
    for person in people:
        if races := person.of(Races):
            for test in (*races.pairs.values(), *races.further):
                having[test.inequality].append(person)
    rows = [_test(inequality, members) for inequality, members in having.items()]
    by_pair: dict[str, list[RaceRow]] = defaultdict(list)
    each = [row for races in everyone for row in race_rows(races)]
    for race_row in each:
        by_pair[race_row.redundant].append(race_row)
    return GroupResult(
        rows={"race": rows},
        tables=[_table(rows)],
        figures=[*map(_distributions, by_pair.values()), *(_figure(row, row.excess) for row in rows if row.excess)],
        person_figures=_effects(by_pair),
        each_person={"race": each},
        person_tables=[race_table(everyone)],
        findings=[race_finding(inequality, row.verdict) for inequality, row in zip(having, rows, strict=True)],
        methods=[_METHOD] * bool(rows),
    )


def finding_over_people(pair: Pair, people: Sequence[Person]) -> Finding:
    members = [person for person in people if (races := person.of(Races)) and pair in races.pairs]
    return race_finding(miller(pair), _test(miller(pair), members).verdict)


def _races_of(people: Sequence[Person]) -> list[Races]:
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
    everyone = _races_of(people)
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


def _test(inequality: Inequality, people: Sequence[Person]) -> GroupRace:
    verdict = _verdict(inequality, people)
    return GroupRace(
        name=inequality.name,
        inequality=str(inequality),
        n=len(people),
        violated=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        verdict=verdict,
        excess=None if too_few_people(len(people)) else _as_published(inequality, _races_of(people)),
    )


def _table(rows: Sequence[GroupRace]) -> Table:
    cells = []
    for row in rows:
        bins = row.excess.quantiles[row.excess.binomial.p < ALPHA].tolist() if row.excess else []
        cells.append(
            [
                row.name,
                row.inequality,
                str(row.n),
                number(row.excess.t_max if row.excess else None, 2),
                fixed_sample_verdict("violated", row.p, row.reason),
                ", ".join(f"{quantile:.0%}" for quantile in bins) or "none",
            ]
        )
    header = ("Test", "Inequality", "People", "Largest t", "Verdict", "Binomial bins")
    return Table("Race model (Gondan's permutation test)", header, cells, reasons_note(row.reason for row in rows))


def _figure(row: GroupRace, excess: GroupExcess) -> Panel:
    percent = 100 * excess.quantiles
    mean = excess.mean_excess
    error = excess.error
    curve = line(percent, mean, "", PALETTE[0])
    return figure(
        f"Race model · {row.inequality}, mean ± standard error",
        [*band(percent, mean - error, mean + error, "Mean ± standard error", PALETTE[0]), named(curve, "Mean")],
        *fixed_sample_headline("violated", row.p, row.reason),
        shapes=[rule("y", 0)],
        xaxis=axis("Percentile of all RTs (%)", range=[5, 60]),
        yaxis=axis("Violation (probability)", range=[-0.2, max(mean.max() * 1.5, 0.1)]),
    )


def _distributions(everyone: Sequence[RaceRow]) -> Panel:
    """A percentile that misses leave unreached in anyone is left out, since a mean of the rest would be too fast.

    So a few people who miss a great deal would cut off every curve, and they are left out instead.
    """
    reached = STEPS <= _SHOWN_UP_TO
    people = [
        row
        for row in everyone
        if np.isfinite([times[reached] for times in row.percentiles_ms.conditions.values()]).all()
    ]
    people = people if 2 * len(people) > len(everyone) else list(everyone)
    data = []
    for name, hue in zip(people[0].n, PALETTE, strict=False):
        each = [row.percentiles_ms.conditions.get(name, np.full(len(STEPS), np.nan)) for row in people]
        data.append(line(np.mean(each, axis=0), STEPS, name, hue) | {"mode": "lines+markers"})
    bound = np.mean([row.percentiles_ms.bound for row in people], axis=0)
    data.append(line(bound, STEPS, "Miller's bound", MUTED, dash="dash"))
    title = f"RT distributions against the bound · {people[0].redundant}"
    panel = figure(title, data, xaxis=axis(RT), yaxis=axis(PROBABILITY, range=[0, 1]))
    note = f"Each percentile is averaged over {len(people)} people. Misses count as infinitely slow."
    left_out = [row.subject for row in everyone if row.subject not in {shown.subject for shown in people}]
    if left_out:
        note += f" Left out of this figure for their many misses: {some(left_out)}."
    return answering(panel | {"note": note}, f"race:{people[0].redundant}")


def _effects(by_pair: Mapping[str, Sequence[RaceRow]]) -> list[Panel]:
    if not by_pair:
        return []
    gains = {name: {row.subject: row.adjusted_gain_ms for row in rows} for name, rows in by_pair.items()}
    areas = {name: {row.subject: row.violation_area_ms for row in rows} for name, rows in by_pair.items()}
    return [
        people_figure(
            "Redundancy gain",
            gains,
            "Redundancy gain (ms)",
            "Each is half way between the plain and the cross-validated gain. A race alone gives one too.",
        ),
        people_figure("Violation area", areas, "Violation area (ms)", "Noise alone gives an area above 0."),
    ]
