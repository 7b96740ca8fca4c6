"""The race model over people: Gondan's (2010) permutation test, and the binomial test of Gondan & Röder (2006)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.race.display import race_table
from rtmsi.analyses.race.result import question, race_rows
from rtmsi.analyses.race.running import IN_BLOCKS, SORTED, Races, quantiles_of
from rtmsi.analyses.requirements import too_few_people
from rtmsi.analyses.results import merged
from rtmsi.arrays import Floats, Ints
from rtmsi.design.combinations import Inequality
from rtmsi.figures.plots import PALETTE, Panel, axis, band, figure, line, rule
from rtmsi.figures.tables import Table, number, one_look_verdict, reasons_note
from rtmsi.stats.groups import binomial_test, excess_at_quantiles, gondan_test, held_out_excess, paired_t
from rtmsi.stats.order import is_counterbalanced, lateness
from rtmsi.stats.reaction_times import STEPS
from rtmsi.stats.sequential import ALPHA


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
    reason: str | None
    excess: GroupExcess | None = merged()


def test_over_people(people: Sequence[Person]) -> GroupResult:
    everyone = [races for person in people if (races := person.of(Races))]
    having = defaultdict(list)
    for races in everyone:
        for test in (*races.pairs.values(), *races.further):
            having[test.inequality].append(races)
    rows = [_test(inequality, own) for inequality, own in having.items()]
    return GroupResult(
        rows={"race": rows},
        tables=[_table(rows)],
        figures=[_figure(row, row.excess) for row in rows if row.excess],
        each_person={"race": [row for races in everyone for row in race_rows(races)]},
        person_tables=[race_table(everyone)],
        questions=[
            question(inequality, row.p, row.reason, False) for inequality, row in zip(having, rows, strict=True)
        ],
    )


def _block_order(races: Races, inequality: Inequality) -> list[float]:
    """A table that is known to be sorted says nothing of the order."""
    is_known = races.order_problem(inequality) != SORTED
    conditions = [answer.condition for answer in races.answers.in_order] if is_known else []
    return lateness(conditions, [*inequality.faster, *inequality.slower])


def _test(inequality: Inequality, people: Sequence[Races]) -> GroupRace:
    row = GroupRace(inequality.name, str(inequality), len(people), False, None, too_few_people(len(people)))
    if row.reason:
        return row
    sides, quantiles = [races.sides(inequality) for races in people], quantiles_of(inequality)
    excesses = np.array([excess_at_quantiles(*own, STEPS) for own in sides])
    t, published_p = gondan_test(excesses[:, : len(quantiles)])
    mean, error, _ = paired_t(excesses)
    row = replace(
        row, excess=GroupExcess(float(t.max()), published_p, STEPS, mean, error, Binomial(*binomial_test(excesses)))
    )
    if not is_counterbalanced([_block_order(races, inequality) for races in people]):
        return replace(row, reason=IN_BLOCKS)
    _, p = gondan_test([held_out_excess(*own, quantiles) for own in sides])
    return replace(row, violated=p <= ALPHA, p=p)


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
                one_look_verdict("violated", row.p, row.reason),
                ", ".join(f"{quantile:.0%}" for quantile in bins) or "none",
            ]
        )
    header = ("Test", "Inequality", "People", "Largest t", "Verdict", "Binomial bins")
    return Table("Race model (Gondan's permutation test)", header, cells, reasons_note(row.reason for row in rows))


def _figure(row: GroupRace, excess: GroupExcess) -> Panel:
    percent, mean, error = 100 * excess.quantiles, excess.mean_excess, excess.error
    return figure(
        row.inequality,
        [*band(percent, mean - error, mean + error, PALETTE[0]), line(percent, mean, "", PALETTE[0])],
        one_look_verdict("Violated", row.p, row.reason),
        "found" if row.violated else "plain",
        shapes=[rule("y", 0)],
        xaxis=axis("Percentile of all RTs", range=[5, 60]),
        yaxis=axis("Excess over the bound", range=[-0.2, max(mean.max() * 1.5, 0.1)]),
    )
