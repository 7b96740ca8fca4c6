"""ERP contrasts in the terminal, on the page and in the report."""

import functools
from collections import defaultdict
from collections.abc import Iterator

from rtmsi.analyses.contrasts.all_trials import contrast_weights, rows_by_name, verdicts_by_name
from rtmsi.analyses.erp.figures import difference_figure, map_figure, where_found
from rtmsi.analyses.erp.words import erp_methods, size_in_words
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
    on_any_channel,
)
from rtmsi.analyses.protocol import CheckLine, Results, Sections, check_line_for_pairs
from rtmsi.analyses.shared.early_window import LATER, has_three_senses
from rtmsi.analyses.shared.waveform_tests import strongest_row, waveform_table
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import Panel, answering, curves_figure, shaded_after, waiting
from rtmsi.figures.tables import Table, p_value, span_ms

_MOST_CURVES = 4


def contrast_table(results: Results) -> Table:
    verdicts = verdicts_by_name(results)
    further = {
        "Strongest": {name: where_found(verdict) for name, verdict in verdicts.items()},
        "Mean there": {name: size_in_words(verdict.size) for name, verdict in verdicts.items()},
        "Cluster test p": {name: p_value(verdict.cluster_p) for name, verdict in verdicts.items()},
    }
    return waveform_table(results.titled("ERP contrasts"), rows_by_name(results), further)


def _maps(results: Results) -> list[Panel]:
    layout = results.totals.layout
    maps = [map_figure(name, verdict, layout) for name, verdict in verdicts_by_name(results).items() if layout]
    return [panel for panel in maps if panel]


def waveforms(results: Results, selection: Selection, only: str | None = None) -> Panel:
    layout = results.totals.layout
    channel = selection.channel
    if selection.channel_is_auto and (suggestion := _strongest(results, CONTRASTS, Choice())):
        channel = suggestion.choice.channel or 0
    by_name = {name: rows for name, rows in rows_by_name(results).items() if only in (None, name)}
    curves = {name: curve for name, rows in by_name.items() if (curve := rows[channel].curve)}
    if not curves or not layout:
        return waiting("ERP contrasts")
    shown = list(curves)
    if len(shown) > _MOST_CURVES:
        weights = contrast_weights(results.totals.plan)
        with_selected = [name for name in shown if weights[name].get(selection.condition, 0) > 0]
        shown = (with_selected or shown)[:_MOST_CURVES]
    title = f"ERP contrasts · {layout.names[channel]}, ± standard error"
    panel = curves_figure(title, {name: curves[name] for name in shown}, layout.units[channel])
    rows = [rows_by_name(results)[name][channel] for name in shown]
    ends = [row.window[1] for row in rows if row.window and row.whole_window_p]
    if not ends:
        return panel
    panel |= {"note": "These are the preprocessed epochs. Early verdicts use unfiltered ones."}
    return shaded_after(panel, 1000 * min(ends), 1000 * curves[shown[0]].times[-1], LATER)


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    suggestions = [
        Suggestion(Choice(channel=channel), (row.peak.p_all_channels, not row.peak.speaks_for_array, -abs(row.peak.t)))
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
    if _maps(results):
        slots.append(Slot(CONTRASTS, 2, lambda results, _: _maps(results)[0], tested=True))
    return PagePart(slots, strongest=_strongest)


def report(results: Results, select: Select) -> Sections:
    # The additive model has shown the map of a pair.
    has_additive = results.totals.plan.analysis.additive and results.totals.plan.evoking.summable_pairs
    maps = _maps(results) if has_three_senses(results.totals) or not has_additive else []
    selection = select(CONTRASTS, Choice())
    figures = []
    for name, rows in rows_by_name(results).items():
        if difference := difference_figure(name, verdicts_by_name(results)[name]):
            figures.append(answering(difference, f"contrasts:{name}"))
        draw = functools.partial(waveforms, only=name)
        best = Selection(channel=rows.index(strongest_row(rows)))
        figures.append(answering(on_any_channel(results, draw, best), f"contrasts:{name}"))
    together = [waveforms(results, selection)] * (len(rows_by_name(results)) > 1)
    return {"Interactions": [contrast_table(results), *figures, *together, *maps]}


def methods(results: Results) -> Iterator[str]:
    by_window = defaultdict(list)
    for name, rows in rows_by_name(results).items():
        best = strongest_row(rows)
        if best.peak and best.window:
            by_window[best.window].append(name)
    for window, names in by_window.items():
        yield f"The ERP contrasts {'; '.join(names)} were tested over {span_ms(window)}."
    verdicts = verdicts_by_name(results).values()
    if any(verdict.method == "whitened test" for verdict in verdicts):
        yield "Those that do not cancel common activity (Gondan & Röder, 2006) used unfiltered epochs."
    yield from erp_methods(verdicts)


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    weights = contrast_weights(plan)
    if weights:
        yield CheckLine("ERP contrasts", "; ".join(weights))
    elif plan.analysis.contrasts:
        yield check_line_for_pairs("ERP contrasts", plan)
