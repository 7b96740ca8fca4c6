"""The additive model in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.additive.all_trials import MEASURES
from rtmsi.analyses.additive.result import measure_tests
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
from rtmsi.analyses.protocol import Results, Sections
from rtmsi.analyses.results import one_look_headline
from rtmsi.figures.plots import Panel, axis, color, figure, heatmap, line, outline, rule, waiting
from rtmsi.figures.tables import Table, capitalized, one_look_verdict, place, span_ms
from rtmsi.stats.additive import Measure
from rtmsi.stats.sequential import ALPHA

_MEASURE_NAMES = {"erp": "ERP", "amplitude": "Amplitude", "phase_concentration": "Phase"}
_WHY_THEY_DIFFER = (
    "The published test compares AV with A + V, which holds noise twice, so it finds differences in purely additive "
    "data; the verdict adds a blank to AV to match the noise, and is corrected over time, frequency and channels."
)


def verdict_table(results: Results) -> Table:
    rows = []
    for test in measure_tests(results):
        row, best = test.verdict, test.verdict.best
        rows.append(
            [
                row.redundant,
                _MEASURE_NAMES[row.measure],
                one_look_verdict("not additive", row.p, row.reason),
                place(best.best_channel, best.time, best.frequency) if best else "–",
                "–" if row.published_channels is None else f"{row.published_channels} of {row.channels} channels",
            ]
        )
    header = ("Pair", "Measure", "Verdict", "Strongest", "Published test")
    return Table(results.titled("Additive model"), header, rows, _WHY_THEY_DIFFER)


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
    if not (found := row.departure):
        return waiting(title, f"{capitalized(str(row.reason))}.")
    title = f"{title} · {pair}, {row.channel}"
    headline = one_look_headline("not additive", found.p_all_channels, None, results.provisional)
    statistic, limit = found.test.statistic, float(np.quantile(found.test.null, 1 - ALPHA))
    if found.frequencies is None:
        data = [line(found.times * 1000, statistic, "", color(results.totals, pair))]
        limits = [rule("y", limit, "limit for one channel"), rule("y", -limit)]
        return figure(title, data, *headline, xaxis=axis("ms"), yaxis=axis("t"), shapes=limits)
    data = [heatmap(found.times, found.frequencies, statistic, True, max(limit, found.test.largest))]
    data += outline(found.times, found.frequencies, np.abs(statistic) > limit)
    return figure(title, data, *headline, xaxis=axis("ms"), yaxis=axis("Hz"))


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
    for row in (test.verdict for test in measure_tests(results)):
        if row.best:
            selection = Selection(row.redundant, names.index(row.best.best_channel))
            figures.append(against_the_sum(results, selection, row.measure))
    return {"Interactions": [verdict_table(results), *figures, maximum_table(results)]}


def methods(results: Results) -> Iterator[str]:
    if (spec := results.totals.plan.analysis.additive) and measure_tests(results):
        yield (
            f"Additivity was tested over {span_ms(spec.window)} by comparing multisensory plus blank trials "
            "with summed unisensory trials (999 permutations, corrected by the largest statistic)."
        )
