"""The table and the figures of the race model over people."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtmsi.analyses.race.group_tests import GroupExcess, GroupRace
from rtmsi.analyses.race.result import RaceRow
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.criteria import ALPHA
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import MUTED, PALETTE, PROBABILITY, RT, Panel, answering, axis, band, figure, line, named, rule
from rtmsi.figures.tables import Table, number, some
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.stats.reaction_times import STEPS

_SHOWN_UP_TO = 0.7  # at least, of a distribution


def verdict_table(rows: Sequence[GroupRace]) -> Table:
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


def excess_figure(row: GroupRace, excess: GroupExcess) -> Panel:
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


def mean_distributions(everyone: Sequence[RaceRow]) -> Panel:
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


def effect_figures(by_pair: Mapping[str, Sequence[RaceRow]]) -> list[Panel]:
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
