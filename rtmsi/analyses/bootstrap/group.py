"""Do more people's percentiles lie in the tails than chance puts there? Senkowski's χ²."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rtmsi.analyses.bootstrap.all_trials import BootstrapResult
from rtmsi.analyses.protocol import GroupResult, Person
from rtmsi.analyses.results import optional
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value
from rtmsi.stats.groups import percentile_chi_square


@dataclass(frozen=True)
class ChiSquareRow:
    redundant: str
    channel: str
    n: int
    reason: str | None
    counts: tuple[int, int, int] | None = optional()  # under 2.5, between, over 97.5
    chi2: float | None = optional()
    p: float | None = optional()


def test_over_people(people: Sequence[Person]) -> GroupResult:
    percentiles = defaultdict(list)
    for person in people:
        found = person.of(BootstrapResult)
        if found:
            for of_pair in found.by_pair.values():
                for row in of_pair:
                    if row.percentile is not None:
                        percentiles[row.redundant, row.channel].append(row.percentile)
    rows = [_test(redundant, channel, each) for (redundant, channel), each in percentiles.items()]
    return GroupResult({"chi_square": rows}, [_table(rows)])


def _test(redundant: str, channel: str, percentiles: Sequence[float]) -> ChiSquareRow:
    reason = too_few_people(len(percentiles))
    if reason:
        return ChiSquareRow(redundant, channel, len(percentiles), reason)
    return ChiSquareRow(redundant, channel, len(percentiles), None, *percentile_chi_square(percentiles))


def _table(rows: Sequence[ChiSquareRow]) -> Table:
    cells = []
    for row in sorted(rows, key=lambda row: row.p or 0)[:MOST_ROWS]:
        counts = " / ".join(map(str, row.counts)) if row.counts else str(row.reason)
        cells.append([row.redundant, row.channel, counts, number(row.chi2, 1), p_value(row.p)])
    header = ("Pair", "Channel", "Low / between / high", "χ²", "p")
    return Table("Bootstrap percentiles (χ²)", header, cells, SMALLEST_P_NOTE)
