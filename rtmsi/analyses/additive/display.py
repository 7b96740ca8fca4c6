"""The additive model in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.additive.all_trials import MEASURES
from rtmsi.analyses.additive.result import MEASURE_WORDS, measure_tests
from rtmsi.analyses.early_window import LATER
from rtmsi.analyses.page_parts import (
    CONTRASTS,
    INTERACTION,
    WAVELETS,
    Choice,
    PagePart,
    Select,
    Selection,
    Slot,
    Suggestion,
    as_panel,
)
from rtmsi.analyses.protocol import Planned, Results, Sections, planned_for_pairs
from rtmsi.analyses.results import one_look_headline
from rtmsi.engine.plan import Plan
from rtmsi.figures.plots import Panel, axis, color, figure, heatmap, line, outline, rule, shaded_after, waiting
from rtmsi.figures.tables import Table, capitalized, one_look_verdict, p_value, place, reasons_note, span_ms
from rtmsi.stats.additive import Measure

_MEASURE_NAMES = {"erp": "ERP", "amplitude": "Amplitude", "phase_concentration": "Phase"}
_NOTE = (
    f"Verdicts cover the early window, corrected over time, frequency and channels. {LATER} "
    "The published test compares AV with A + V, which holds noise twice, and is not corrected over channels."
)


def verdict_table(results: Results) -> Table:
    rows = []
    for test in measure_tests(results):
        row, best = test.verdict, test.verdict.best
        rows.append(
            [
                row.redundant,
                _MEASURE_NAMES[row.measure],
                span_ms(row.window) if row.window else "–",
                one_look_verdict("not additive", row.p, row.reason),
                place(best.best_channel, best.time, best.frequency) if best else "–",
                p_value(row.whole_window_p),
                "–" if row.published_channels is None else f"{row.published_channels} of {row.channels} channels",
            ]
        )
    header = ("Pair", "Measure", "Window", "Verdict", "Strongest", "Whole window p", "Published test")
    reasons = reasons_note(test.verdict.reason for test in measure_tests(results))
    return Table(results.titled("Additive model"), header, rows, f"{_NOTE} {reasons}".strip())


def maximum_table(results: Results) -> Table:
    rows = []
    for test in measure_tests(results):
        found = [
            row.published.maximum.maximum_model for row in test.channels if row.published and row.published.maximum
        ]
        if found:
            measure = "Power" if test.verdict.measure == "amplitude" else _MEASURE_NAMES[test.verdict.measure]
            rows.append([test.verdict.redundant, measure, str(found.count("above")), str(found.count("below"))])
    note = "Counts of channels on which the pair differs from the stronger single response, by the published test."
    return Table(results.titled("Maximum model"), ("Pair", "Measure", "Above", "Below"), rows, note)


def against_the_sum(results: Results, selection: Selection, measure: Measure) -> Panel:
    title = f"{_MEASURE_NAMES[measure]} against the sum"
    by_pair = {test.verdict.redundant: test for test in measure_tests(results) if test.verdict.measure == measure}
    if not by_pair:
        return waiting(title)
    pair = selection.condition if selection.condition in by_pair else next(iter(by_pair))
    row = by_pair[pair].channels[selection.channel]
    if not (course := row.course):
        return waiting(title, f"{capitalized(str(row.reason))}.")
    title, ms = f"{title} · {pair}, {row.channel}", course.times * 1000
    p = row.departure.p_all_channels if row.departure else None
    headline = one_look_headline("not additive", p, row.reason, results.provisional)
    if course.frequencies is None:
        data = [line(ms, course.statistic, "", color(results.totals, pair))]
        limits = [rule("y", course.limit, "limit for one channel"), rule("y", -course.limit)]
        panel = figure(title, data, *headline, xaxis=axis("ms"), yaxis=axis("t"), shapes=limits)
    else:
        size = np.abs(course.statistic)
        data = [heatmap(course.times, course.frequencies, course.statistic, True, max(course.limit, float(size.max())))]
        data += outline(course.times, course.frequencies, size > course.limit)
        panel = figure(title, data, *headline, xaxis=axis("ms"), yaxis=axis("Hz"))
    return shaded_after(panel, 1000 * row.window[1] if row.window and row.departure else ms[0], ms[-1], LATER)


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    if view not in (INTERACTION, CONTRASTS):
        return None
    suggestions = [
        Suggestion(Choice(row.redundant, channel), (row.departure.p_all_channels, row.p, -abs(row.departure.statistic)))
        for test in measure_tests(results)
        for channel, row in enumerate(test.channels)
        if row.departure and row.p and choice.condition in (None, row.redundant)
    ]
    return min(suggestions, key=lambda suggestion: suggestion.rank, default=None)


def page(results: Results) -> PagePart:
    slots = [Slot(WAVELETS, 5, as_panel(maximum_table), role="guest", tested=True)]
    if measure_tests(results):
        for cell, measure in enumerate(MEASURES):
            slots.append(Slot(INTERACTION, cell, functools.partial(against_the_sum, measure=measure), tested=True))
        slots.append(Slot(INTERACTION, 3, as_panel(verdict_table), columns=2, tested=True))
    return PagePart(slots, strongest=_strongest)


def report(results: Results, _: Select) -> Sections:
    names, figures = results.totals.layout.names if results.totals.layout else [], []
    for test in measure_tests(results):
        row, clearest = test.verdict, min(test.channels, key=lambda row: row.whole_window_p or 1)
        selection = Selection(row.redundant, names.index(row.best.best_channel if row.best else clearest.channel))
        figures.append(against_the_sum(results, selection, row.measure))
    return {"Interactions": [verdict_table(results), *figures, maximum_table(results)]}


def methods(results: Results) -> Iterator[str]:
    verdicts = [test.verdict for test in measure_tests(results)]
    for row in verdicts:
        if row.p is None or not row.window:
            continue
        added = {None: "", "stretches": " plus stimulus-free stretches"}.get(row.blanks, f" plus {row.blanks} trials")
        yield (
            f"Additivity of the {MEASURE_WORDS[row.measure]} was tested over {span_ms(row.window)} by comparing "
            f"{row.redundant} trials{added} with summed unisensory trials."
        )
    if any(row.p is not None for row in verdicts):
        yield (
            "These tests used unfiltered epochs with a baseline of 100 ms, and were corrected by the largest "
            "statistic of 999 random sign flips."
        )


def planned(plan: Plan) -> Iterator[Planned]:
    if plan.analysis.additive:
        yield planned_for_pairs("Additive model", plan)
