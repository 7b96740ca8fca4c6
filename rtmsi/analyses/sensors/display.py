"""Sensor groups, phasors and steady-state additivity, in the terminal, on the page and in the report."""

from collections.abc import Iterator

from rtmsi.analyses.page_parts import Choice, PagePart, Select, Selection, Slot, Suggestion, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analyses.sensors.additivity import sequential_at
from rtmsi.analyses.sensors.result import result_of
from rtmsi.analyses.steady_state.display import strongest_response
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.figures.headmap import phasor_figure
from rtmsi.figures.plots import TIME, Panel, axis, color, figure, line, rule, waiting
from rtmsi.figures.tables import Highlight, Table, estimate_in_words, number
from rtmsi.figures.verdict_words import fixed_sample_verdict, reason_in_words, reasons_note

VIEW = "Sensors"


def group_table(results: Results) -> Table:
    found = result_of(results)
    cells = []
    if found.selected:
        for group in found.selected:
            sensors = [f"{name} ({polarity})" for name, polarity in zip(group.channels, group.polarity, strict=True)]
            cells.append([group.group, reason_in_words(group.reason) if group.reason else ", ".join(sensors)])
        return Table("Selected sensors", ("Group", "Sensors"), cells)
    for row in found.groups or ():
        power = row.power
        if power:
            numbers = (f"{power.frequency:g}", number(power.power_db, 1), number(power.f_ratio, 1))
            cells.append([power.condition, power.group, *numbers, "detected" if power.detected else "no verdict"])
        else:
            cells.append(["–", "–", "–", "–", "–", reason_in_words(row.reason) if row.reason else "–"])
    whole = dict.fromkeys(row.power.group for row in found.groups or () if row.power and not row.power.selected)
    note = f"No pretest selected sensors in {', '.join(whole)}: these are whole regions." if whole else ""
    return Table(
        "Sensor groups",
        ("Condition", "Group", "Frequency (Hz)", "Power (dB)", "F ratio", "Sequential verdict"),
        cells,
        note,
    )


def additivity_table(results: Results) -> Table:
    verdicts = result_of(results).verdicts or []
    cells = []
    for row in verdicts:
        size = row.size
        at = sequential_at(results.totals, row.redundant)
        cells.append(
            [
                row.redundant,
                fixed_sample_verdict("not additive", row.p, row.reason),
                Highlight(f"not additive after {at} trials") if at else "no verdict",
                f"{row.best_channel}, {row.frequency:g} Hz" if row.best_channel and not row.reason else "–",
                estimate_in_words(size.estimate, size.estimate_ci, size.unit) if size else "–",
                f"{size.share_of_sum:+.0%}" if size else "–",
            ]
        )
    header = ("Pair", "One look", "Sequential", "Strongest", "Over the sum", "As a share")
    return Table(results.titled("Steady-state additivity"), header, cells, reasons_note(row.reason for row in verdicts))


def onset_table(results: Results) -> Table:
    cells = [
        [onset.condition, ", ".join(f"{time * 1000:.0f}" for time in onset.peak_times)]
        for onset in result_of(results).onsets or ()
    ]
    return Table("Onset response", ("Condition", "RMS peaks (ms)"), cells)


def onset_figure(results: Results, _: Selection) -> Panel:
    totals = results.totals
    onsets = result_of(results).onsets
    if not onsets or not totals.layout:
        return waiting("Onset response")
    data = [line(onset.times * 1000, onset.rms, onset.condition, color(totals, onset.condition)) for onset in onsets]
    yaxis = axis(f"RMS ({totals.layout.units[0]})")
    return figure("Onset response", data, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)])


def phasors(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    sums = sums_by_condition(totals).get(selection.condition)
    if not sums or not totals.layout:
        return waiting("Phasors")
    title = f"Phasors · {selection.condition}, {sums.bins[selection.frequency].frequency:g} Hz"
    z = sums.f_ratio.mean[:, selection.frequency]
    return phasor_figure(title, totals.layout, z, color(totals, selection.condition), selection.channel)


def _strongest(results: Results, view: str, choice: Choice) -> Suggestion | None:
    return strongest_response(results, choice) if view == VIEW else None


def page(results: Results) -> PagePart:
    slots = [Slot(VIEW, 0, phasors, rows=2)]
    if results.totals.layout and results.totals.plan.analysis.sensors:
        slots += [
            Slot(VIEW, 1, onset_figure, tested=True),
            Slot(VIEW, 2, as_panel(additivity_table), tested=True),
            Slot(VIEW, 4, as_panel(group_table), columns=2, tested=True),
        ]
    elif result_of(results).additivity:
        slots.append(Slot(VIEW, 1, as_panel(additivity_table), columns=2, rows=2, tested=True))
    else:
        return PagePart()
    return PagePart(slots, strongest=_strongest)


def report(results: Results, select: Select) -> Sections:
    conditions = sums_by_condition(results.totals) if results.totals.plan.analysis.sensors else {}
    figures = [phasors(results, select(VIEW, Choice(name))) for name in conditions]
    return {
        "Interactions": [additivity_table(results)],
        "Sensors": [*figures, onset_figure(results, Selection()), onset_table(results), group_table(results)],
    }


def methods(results: Results) -> Iterator[str]:
    found = result_of(results)
    selected = [row for row in found.selected or () if row.channels]
    if selected:
        sizes = [f"{row.group} ({len(row.channels)})" for row in selected]
        yield f"The strongest sensors were selected in {', '.join(sizes)}."
    groups = {row.power.group: row.power for row in found.groups or () if row.power}
    if groups:
        sizes = [
            f"{name} ({group.channels} {'selected' if group.selected else 'in the region'})"
            for name, group in groups.items()
        ]
        yield f"Power was averaged over the sensors of each group: {', '.join(sizes)}."
    if found.onsets:
        yield "The onset response was the RMS over those sensors after a 40 Hz elliptic low-pass."
    pairs = dict.fromkeys(row.redundant for row in found.additivity or () if row.amplitudes)
    if pairs:
        yield (
            f"The whitened coefficients of {', '.join(pairs)} and of the single conditions were weighted by noise "
            "and projected on the response that they share. Their size and phase were compared by Welch's t, and each "
            "channel by Hotelling's T², with a weighted Bonferroni correction over all of these."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    spec = plan.analysis.sensors
    if spec:
        yield CheckLine("Sensors", f"selected in {', '.join(spec.select)}" if spec.select else "groups, and their sums")
