"""Time–frequency maps and their tests, on the page and in the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.oscillations import contacts
from rtmsi.analyses.oscillations.all_trials import BaselineChange, OscillationRow, rows_by_condition
from rtmsi.analyses.oscillations.maps import Maps, map_problem, maps_of
from rtmsi.analyses.page_parts import WAVELETS, Choice, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import (
    FREQUENCY,
    TIME,
    Panel,
    Trace,
    axis,
    figure,
    first_figures,
    heatmap,
    outline,
    remark,
    rule,
    waiting,
)
from rtmsi.figures.tables import Table, place, span_ms
from rtmsi.figures.verdict_words import reason_in_words

_LABELS = {
    "phase reset": "Phase locking, no power gain shown",
    "evoked power": "Phase locking with a power gain",
    "power change": "Power change",
}
# The colour scales reach at least this far, so that noise does not look like a response.
_LEAST_CONCENTRATION = 0.3
_LEAST_DB = 2.0


def _largest_concentration(rows: Sequence[OscillationRow]) -> str:
    """Say how large the largest phase concentration is and where, or why there is none."""
    best = max(rows, key=lambda row: row.change.phase_concentration if row.change else -1)
    change = best.change
    if not change:
        return reason_in_words(best.reason) if best.reason else "–"
    return f"{change.phase_concentration:.2f} at {place(best.channel, change.time, change.frequency)}"


def baseline_table(results: Results) -> Table:
    cells = []
    for condition, rows in rows_by_condition(results).items():
        labels = [row.label for row in rows]
        locking_alone = labels.count("phase reset")
        with_power_gain = labels.count("evoked power")
        cells.append([condition, str(locking_alone), str(with_power_gain), _largest_concentration(rows)])
    header = ("Condition", "Phase locking alone", "With a power gain", "Largest phase concentration")
    note = (
        "Counts of channels, each by the published test with FDR at 5%. Phase locking with no power gain shown is no "
        "proof of a phase reset: a small added response looks the same."
    )
    return Table(results.titled("Against the baseline"), header, cells, note)


def _tested_change(results: Results, selection: Selection) -> BaselineChange | None:
    rows = rows_by_condition(results).get(selection.condition)
    return rows[selection.channel].change if rows else None


def _power_in_db(maps: Maps, baseline: tuple[float, float]) -> Floats:
    power = np.maximum(maps.power, 1e-20)
    baseline_power = power[:, within(maps.times, baseline)].mean(axis=1, keepdims=True)
    return np.asarray(10 * np.log10(power / baseline_power))


def _maps_or_placeholder(results: Results, selection: Selection, title: str) -> Maps | Panel:
    """Return the selection's maps, or else a panel that says why there are none."""
    layout = results.totals.layout
    if not layout:
        return waiting(title)
    problem = map_problem(results.totals.plan.analysis, layout.stream.sfreq)
    if problem:
        return remark("Wavelets", str(problem))
    return maps_of(results.totals, selection.condition, selection.channel) or waiting(title)


def _map_figure(
    results: Results, selection: Selection, title: str, plane: Trace, outlines: Sequence[Trace], headline: str = ""
) -> Panel:
    assert results.totals.layout
    title = f"{title} · {selection.condition}, {results.totals.layout.names[selection.channel]}"
    panel = figure(title, [plane, *outlines], headline, xaxis=axis(TIME), yaxis=axis(FREQUENCY), shapes=[rule("x", 0)])
    note = "The line encloses what differs from the baseline, on this channel alone." if outlines else ""
    return panel | {"note": note}


def phase_map(results: Results, selection: Selection) -> Panel:
    title = "Phase concentration"
    maps = _maps_or_placeholder(results, selection, title)
    if not isinstance(maps, Maps):
        return maps
    concentration = maps.phase_concentration
    top = max(float(concentration.max()), _LEAST_CONCENTRATION)
    plane = heatmap(maps.times, maps.frequencies, concentration, "Concentration (0 to 1)", signed=False, top=top)

    outlines = []
    headline = ""
    change = _tested_change(results, selection)
    if change:
        outlines = outline(change.times, maps.frequencies, change.tests.phase, signed=False)
        headline = _LABELS.get(change.tests.label or "", "")
    return _map_figure(results, selection, title, plane, outlines, headline)


def power_map(results: Results, selection: Selection) -> Panel:
    title = "Power over the baseline"
    maps = _maps_or_placeholder(results, selection, title)
    if not isinstance(maps, Maps):
        return maps
    spec = results.totals.plan.analysis.time_frequency
    assert spec
    decibels = _power_in_db(maps, spec.baseline)
    top = max(float(np.abs(decibels).max()), _LEAST_DB)
    plane = heatmap(maps.times, maps.frequencies, decibels, "Power (dB)", signed=True, top=top)

    outlines = []
    change = _tested_change(results, selection)
    if change:
        outlines = outline(change.times, maps.frequencies, change.tests.power, signed=True)
    return _map_figure(results, selection, title, plane, outlines)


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
    for name in results.totals.in_order(rows_by_condition(results)):
        selection = select(WAVELETS, Choice(name))
        figures += [phase_map(results, selection), power_map(results, selection)]
    tables = [baseline_table(results)]
    person = contacts.keep(results)
    if person:
        tables.append(contacts.share_table(contacts.shares([person.rows])))
        if person.has_intracranial:
            figures += contacts.contact_maps(person)
    return {"Time and frequency": [*tables, *first_figures(figures)]}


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
