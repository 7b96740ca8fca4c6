"""Each curve's midpoint and spread, as a mean over people."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rtmsi.analyses.choices.curves import CurveRow, curves
from rtmsi.analyses.choices.display import curve_table
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.figures.tables import Table, estimate_in_words
from rtmsi.stats.groups import mean_with_interval


@dataclass(frozen=True)
class Curves:
    rows: list[CurveRow]


@dataclass(frozen=True)
class MeanMidpoint:
    condition: str
    factor: str
    factors: dict[str, FactorLevel]
    unit: str
    n: int
    left_out: int  # people with no estimate
    midpoint: float
    midpoint_ci: tuple[float, float]


def keep(results: Results) -> Curves:
    return Curves(curves(results.totals))


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = [row for person in people if (kept := person.of(Curves)) for row in kept.rows]
    by_curve = defaultdict(list)
    for row in everyone:
        by_curve[row.name, row.factor].append(row)
    rows = []
    cells = []
    for (name, factor), fits in by_curve.items():
        midpoints = [row.midpoint for row in fits if row.midpoint is not None]
        first = fits[0]
        mean, interval = mean_with_interval(midpoints)
        n = len(midpoints)
        rows.append(MeanMidpoint(first.condition, factor, first.factors, first.unit, n, len(fits) - n, mean, interval))
        cells.append(
            [name, factor, f"{n} of {len(fits)}", first.midpoint_is, estimate_in_words(mean, interval, first.unit)]
        )
    table = Table("Psychometric curves", ("Curve", "Factor", "People", "Measure", "Mean (95% interval)"), cells)
    return GroupResult({"psychometric": rows}, [table], person_tables=[curve_table(everyone, True)]) if rows else None
