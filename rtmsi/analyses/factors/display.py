"""Results against their factors, in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator, Sequence

from rtmsi.analyses.factors.measures import AMPLITUDE, EVOKED, GAIN, HITS, RT
from rtmsi.analyses.factors.result import FactorRow, factor_rows
from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.shared.factor_series import factor_axis, shown_level
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.colors import color
from rtmsi.figures.plots import Panel, Trace, axis, figure, points_with_bars, rule
from rtmsi.figures.tables import Table, estimate_in_words, level_in_words

VIEW = "Factors"
# Figures come in this order, with the most telling measure first.
_NAMES = {
    GAIN: "Redundancy gain",
    AMPLITUDE: "Steady-state amplitude",
    RT: "Mean RT",
    HITS: "Hits",
    EVOKED: "Evoked RMS",
}
_FIGURE_CELLS = (0, 1, 3, 4)  # These are the page's two left columns. The table has the third.


def _measures_and_factors(rows: Sequence[FactorRow]) -> list[tuple[str, str]]:
    """Return the measure and the factor of each figure, in the order of `_NAMES`."""
    combinations = []
    for measure in _NAMES:
        factors = dict.fromkeys(row.factor for row in rows if row.measure == measure)
        combinations += [(measure, factor) for factor in factors]
    return combinations


def factor_table(rows: Sequence[FactorRow], brief: bool = False) -> Table:
    """Return each measure in each condition. A `brief` table leaves out what other tables give."""
    if brief:
        rows = [row for row in rows if row.measure in (GAIN, AMPLITUDE)]
    # A condition has a row along each of its factors, all with one estimate, so only the last is shown.
    distinct = {(row.measure, row.condition, row.stimulus): row for row in rows}
    cells = []
    for row in distinct.values():
        measure = _NAMES[row.measure]
        if row.channel:
            measure += f" on {row.channel}"
        level = level_in_words(row.factors[row.factor], row.factor_unit)
        estimate = estimate_in_words(row.estimate, row.estimate_ci, row.unit)
        cells.append([measure, row.series, f"{row.factor} {level}", estimate])
    return Table("By factor", ("Measure", "Of", "Level", "Estimate (95% interval)"), cells)


def _series_trace(rows: Sequence[FactorRow], hue: str) -> Trace:
    """Draw one series as a line through its estimates, with their intervals."""
    levels = [shown_level(row.factors[row.factor], row.factor_unit) for row in rows]
    estimates = [row.estimate for row in rows]
    lows, highs = zip(*(row.estimate_ci for row in rows), strict=True)
    return points_with_bars(levels, estimates, lows, highs, rows[0].series, hue) | {"mode": "lines+markers"}


def _figure_note(measure: str, bars: str) -> str:
    if measure == GAIN:
        return f"Bars are {bars}. A race alone gives a gain too."
    if measure == EVOKED:
        return "After the onset, with the noise taken out."
    return f"Bars are {bars}."


def factor_figure(all_rows: Sequence[FactorRow], measure: str, factor: str, bars: str = "95% intervals") -> Panel:
    """Draw one measure against one factor, with a line for each series. `bars` says what the error bars are."""
    rows = [row for row in all_rows if row.measure == measure and row.factor == factor]
    series_names = dict.fromkeys(row.series for row in rows)
    traces = []
    for name in series_names:
        of_series = [row for row in rows if row.series == name]
        traces.append(_series_trace(of_series, color(name)))

    title = f"{_NAMES[measure]} by {factor}"
    channels = dict.fromkeys(row.channel for row in rows if row.channel)
    if channels:
        title += f" · {', '.join(channels)}"
    levels = {row.factors[factor] for row in rows}
    panel = figure(
        title,
        traces,
        xaxis=factor_axis(factor, rows[0].factor_unit, levels),
        yaxis=axis(f"{_NAMES[measure]} ({rows[0].unit})", rangemode="normal" if measure == RT else "tozero"),
        shapes=[rule("y", 0)] if measure == GAIN else [],
        showlegend=True,
    )
    return panel | {"note": _figure_note(measure, bars)}


def factor_figures(rows: Sequence[FactorRow], bars: str = "95% intervals") -> list[Panel]:
    return [factor_figure(rows, measure, factor, bars) for measure, factor in _measures_and_factors(rows)]


def _figure_on_selected_channel(results: Results, selection: Selection, measure: str, factor: str) -> Panel:
    return factor_figure(factor_rows(results.totals, selection.channel), measure, factor)


def _strongest_channel(results: Results, view: str, choice: Choice) -> Suggestion | None:
    """Suggest the channel that shows the response best over all levels."""
    layout = results.totals.layout
    if view != VIEW or not layout:
        return None
    for row in factor_rows(results.totals):
        if row.channel:
            return Suggestion(Choice(channel=layout.names.index(row.channel)))
    return None


def page(results: Results) -> PagePart:
    figures = _measures_and_factors(factor_rows(results.totals))
    if not figures:
        return PagePart()
    slots = []
    for cell, (measure, factor) in zip(_FIGURE_CELLS, figures, strict=False):
        draw = functools.partial(_figure_on_selected_channel, measure=measure, factor=factor)
        slots.append(Slot(VIEW, cell, draw))
    table = as_panel(lambda results: factor_table(factor_rows(results.totals)))
    slots.append(Slot(VIEW, 2, table, rows=2))
    first_measure, _ = figures[0]
    if first_measure == GAIN:
        slots.append(Slot(OVERVIEW, 0, slots[0].draw, columns=2, role="guest"))
    return PagePart(slots, strongest=_strongest_channel)


def report(results: Results, _: Select) -> Sections:
    rows = factor_rows(results.totals)
    return {"By factor": [*factor_figures(rows), factor_table(rows)]}


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.paradigm and plan.paradigm.factors:
        yield CheckLine("By factor", f"results against {', '.join(plan.paradigm.factors)}", needs_signal=False)
