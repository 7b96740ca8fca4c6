"""Hits and reaction times over people."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.behaviour.result import Performance, performances
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.arrays import Floats
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import PALETTE, PROBABILITY, RT, Panel, axis, figure, line
from rtmsi.figures.tables import Table, estimate_in_words, p_value
from rtmsi.stats.groups import mean_with_interval, pointwise_t
from rtmsi.stats.reaction_times import STEPS, percentiles

_MOST_CONDITIONS = 8  # in a figure


@dataclass(frozen=True)
class Responses:
    rows: dict[str, Performance]  # of the conditions that had targets
    percentiles_ms: dict[str, Floats]  # of their hits


def keep(results: Results) -> Responses:
    rows = {row.condition: row for row in performances(results.totals) if row.targets}
    return Responses(rows, {name: percentiles(1000 * results.totals.answers.valid(name)) for name in rows})


def _table(people: Sequence[Responses], conditions: Sequence[str]) -> Table:
    cells = []
    for name in conditions:
        rows = [person.rows[name] for person in people if name in person.rows]
        shares = [row.hits / row.targets for row in rows]
        rts = [row.mean_rt_ms for row in rows if np.isfinite(row.mean_rt_ms)]
        hits = f"{np.mean(shares):.1%} ({min(shares):.0%} to {max(shares):.0%})"
        cells.append([name, str(len(rows)), hits, estimate_in_words(*mean_with_interval(rts), "ms")])
    return Table("Responses", ("Condition", "People", "Hits (range)", "Mean RT (95% interval)"), cells)


def _distributions(people: Sequence[Responses], conditions: Sequence[str]) -> Panel:
    data = []
    for name, hue in zip(conditions, PALETTE, strict=False):
        each = [percentiles for person in people if (percentiles := person.percentiles_ms.get(name)) is not None]
        answered = [percentiles for percentiles in each if np.isfinite(percentiles).all()]
        if answered:
            data.append(line(np.mean(answered, axis=0), STEPS, name, hue) | {"mode": "lines+markers"})
    panel = figure("RT distributions", data, xaxis=axis(RT), yaxis=axis(PROBABILITY, range=[0, 1]), showlegend=True)
    return panel | {"note": "Each percentile of the hits is averaged over people."}


@dataclass(frozen=True)
class RtDifference:
    comparison: str
    n: int
    difference_ms: float
    difference_ci: tuple[float, float]
    t: float
    p: float


def _paired_tests(people: Sequence[Responses], conditions: Sequence[str]) -> list[RtDifference]:
    rows = []
    for first, second in itertools.combinations(conditions, 2):
        have = [person.rows for person in people if {first, second} <= person.rows.keys()]
        gaps = [gap for own in have if np.isfinite(gap := own[first].mean_rt_ms - own[second].mean_rt_ms)]
        if not too_few_people(len(gaps)):
            mean, error, p = pointwise_t(gaps)
            t = float(mean) / max(float(error), 1e-30)
            rows.append(RtDifference(f"{first} − {second}", len(gaps), *mean_with_interval(gaps), t, float(p)))
    return rows


def _paired_table(rows: Sequence[RtDifference]) -> Table:
    cells = [
        [
            row.comparison,
            estimate_in_words(row.difference_ms, row.difference_ci, "ms"),
            f"t({row.n - 1}) = {row.t:.2f}",
            p_value(row.p),
        ]
        for row in rows
    ]
    note = "Paired t-tests, uncorrected. A race alone makes a pair faster than its parts."
    return Table("Mean RTs compared", ("Comparison", "Difference (95% interval)", "t", "p"), cells, note)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    """It gives no verdict."""
    kept = {person.subject: responses for person in people if (responses := person.of(Responses))}
    conditions = list(dict.fromkeys(name for responses in kept.values() for name in responses.rows))
    if not conditions:
        return None
    shown = conditions[:_MOST_CONDITIONS]
    everyone = list(kept.values())
    means = {
        name: {
            subject: responses.rows[name].mean_rt_ms for subject, responses in kept.items() if name in responses.rows
        }
        for name in shown
    }
    each = people_figure("Mean RT", means, RT, from_zero=False)
    paired = _paired_tests(everyone, shown)
    tables = [_table(everyone, conditions), _paired_table(paired)]
    return GroupResult({"mean_rts": paired}, tables, [_distributions(everyone, shown)], person_figures=[each])
