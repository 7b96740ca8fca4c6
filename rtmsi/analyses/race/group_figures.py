"""The table and the figures of the race model over people."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtmsi.analyses.race.group_tests import GroupExcess, GroupRace
from rtmsi.analyses.race.result import RaceRow
from rtmsi.analyses.race.running import quantiles_of
from rtmsi.analyses.results import fixed_sample_headline
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Inequality
from rtmsi.figures.colors import MUTED, color, faint
from rtmsi.figures.people import people_figure
from rtmsi.figures.plots import (
    PROBABILITY,
    RT,
    Panel,
    axis,
    band,
    figure,
    label,
    line,
    named,
    points_with_bars,
    rule,
)
from rtmsi.figures.tables import Table, number, some
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note
from rtmsi.stats.groups import mean_with_interval
from rtmsi.stats.reaction_times import STEPS

_SHOWN_UP_TO = 0.7  # The mean distributions should reach at least this probability.


def _significant_bins(excess: GroupExcess | None) -> str:
    """Return the quantiles at which the binomial test is significant, in words."""
    if not excess:
        return "none"
    quantiles = excess.quantiles[excess.binomial.p < ALPHA]
    return ", ".join(f"{quantile:.0%}" for quantile in quantiles) or "none"


def verdict_table(rows: Sequence[GroupRace]) -> Table:
    cells = []
    for row in rows:
        largest_t = row.excess.t_max if row.excess else None
        verdict = fixed_sample_verdict("violated", row.p, row.reason)
        bins = _significant_bins(row.excess)
        cells.append([row.name, row.inequality, str(row.n), number(largest_t, 2), verdict, bins])
    header = ("Test", "Inequality", "People", "Largest t", "Verdict", "Binomial bins")
    return Table("Race model (Gondan's permutation test)", header, cells, reasons_note(row.reason for row in rows))


def excess_figure(row: GroupRace, excess: GroupExcess) -> Panel:
    """Draw the mean excess over the bound at each percentile."""
    percent = 100 * excess.quantiles
    mean = excess.mean_excess
    error_band = band(percent, mean - excess.error, mean + excess.error, "Mean ± standard error", color(row.inequality))
    mean_line = named(line(percent, mean, "", color(row.inequality)), "Mean")
    headline, tone = fixed_sample_headline("violated", row.p, row.reason)
    return figure(
        f"Race model · {row.inequality}, mean ± standard error",
        [*error_band, mean_line],
        headline,
        tone,
        shapes=[rule("y", 0)],
        xaxis=axis("Percentile of all RTs (%)", range=[5, 60]),
        yaxis=axis("Violation (probability)", range=[-0.2, max(mean.max() * 1.5, 0.1)]),
    )


def people_excess_figure(inequality: Inequality, excesses: Mapping[str, Floats]) -> Panel:
    """Draw what the verdict tests: each subject's excess over the bound at each quantile, and the mean."""
    percent = [round(100 * quantile) for quantile in quantiles_of(inequality)]
    traces = []
    for subject, excess in excesses.items():
        curve = line(percent, excess, "", faint(MUTED, 0.55), 1) | {"hovertext": label(subject)}
        traces.append(named(curve, f"Subject {subject}"))
    by_quantile = np.transpose(list(excesses.values()))
    means, intervals = zip(*(mean_with_interval(values) for values in by_quantile.tolist()), strict=True)
    low, high = np.transpose(intervals)
    mean_line = points_with_bars(percent, means, low, high, "Mean", color(inequality.faster[0]))
    panel = figure(
        f"Race model · {inequality}, in each person",
        [*traces, mean_line | {"mode": "lines+markers"}],
        shapes=[rule("y", 0)],
        xaxis=axis("Percentile of all RTs (%)", tickvals=percent),
        yaxis=axis("Violation (probability)"),
        showlegend=False,
    )
    return panel | {"note": "A grey line is a person, and no race lies above 0. The means have 95% intervals."}


def _without_frequent_missers(everyone: Sequence[RaceRow]) -> list[RaceRow]:
    """Return the people whose distributions all reach `_SHOWN_UP_TO`, or everyone if those are no majority.

    A mean percentile is not drawn if misses leave it unreached in anyone, since a mean of the rest would be too fast.
    So a few people who miss a great deal would cut off every curve.
    """
    is_needed = STEPS <= _SHOWN_UP_TO
    complete = []
    for row in everyone:
        needed_rts = [rts[is_needed] for rts in row.percentiles_ms.conditions.values()]
        if np.isfinite(needed_rts).all():
            complete.append(row)
    is_majority = 2 * len(complete) > len(everyone)
    return complete if is_majority else list(everyone)


def mean_distributions(everyone: Sequence[RaceRow]) -> Panel:
    """Draw one pair's RT distributions and Miller's bound, with each percentile averaged over people."""
    shown = _without_frequent_missers(everyone)
    redundant = shown[0].redundant
    unknown = np.full(len(STEPS), np.nan)
    traces = []
    for name in shown[0].percentiles_ms.conditions:
        percentiles = [row.percentiles_ms.conditions.get(name, unknown) for row in shown]  # people × STEPS
        traces.append(line(np.mean(percentiles, axis=0), STEPS, name, color(name)) | {"mode": "lines+markers"})
    bound = np.mean([row.percentiles_ms.bound for row in shown], axis=0)
    traces.append(line(bound, STEPS, "Miller's bound", MUTED, dash="dash"))
    title = f"RT distributions against the bound · {redundant}"
    panel = figure(title, traces, xaxis=axis(RT), yaxis=axis(PROBABILITY, range=[0, 1]))

    note = f"Each percentile is averaged over {len(shown)} people. Misses count as infinitely slow."
    shown_subjects = {row.subject for row in shown}
    left_out = [row.subject for row in everyone if row.subject not in shown_subjects]
    if left_out:
        note += f" Left out of this figure for their many misses: {some(left_out)}."
    return panel | {"note": note}


def effect_figures(by_pair: Mapping[str, Sequence[RaceRow]]) -> list[Panel]:
    """Draw each person's redundancy gain and violation area."""
    if not by_pair:
        return []
    gains = {}
    areas = {}
    for redundant, rows in by_pair.items():
        gains[redundant] = {row.subject: row.adjusted_gain_ms for row in rows}
        areas[redundant] = {row.subject: row.violation_area_ms for row in rows}
    return [
        people_figure(
            "Redundancy gain",
            gains,
            "Redundancy gain (ms)",
            "Each is half way between the plain and the cross-validated gain. A race alone gives one too.",
        ),
        people_figure("Violation area", areas, "Violation area (ms)", "Noise alone gives an area above 0."),
    ]
