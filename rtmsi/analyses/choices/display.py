"""Choices and their curves in the terminal, on the page and in the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.choices.counts import answer_counts
from rtmsi.analyses.choices.curves import CurveRow, curves, from_fitted_scale, on_fitted_scale
from rtmsi.analyses.choices.plans import CORRECT, curve_plans
from rtmsi.analyses.page_parts import OVERVIEW, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.shared.factor_series import factor_axis, is_logarithmic, shown_level
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import PALETTE, Panel, Trace, axis, faint, figure, line, named, points_with_bars, waiting
from rtmsi.figures.tables import Table, capitalized, estimate_in_words, number
from rtmsi.figures.verdict_words import reasons_note, withheld
from rtmsi.stats.psychometric import wilson_interval

VIEW = "Choices"
_CURVE_POINTS = 120


def count_table(results: Results) -> Table:
    found = answer_counts(results.totals)
    rows = []
    for row in found:
        shares = [f"{count / row.answered:.0%}" if row.answered else "–" for count in row.counts.values()]
        accuracy = f"{row.accuracy:.0%}" if np.isfinite(row.accuracy) else "–"
        rows.append([row.condition, f"{row.answered} of {row.n}", *shares, accuracy])
    return Table("Answers", ("Condition", "Answered", *(found[0].counts if found else ()), "Accuracy"), rows)


def _midpoint(row: CurveRow) -> str:
    return withheld(row.reason) if row.reason else estimate_in_words(row.midpoint, row.midpoint_ci, row.unit)


def curve_table(found: Sequence[CurveRow], with_subjects: bool = False) -> Table:
    rows = []
    for row in found:
        unit = "dB" if is_logarithmic(row.unit) or row.unit.startswith("dB") else row.unit
        spread = (row.width, row.width_ci) if row.curve == "bell" else (row.jnd, row.jnd_ci)
        spreads = [estimate_in_words(*spread, unit), estimate_in_words(row.sd, row.sd_ci, unit)]
        rows.append([row.name, row.factor, number(row.n), _midpoint(row), *spreads])
    kinds = {row.midpoint_is for row in found}
    spread_is = " or ".join(dict.fromkeys("Width" if row.curve == "bell" else "JND" for row in found))
    header = (
        "Curve",
        "Factor",
        "Answers",
        capitalized(kinds.pop()) if len(kinds) == 1 else "Midpoint",
        spread_is,
        "SD",
    )
    note = f"In brackets are 95% credible intervals. {reasons_note(row.reason for row in found)}".strip()
    table = Table("Psychometric curves", header, rows, note)
    return table.by_subject([row.subject for row in found]) if with_subjects else table


def _traces(row: CurveRow, hue: str) -> list[Trace]:
    levels = np.array([point.level for point in row.points])
    shares = [100 * point.chosen / point.n for point in row.points]
    low, high = 100 * np.array([wilson_interval(point.chosen, point.n) for point in row.points]).T
    data = [points_with_bars([shown_level(level, row.unit) for level in levels], shares, low, high, row.name, hue)]
    if row.fit:
        ends = on_fitted_scale(levels, row.unit)
        x = np.linspace(ends[0], ends[-1], _CURVE_POINTS)
        shown = [shown_level(from_fitted_scale(value, row.unit), row.unit) for value in x]
        data.append(named(line(shown, 100 * row.fit.at(x), "", hue), f"{row.name}, fitted"))
    return data


def curve_figure(found: Sequence[CurveRow]) -> Panel:
    """Of curves along one factor."""
    title = "Psychometric curve"
    found = [row for row in found if row.points]
    if not found:
        return waiting(title, "Waiting for the first answer.")
    first = found[0]
    data = []
    shapes = []
    for k, row in enumerate(found):
        hue = PALETTE[k % len(PALETTE)]
        data += _traces(row, hue)
        if row.midpoint_ci:
            x0, x1 = (shown_level(end, row.unit) for end in row.midpoint_ci)
            extent = {"x0": x0, "x1": x1, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
            shapes.append({"type": "rect", **extent, "fillcolor": faint(hue, 0.15), "line": {"width": 0}})
    panel = figure(
        title,
        data,
        f"{capitalized(first.midpoint_is)}: {_midpoint(first)}" if len(found) == 1 else "",
        xaxis=factor_axis(first.factor, first.unit, {point.level for row in found for point in row.points}),
        yaxis=axis("Correct (%)" if first.answer == CORRECT else f"“{first.answer}” (%)", range=[-3, 103]),
        shapes=shapes,
        showlegend=len(found) > 1,
    )
    return panel | {"note": f"Bars are 95% intervals. The shade is that of the {first.midpoint_is}."}


def figures(results: Results) -> list[Panel]:
    found = curves(results.totals)
    kinds = dict.fromkeys((row.factor, row.answer) for row in found)
    return [curve_figure([row for row in found if (row.factor, row.answer) == kind]) for kind in kinds]


def page(results: Results) -> PagePart:
    paradigm = results.totals.plan.design
    if not curve_plans(paradigm):
        has_keys = paradigm and paradigm.response.keys
        return PagePart([Slot(VIEW, 0, as_panel(count_table), columns=3, rows=2)] if has_keys else ())

    def first_figure(results: Results, _: Selection) -> Panel:
        return figures(results)[0]

    estimates = as_panel(lambda results: curve_table(curves(results.totals)))
    slots = [Slot(VIEW, 0, first_figure, columns=2), Slot(VIEW, 3, estimates, columns=2)]
    if paradigm and paradigm.response.keys:
        slots.append(Slot(VIEW, 2, as_panel(count_table), rows=2))
    return PagePart([*slots, Slot(OVERVIEW, 0, first_figure, columns=2, role="guest")])


def report(results: Results, _: Select) -> Sections:
    return {"Choices": [curve_table(curves(results.totals)), *figures(results), count_table(results)]}


def methods(results: Results) -> Iterator[str]:
    for factor, curve in dict.fromkeys((row.factor, row.curve) for row in curves(results.totals) if row.fit):
        yield (
            f"A {'window of two normal edges' if curve == 'bell' else 'cumulative normal'} with lapses was fitted to "
            f"the answers along {factor}, by its posterior; estimates are medians with 95% credible intervals."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.design and plan.design.response.keys:
        yield CheckLine("Choices", f"the shares of {', '.join(plan.design.response.keys)}", needs_signal=False)
    along = (f"{curve.midpoint_is} along {curve.series.factor}" for curve in curve_plans(plan.design))
    detail = ", ".join(dict.fromkeys(along))
    if detail:
        yield CheckLine("Psychometric curve", detail, needs_signal=False)
