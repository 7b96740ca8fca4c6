"""Results against their factors, in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator, Sequence

from rtmsi.analyses.factors.measures import AMPLITUDE, EVOKED, GAIN, HITS, RT
from rtmsi.analyses.factors.result import FactorRow, factor_rows
from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.shared.factor_series import factor_axis, shown_level
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import PALETTE, Panel, axis, figure, points_with_bars, rule
from rtmsi.figures.tables import Table, estimate_in_words, level_in_words

VIEW = "Factors"
_NAMES = {
    GAIN: "Redundancy gain",
    AMPLITUDE: "Steady-state amplitude",
    RT: "Mean RT",
    HITS: "Hits",
    EVOKED: "Evoked RMS",
}
_MOST_FIGURES = 4


def _kinds(rows: Sequence[FactorRow]) -> list[tuple[str, str]]:
    """Each measure and factor that has a figure, the most telling first."""
    return sorted({(row.measure, row.factor): None for row in rows}, key=lambda kind: list(_NAMES).index(kind[0]))


def factor_table(found: Sequence[FactorRow], brief: bool = False) -> Table:
    """A `brief` one leaves out what other tables give."""
    shown = {(r.measure, r.condition, r.stimulus): r for r in found if not brief or r.measure in (GAIN, AMPLITUDE)}
    rows = [
        [
            _NAMES[row.measure] + (f" on {row.channel}" if row.channel else ""),
            row.series,
            f"{row.factor} {level_in_words(row.factors[row.factor], row.factor_unit)}",
            estimate_in_words(row.estimate, row.estimate_ci, row.unit),
        ]
        for row in shown.values()
    ]
    return Table("By factor", ("Measure", "Of", "Level", "Estimate (95% interval)"), rows)


def factor_figure(found: Sequence[FactorRow], measure: str, factor: str, bars: str = "95% intervals") -> Panel:
    rows = [row for row in found if (row.measure, row.factor) == (measure, factor)]
    data = []
    unit = rows[0].factor_unit
    for k, name in enumerate(dict.fromkeys(row.series for row in rows)):
        of_series = [row for row in rows if row.series == name]
        x = [shown_level(row.factors[factor], unit) for row in of_series]
        y = [row.estimate for row in of_series]
        low, high = zip(*(row.estimate_ci for row in of_series), strict=True)
        data.append(points_with_bars(x, y, low, high, name, PALETTE[k % len(PALETTE)]) | {"mode": "lines+markers"})
    channels = ", ".join(dict.fromkeys(row.channel for row in rows if row.channel))
    panel = figure(
        f"{_NAMES[measure]} by {factor}" + (f" · {channels}" if channels else ""),
        data,
        xaxis=factor_axis(factor, unit, {row.factors[factor] for row in rows}),
        yaxis=axis(f"{_NAMES[measure]} ({rows[0].unit})", rangemode="normal" if measure == RT else "tozero"),
        shapes=[rule("y", 0)] if measure == GAIN else [],
        showlegend=True,
    )
    notes = {
        GAIN: f"Bars are {bars}. A race alone gives a gain too.",
        EVOKED: "After the onset, with the noise taken out.",
    }
    return panel | {"note": notes.get(measure, f"Bars are {bars}.")}


def factor_figures(found: Sequence[FactorRow], bars: str = "95% intervals") -> list[Panel]:
    return [factor_figure(found, *kind, bars) for kind in _kinds(found)]


def _on_channel(results: Results, selection: Selection, kind: tuple[str, str]) -> Panel:
    return factor_figure(factor_rows(results.totals, selection.channel), *kind)


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    channel = next((row.channel for row in factor_rows(results.totals) if row.channel), None)
    layout = results.totals.layout
    return Suggestion(Choice(channel=layout.names.index(channel))) if view == VIEW and channel and layout else None


def page(results: Results) -> PagePart:
    kinds = _kinds(factor_rows(results.totals))[:_MOST_FIGURES]
    if not kinds:
        return PagePart()
    draws = [functools.partial(_on_channel, kind=kind) for kind in kinds]
    slots = [Slot(VIEW, cell, draw) for cell, draw in zip((0, 1, 3, 4), draws, strict=False)]
    slots.append(Slot(VIEW, 2, as_panel(lambda results: factor_table(factor_rows(results.totals))), rows=2))
    if kinds[0][0] == GAIN:
        slots.append(Slot(OVERVIEW, 0, draws[0], columns=2, role="guest"))
    return PagePart(slots, strongest=_strongest)


def report(results: Results, _: Select) -> Sections:
    found = factor_rows(results.totals)
    return {"By factor": [*factor_figures(found), factor_table(found)]}


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.paradigm and plan.paradigm.factors:
        yield CheckLine("By factor", f"results against {', '.join(plan.paradigm.factors)}", needs_signal=False)
