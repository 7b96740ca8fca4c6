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
    """What a group keeps of one person's results along the factors."""

    rows: list[FactorRow]


def keep(results: Results) -> ByFactor:
    return ByFactor(factor_rows(results.totals))


def _mean_row(people: Sequence[FactorRow]) -> FactorRow:
    """Average one point over people. It names no channel, since each person's value is from their own best one."""
    gains = [row.gain for row in people if row.gain]
    if len(gains) > 1:
        mean_gain = in_ms(gain_over_people(gains), len(gains))
        mean, interval = mean_gain.value, mean_gain.interval
    else:
        mean, interval = mean_with_interval([row.estimate for row in people])
    if people[0].measure == HITS:
        interval = as_share(interval, 100)
    return replace(people[0], channel=None, n=len(people), estimate=mean, estimate_ci=interval)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    by_point = defaultdict(list)
    for person in people:
        by_factor = person.of(ByFactor)
        if by_factor:
            for row in by_factor.rows:
                by_point[row.measure, row.factor, row.condition, row.stimulus, row.unit].append(row)
    if not by_point:
        return None
    rows = [_mean_row(of_people) for of_people in by_point.values()]
    return GroupResult(
        rows={"by_factor": rows},
        tables=[factor_table(rows)],
        figures=factor_figures(rows, bars="95% intervals over people"),
    )
