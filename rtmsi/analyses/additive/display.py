"""The additive model in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator

from rtmsi.analyses.additive.all_trials import MEASURES
from rtmsi.analyses.additive.panels import against_the_sum, difference_map, difference_maps
from rtmsi.analyses.additive.result import MEASURE_NAMES, MEASURE_WORDS, measure_tests
from rtmsi.analyses.erp.figures import difference_figure, where_found
from rtmsi.analyses.erp.words import erp_methods, size_in_words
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
    on_any_channel,
)
from rtmsi.analyses.protocol import CheckLine, Results, Sections, check_line_for_pairs
from rtmsi.analyses.shared.early_window import LATER
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.plots import answering
from rtmsi.figures.tables import Table, p_value, place, span_ms
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note

_NOTE = (
    f"Verdicts cover the early window, corrected over time, frequency and channels. {LATER} "
    "The cluster-mass test would take a reflex blink for an interaction, and gives no verdict. "
    "The published test compares AV with A + V, which holds noise twice, and is not corrected over channels."
)


def verdict_table(results: Results) -> Table:
    rows = []
    for test in measure_tests(results):
        row = test.verdict
        best = test.verdict.best
        strongest = where_found(test.erp)
        if best and row.significant and not test.erp:
            strongest = place(best.best_channel, best.time, best.frequency)
        published = "–" if row.published_channels is None else f"{row.published_channels} of {row.channels} channels"
        rows.append(
            [
                row.redundant,
                MEASURE_NAMES[row.measure],
                span_ms(row.window) if row.window else "–",
                fixed_sample_verdict("not additive", row.p, row.reason),
                strongest,
                size_in_words(row.size),
                p_value(row.cluster_p),
                p_value(row.whole_window_p),
                published,
            ]
        )
    header = (
        "Pair",
        "Measure",
        "Window",
        "Verdict",
        "Strongest",
        "Mean there",
        "Cluster test p",
        "Whole window p",
        "Published test",
    )
    reasons = reasons_note(test.verdict.reason for test in measure_tests(results))
    return Table(results.titled("Additive model"), header, rows, f"{_NOTE} {reasons}".strip())


def maximum_table(results: Results) -> Table:
    rows = []
    for test in measure_tests(results):
        found = [row.published.maximum for row in test.channels if row.published and row.published.maximum]
        directions = [each.maximum_model for each in found]
        if found:
            measure = "Power" if test.verdict.measure == "amplitude" else MEASURE_NAMES[test.verdict.measure]
            against = " or ".join(sorted({each.maximum_against for each in found}))
            rows.append(
                [test.verdict.redundant, against, measure, *(str(directions.count(way)) for way in ("above", "below"))]
            )
    note = "Counts of channels on which the pair's response is larger or smaller, by the published test."
    return Table(results.titled("Maximum model"), ("Pair", "Against", "Measure", "Above", "Below"), rows, note)


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    if view not in (INTERACTION, CONTRASTS):
        return None
    suggestions = [
        Suggestion(Choice(row.redundant, channel), (row.departure.p_all_channels, 0, -row.departure.largest))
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
        slots.append(Slot(INTERACTION, 3, difference_map, tested=True))
        slots.append(Slot(INTERACTION, 4, as_panel(verdict_table), columns=2, tested=True))
    return PagePart(slots, strongest=_strongest)


def report(results: Results, _: Select) -> Sections:
    figures = []
    for test in measure_tests(results):
        row = test.verdict
        question = f"additive:{row.redundant}:{row.measure}"
        if test.erp and (difference := difference_figure(f"{row.redundant} against the sum", test.erp)):
            figures.append(answering(difference, question))
        draw = functools.partial(against_the_sum, measure=row.measure)
        selection = Selection(row.redundant, channel_is_auto=True)
        panel = on_any_channel(results, draw, selection) if row.measure == "erp" else draw(results, selection)
        figures.append(answering(panel, question))
    return {
        "Interactions": [verdict_table(results), *difference_maps(results).values(), *figures, maximum_table(results)]
    }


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
    measures = {row.measure for row in verdicts if row.p is not None}
    if measures:
        yield "These tests used unfiltered epochs, and read nothing after their window."
    yield from erp_methods(test.erp for test in measure_tests(results) if test.erp)
    if measures - {"erp"}:
        yield "Tests of oscillations were corrected by the largest statistic of 999 random sign flips."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.analysis.additive:
        yield check_line_for_pairs("Additive model", plan)
