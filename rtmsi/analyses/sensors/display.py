"""Sensor groups, phasors and the onset response, on the page and in the report."""

from collections.abc import Iterator, Sequence

from rtmsi.analyses.page_parts import Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.sensors.result import GroupPower, SelectedSensors, result_of
from rtmsi.analyses.steady_state.display import SENSORS_VIEW, strongest_response
from rtmsi.analyses.steady_state.running import SteadyStates, sums_by_condition
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.colors import color
from rtmsi.figures.headmap import phasor_figure
from rtmsi.figures.plots import TIME, Panel, axis, figure, line, rule, waiting
from rtmsi.figures.tables import Table, number
from rtmsi.figures.verdict_words import reason_in_words


def _selection_table(groups: Sequence[SelectedSensors]) -> Table:
    cells = []
    for group in groups:
        if group.reason:
            cells.append([group.group, reason_in_words(group.reason)])
            continue
        sensors = [f"{name} ({polarity})" for name, polarity in zip(group.channels, group.polarity, strict=True)]
        cells.append([group.group, ", ".join(sensors)])
    return Table("Selected sensors", ("Group", "Sensors"), cells)


def _power_cells(power: GroupPower) -> list[str]:
    numbers = [f"{power.frequency:g}", number(power.power_db, 1), number(power.f_ratio, 1)]
    verdict = "detected" if power.detected else "no verdict"
    return [power.condition, power.group, *numbers, verdict]


def group_table(results: Results) -> Table:
    """Return the sensors that a pretest selected, or for a main run each group's power."""
    result = result_of(results)
    if result.selected:
        return _selection_table(result.selected)
    cells = []
    for row in result.groups or []:
        if row.power:
            cells.append(_power_cells(row.power))
        elif row.reason:
            cells.append(["–", "–", "–", "–", "–", reason_in_words(row.reason)])

    whole_regions = dict.fromkeys(power.group for power in result.powers if not power.selected)
    note = ""
    if whole_regions:
        note = f"No pretest selected sensors in {', '.join(whole_regions)}: these are whole regions."
    header = ("Condition", "Group", "Frequency (Hz)", "Power (dB)", "F ratio", "Sequential verdict")
    return Table("Sensor groups", header, cells, note)


def onset_table(results: Results) -> Table:
    cells = []
    for onset in result_of(results).onsets or []:
        peaks_ms = ", ".join(f"{time * 1000:.0f}" for time in onset.peak_times)
        cells.append([onset.condition, peaks_ms])
    return Table("Onset response", ("Condition", "RMS peaks (ms)"), cells)


def onset_figure(results: Results, _: Selection) -> Panel:
    totals = results.totals
    onsets = result_of(results).onsets
    if not onsets or not totals.layout:
        return waiting("Onset response")
    traces = [line(onset.times * 1000, onset.rms, onset.condition, color(onset.condition)) for onset in onsets]
    yaxis = axis(f"RMS ({totals.layout.units[0]})")
    return figure("Onset response", traces, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)])


def phasors(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    sums = sums_by_condition(totals).get(selection.condition)
    if not sums or not totals.layout:
        return waiting("Phasors")
    title = f"Phasors · {selection.condition}, {sums.bins[selection.frequency].frequency:g} Hz"
    z = sums.f_ratio.mean[:, selection.frequency]
    return phasor_figure(title, totals.layout, z, color(selection.condition), selection.channel)


def _strongest_in_view(results: Results, view: str, choice: Choice) -> Suggestion | None:
    return strongest_response(results, choice) if view == SENSORS_VIEW else None


def page(results: Results) -> PagePart:
    totals = results.totals
    if totals.layout and totals.plan.analysis.sensors:
        # Cell 2 is left for the table of additivity.
        slots = [
            Slot(SENSORS_VIEW, 0, phasors, rows=2),
            Slot(SENSORS_VIEW, 1, onset_figure, tested=True),
            Slot(SENSORS_VIEW, 4, as_panel(group_table), columns=2, tested=True),
        ]
    elif totals.state(SteadyStates):
        # Without groups of sensors, the phasors show only if the table of additivity opens the view.
        slots = [Slot(SENSORS_VIEW, 0, phasors, rows=2, role="guest")]
    else:
        return PagePart()
    return PagePart(slots, strongest=_strongest_in_view)


def report(results: Results, select: Select) -> Sections:
    figures = []
    if results.totals.plan.analysis.sensors:
        for condition in sums_by_condition(results.totals):
            figures.append(phasors(results, select(SENSORS_VIEW, Choice(condition))))
    return {"Sensors": [*figures, onset_figure(results, Selection()), onset_table(results), group_table(results)]}


def _group_in_words(power: GroupPower) -> str:
    which = "selected" if power.selected else "in the region"
    return f"{power.group} ({power.channels} {which})"


def methods(results: Results) -> Iterator[str]:
    result = result_of(results)
    selected = [f"{row.group} ({len(row.channels)})" for row in result.selected or [] if row.channels]
    if selected:
        yield f"The strongest sensors were selected in {', '.join(selected)}."
    groups = {power.group: _group_in_words(power) for power in result.powers}
    if groups:
        yield f"Power was averaged over the sensors of each group: {', '.join(groups.values())}."
    if result.onsets:
        yield "The onset response was the RMS over those sensors after a 40 Hz elliptic low-pass."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    spec = plan.analysis.sensors
    if not spec:
        return
    if spec.select:
        yield CheckLine("Sensors", f"selected in {', '.join(spec.select)}")
    else:
        yield CheckLine("Sensors", "groups, and their sums")
