"""Each measure at each level, as a mean over people."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rtmsi.analyses.factors.display import factor_figures, factor_table
from rtmsi.analyses.factors.measures import HITS, in_ms
from rtmsi.analyses.factors.result import FactorRow, factor_rows
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.shared.mean_rts import gain_over_people
from rtmsi.figures.tables import as_share
from rtmsi.stats.groups import mean_with_interval


@dataclass(frozen=True)
class ByFactor:
    rows: list[FactorRow]


def keep(results: Results) -> ByFactor:
    return ByFactor(factor_rows(results.totals))


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """Each person's amplitude is that of their own best channel."""
    alike = defaultdict(list)
    for row in (row for person in people if (kept := person.of(ByFactor)) for row in kept.rows):
        alike[row.measure, row.factor, row.condition, row.stimulus, row.unit].append(row)
    rows = []
    for of_people in alike.values():
        mean, interval = mean_with_interval([row.estimate for row in of_people])
        gains = [row.gain for row in of_people if row.gain]
        if len(gains) > 1:
            mean, interval, *_ = in_ms(gain_over_people(gains), len(gains))
        if of_people[0].measure == HITS:
            interval = as_share(interval, 100)
        rows.append(replace(of_people[0], channel=None, n=len(of_people), estimate=mean, estimate_ci=interval))
    figures = factor_figures(rows, "95% intervals over people")
    return GroupResult({"by_factor": rows}, [factor_table(rows)], figures) if rows else None
