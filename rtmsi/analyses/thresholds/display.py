"""Staircases in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator

from rtmsi.analyses.page_parts import OVERVIEW, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, InterimVerdicts, Results, Sections
from rtmsi.analyses.thresholds.result import ThresholdRow, threshold_rows
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.stimuli.base import from_db
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.plots import GOOD, MUTED, PALETTE, Panel, axis, band, figure, line, series, waiting
from rtmsi.figures.tables import Caution, Table, estimate_in_words
from rtmsi.figures.verdict_words import reason_heading, reasons_note

VIEW = "Thresholds"
_MOST_FIGURES = 3
_AXES = {"level": "Level (dB SPL)", "contrast": "Contrast (of full scale)", "amplitude": "Amplitude (of full scale)"}


def threshold_in_words(row: ThresholdRow) -> str:
    return estimate_in_words(row.threshold, row.threshold_ci, "dB SPL" if row.measure == "level" else "")


def threshold_table(results: Results) -> Table:
    found = threshold_rows(results.totals)
    rows = [
        [
            row.staircase,
            row.measure,
            str(row.n),
            threshold_in_words(row),
            Caution(reason_heading(row.reason)) if row.reason else "yes",
        ]
        for row in found
    ]
    note = f"In brackets are 95% credible intervals. {reasons_note(row.reason for row in found)}".strip()
    return Table("Thresholds", ("Staircase", "Measure", "Trials", "Threshold", "Usable"), rows, note)


def track(results: Results, _: Selection, place: int) -> Panel:
    row = threshold_rows(results.totals)[place]
    title = f"Staircase · {row.staircase}"
    trials = range(1, row.n + 1)
    if not row.steps:
        return waiting(title, "Waiting for its first trial.")
    value, low, high = ([from_db(row.measure, step.after[k]) for step in row.steps] for k in range(3))
    data = [*band(trials, low, high, "95% interval", PALETTE[0]), line(trials, value, "Threshold", PALETTE[0])]
    for name, success, hue, symbol in (("Perceived", True, GOOD, "circle"), ("Missed", False, MUTED, "circle-open")):
        intensities = {
            trial: step.intensity for trial, step in zip(trials, row.steps, strict=True) if step.success == success
        }
        marker = {"color": hue, "symbol": symbol, "size": 7}
        data.append(
            {
                "x": list(intensities),
                "y": series(list(intensities.values())),
                "name": name,
                "mode": "markers",
                "marker": marker,
            }
        )
    scale = {} if row.measure == "level" else {"type": "log", "dtick": "D2", "minorloglabels": "complete"}
    return figure(title, data, threshold_in_words(row), xaxis=axis("Trial"), yaxis=axis(_AXES[row.measure], **scale))


def interim(totals: Totals) -> InterimVerdicts | None:
    found = threshold_rows(totals)
    if not found:
        return None
    return InterimVerdicts(f"{sum(not row.reason for row in found)} of {len(found)} thresholds")


def page(results: Results) -> PagePart:
    count = min(len(threshold_rows(results.totals)), _MOST_FIGURES)
    if not count:
        return PagePart()
    slots = [Slot(VIEW, place, functools.partial(track, place=place)) for place in range(count)]
    guests = [Slot(OVERVIEW, slot.cell, slot.draw, role="guest") for slot in slots]
    return PagePart([*slots, *guests, Slot(VIEW, 3, as_panel(threshold_table), columns=3)])


def report(results: Results, _: Select) -> Sections:
    tracks = [track(results, Selection(), place) for place in range(len(threshold_rows(results.totals)))]
    return {"Thresholds": [threshold_table(results), *tracks]}


def methods(results: Results) -> Iterator[str]:
    if threshold_rows(results.totals):
        yield (
            "Thresholds were measured by QUEST+ (Watson, 2017), as the posterior mean of the midpoint of a cumulative "
            "normal in dB, with its spread, guesses and lapses left free."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.paradigm and plan.paradigm.staircases:
        yield CheckLine(
            "Thresholds", f"{', '.join(plan.paradigm.staircases)}, stored for the subject", needs_signal=False
        )
