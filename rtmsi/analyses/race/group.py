"""The race model over people: Gondan's (2010) permutation test, and the binomial test of Gondan & Röder (2006)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.race.display import race_table
from rtmsi.analyses.race.result import race_rows
from rtmsi.analyses.race.running import Races, quantiles_of
from rtmsi.analyses.requirements import too_few_people
from rtmsi.analyses.results import merged
from rtmsi.arrays import Floats, Ints
from rtmsi.design.combinations import Inequality
from rtmsi.figures.plots import PALETTE, Panel, axis, band, figure, line, rule
from rtmsi.figures.tables import Table, number, one_look_verdict
from rtmsi.stats.groups import binomial_test, excess_at_quantiles, gondan_test, paired_t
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
    t_max: float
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
    excesses = defaultdict(list)
    for races in everyone:
        for test in (*races.pairs.values(), *races.further):
            excesses[test.inequality].append(excess_at_quantiles(*races.sides(test.inequality), STEPS))
    rows = [_test(inequality, np.array(each)) for inequality, each in excesses.items()]
    return GroupResult(
        rows={"race": rows},
        tables=[_table(rows)],
        figures=[_figure(row, row.excess) for row in rows if row.excess],
        each_person={"race": [row for races in everyone for row in race_rows(races)]},
        person_tables=[race_table(everyone)],
    )


def _test(inequality: Inequality, excesses: Floats) -> GroupRace:
    """`excesses` is people × quantiles."""
    if reason := too_few_people(len(excesses)):
        return GroupRace(inequality.name, str(inequality), len(excesses), False, None, reason)
    t, p = gondan_test(excesses[:, : len(quantiles_of(inequality))])
    mean, error, _ = paired_t(excesses)
    excess = GroupExcess(float(t.max()), STEPS, mean, error, Binomial(*binomial_test(excesses)))
    return GroupRace(inequality.name, str(inequality), len(excesses), p <= ALPHA, p, None, excess)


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
    return Table("Race model (Gondan's permutation test)", header, cells)


def _figure(row: GroupRace, excess: GroupExcess) -> Panel:
    percent, mean, error = 100 * excess.quantiles, excess.mean_excess, excess.error
    return figure(
        row.inequality,
        [*band(percent, mean - error, mean + error, PALETTE[0]), line(percent, mean, "", PALETTE[0])],
        one_look_verdict("Violated", row.p, row.reason),
        "good" if row.violated else "plain",
        shapes=[rule("y", 0)],
        xaxis=axis("Percentile of all RTs", range=[5, 60]),
        yaxis=axis("Excess over the bound", range=[-0.2, max(mean.max() * 1.5, 0.1)]),
    )
