"""Time–frequency maps and their tests, on the page and in the report."""

from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.oscillations import contacts
from rtmsi.analyses.oscillations.all_trials import BaselineChange, rows_by_condition
from rtmsi.analyses.oscillations.maps import map_problem, maps_of
from rtmsi.analyses.page_parts import WAVELETS, Choice, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import FREQUENCY, TIME, Panel, axis, figure, heatmap, outline, remark, rule, waiting
from rtmsi.figures.tables import Table, place, span_ms
from rtmsi.figures.verdict_words import reason_in_words

_LABELS = {
    "phase reset": "Phase locking, no power gain shown",
    "evoked power": "Phase locking with a power gain",
    "power change": "Power change",
}
_MOST_CONDITIONS = 8
# The colour scales reach at least this far, so that noise does not look like a response.
_LEAST_CONCENTRATION = 0.3
_LEAST_DB = 2.0


def baseline_table(results: Results) -> Table:
    cells = []
    for condition, rows in rows_by_condition(results).items():
        best = max(rows, key=lambda row: row.change.phase_concentration if row.change else -1)
        largest = reason_in_words(best.reason) if best.reason else "–"
        change = best.change
        if change:
            largest = f"{change.phase_concentration:.2f} at {place(best.channel, change.time, change.frequency)}"
        labels = [row.label for row in rows]
        cells.append([condition, str(labels.count("phase reset")), str(labels.count("evoked power")), largest])
    header = ("Condition", "Phase locking alone", "With a power gain", "Largest phase concentration")
    note = (
        "Counts of channels, each by the published test with FDR at 5%. Phase locking with no power gain shown is no "
        "proof of a phase reset: a small added response looks the same."
    )
    return Table(results.titled("Against the baseline"), header, cells, note)


def _tested_change(results: Results, selection: Selection) -> BaselineChange | None:
    rows = rows_by_condition(results).get(selection.condition)
    return rows[selection.channel].change if rows else None


def _map(results: Results, selection: Selection, of_power: bool) -> Panel:
    title = "Power over the baseline" if of_power else "Phase concentration"
    quantity = "Power (dB)" if of_power else "Concentration (0 to 1)"
    analysis = results.totals.plan.analysis
    layout = results.totals.layout
    if layout and (problem := map_problem(analysis, layout.stream.sfreq)):
        return remark("Wavelets", str(problem))
    maps = maps_of(results.totals, selection.condition, selection.channel)
    if not (analysis.time_frequency and maps and layout):
        return waiting(title)
    if of_power:
        power = np.maximum(maps.power, 1e-20)
        at_rest = power[:, within(maps.times, analysis.time_frequency.baseline)].mean(axis=1, keepdims=True)
        values = 10 * np.log10(power / at_rest)
        least = _LEAST_DB
    else:
        values = maps.phase_concentration
        least = _LEAST_CONCENTRATION
    data = [heatmap(maps.times, maps.frequencies, values, quantity, of_power, max(float(np.abs(values).max()), least))]
    headline = ""
    change = _tested_change(results, selection)
    if change:
        data += outline(
            change.times, maps.frequencies, change.tests.power if of_power else change.tests.phase, of_power
        )
        headline = "" if of_power else _LABELS.get(change.tests.label or "", "")
    title = f"{title} · {selection.condition}, {layout.names[selection.channel]}"
    panel = figure(title, data, headline, xaxis=axis(TIME), yaxis=axis(FREQUENCY), shapes=[rule("x", 0)])
    return panel | {
        "note": ("The line encloses what differs from the baseline, on this channel alone." if len(data) > 1 else "")
    }


def phase_map(results: Results, selection: Selection) -> Panel:
    return _map(results, selection, of_power=False)


def power_map(results: Results, selection: Selection) -> Panel:
    return _map(results, selection, of_power=True)


def page(results: Results) -> PagePart:
    if not results.totals.layout or not results.totals.plan.analysis.time_frequency:
        return PagePart()
    return PagePart(
        [
            Slot(WAVELETS, 0, phase_map, columns=2, tested=True),
            Slot(WAVELETS, 2, as_panel(baseline_table), tested=True),
            Slot(WAVELETS, 3, power_map, columns=2, tested=True),
        ]
    )


def report(results: Results, select: Select) -> Sections:
    figures = []
    for name in results.totals.in_order(rows_by_condition(results))[:_MOST_CONDITIONS]:
        selection = select(WAVELETS, Choice(name))
        figures += [phase_map(results, selection), power_map(results, selection)]
    kept = contacts.keep(results)
    if kept:
        figures += contacts.contact_maps(kept) if "ieeg" in kept.layout.kinds else []
    by_band = [contacts.share_table(contacts.shares([kept.rows]))] if kept else []
    return {"Time and frequency": [baseline_table(results), *by_band, *figures]}


def methods(results: Results) -> Iterator[str]:
    analysis = results.totals.plan.analysis
    layout = results.totals.layout
    spec = analysis.time_frequency
    if spec and layout and not map_problem(analysis, layout.stream.sfreq):
        low, high = spec.frequencies
        yield (
            f"Morlet wavelets ({spec.cycles:g} cycles, {low:g}–{high:g} Hz) gave phase concentration and power, "
            f"tested over {span_ms(spec.window)} against {span_ms(spec.baseline)} with FDR at 5%."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    spec = plan.analysis.time_frequency
    if spec:
        yield CheckLine("Wavelets", f"from {spec.frequencies[0]:g} to {spec.frequencies[1]:g} Hz")
