"""ERP contrasts in the terminal, on the page and in the report."""

from rtmsi.analyses.contrasts.all_trials import contrast_weights, rows_by_name
from rtmsi.analyses.page_parts import (
    CONTRASTS,
    INTERACTION,
    Choice,
    PagePart,
    Select,
    Selection,
    Slot,
    Suggestion,
    as_panel,
)
from rtmsi.analyses.protocol import Results, Sections
from rtmsi.analyses.waveform_tests import waveform_table
from rtmsi.figures.plots import Panel, curves_figure, waiting
from rtmsi.figures.tables import Table

_MOST_CURVES = 4


def contrast_table(results: Results) -> Table:
    return waveform_table(results.titled("ERP contrasts"), rows_by_name(results))


def waveforms(results: Results, selection: Selection) -> Panel:
    layout, channel = results.totals.layout, selection.channel
    curves = {name: curve for name, rows in rows_by_name(results).items() if (curve := rows[channel].curve)}
    if not curves or not layout:
        return waiting("ERP contrasts")
    shown = list(curves)
    if len(shown) > _MOST_CURVES:
        weights = contrast_weights(results.totals.plan)
        with_selected = [name for name in shown if weights[name].get(selection.condition, 0) > 0]
        shown = (with_selected or shown)[:_MOST_CURVES]
    title = f"ERP contrasts · {layout.names[channel]}, ± standard error"
    return curves_figure(title, {name: curves[name] for name in shown}, layout.units[channel])


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    suggestions = [
        Suggestion(Choice(channel=channel), (row.peak.p_all_channels, row.p, -abs(row.peak.t)))
        for rows in rows_by_name(results).values()
        for channel, row in enumerate(rows)
        if row.peak and row.p and view in (INTERACTION, CONTRASTS)
    ]
    return min(suggestions, key=lambda suggestion: suggestion.rank, default=None)


def page(results: Results) -> PagePart:
    if not rows_by_name(results):
        return PagePart()
    slots = [
        Slot(CONTRASTS, 0, waveforms, columns=2, tested=True),
        Slot(CONTRASTS, 3, as_panel(contrast_table), columns=3, tested=True),
    ]
    return PagePart(slots, strongest=_strongest)


def report(results: Results, select: Select) -> Sections:
    return {"Interactions": [contrast_table(results), waveforms(results, select(CONTRASTS, Choice()))]}
