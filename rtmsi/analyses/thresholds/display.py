"""Staircases in the terminal, on the page and in the report."""

import functools
from collections.abc import Iterator

from rtmsi.analyses.page_parts import OVERVIEW, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, InterimVerdicts, Results, Sections
from rtmsi.analyses.thresholds.result import ThresholdRow, threshold_rows
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.stimuli.base import from_db
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.colors import GOOD, MUTED, color
from rtmsi.figures.plots import Panel, Trace, axis, band, figure, line, series, waiting
from rtmsi.figures.tables import Caution, Table, estimate_in_words
from rtmsi.figures.verdict_words import reason_heading, reasons_note

VIEW = "Thresholds"
_MOST_FIGURES = 3  # A row of the page holds no more.
_AXES = {"level": "Level (dB SPL)", "contrast": "Contrast (of full scale)", "amplitude": "Amplitude (of full scale)"}


def threshold_in_words(row: ThresholdRow) -> str:
    unit = "dB SPL" if row.measure == "level" else ""
    return estimate_in_words(row.threshold, row.threshold_ci, unit)


def threshold_table(results: Results) -> Table:
    rows = threshold_rows(results.totals)
    cells = []
    for row in rows:
        usable = Caution(reason_heading(row.reason)) if row.reason else "yes"
        cells.append([row.staircase, row.measure, str(row.n), threshold_in_words(row), usable])
    note = f"In brackets are 95% credible intervals. {reasons_note(row.reason for row in rows)}".strip()
    return Table("Thresholds", ("Staircase", "Measure", "Trials", "Threshold", "Usable"), cells, note)


def _trial_markers(row: ThresholdRow, name: str, success: bool, hue: str, symbol: str) -> Trace:
    """Mark the intensity of each trial that was perceived, or of each that was missed."""
    trial_numbers = []
    intensities = []
    for trial_number, trial in enumerate(row.trials, start=1):
        if trial.success == success:
            trial_numbers.append(trial_number)
            intensities.append(trial.intensity)
    marker = {"color": hue, "symbol": symbol, "size": 7}
    return {"x": trial_numbers, "y": series(intensities), "name": name, "mode": "markers", "marker": marker}


def staircase_figure(row: ThresholdRow) -> Panel:
    """Draw a staircase's trials, and its estimate of the threshold after each."""
    title = f"Staircase · {row.staircase}"
    if not row.trials:
        return waiting(title, "Waiting for its first trial.")
    trial_numbers = range(1, row.n + 1)
    thresholds = [from_db(row.measure, trial.estimate.db) for trial in row.trials]
    lows = [from_db(row.measure, trial.estimate.low) for trial in row.trials]
    highs = [from_db(row.measure, trial.estimate.high) for trial in row.trials]
    traces = [
        *band(trial_numbers, lows, highs, "95% interval", color("Threshold")),
        line(trial_numbers, thresholds, "Threshold", color("Threshold")),
        _trial_markers(row, "Perceived", success=True, hue=GOOD, symbol="circle"),
        _trial_markers(row, "Missed", success=False, hue=MUTED, symbol="circle-open"),
    ]
    if row.measure == "level":  # A sound level is in dB already.
        y_axis = axis(_AXES[row.measure])
    else:
        y_axis = axis(_AXES[row.measure], type="log", dtick="D2", tickformat="~g")
    return figure(title, traces, threshold_in_words(row), xaxis=axis("Trial"), yaxis=y_axis)


def _staircase_panel(results: Results, _: Selection, index: int) -> Panel:
    return staircase_figure(threshold_rows(results.totals)[index])


def interim(totals: Totals) -> InterimVerdicts | None:
    rows = threshold_rows(totals)
    if not rows:
        return None
    usable = [row for row in rows if not row.reason]
    return InterimVerdicts(headline=f"{len(usable)} of {len(rows)} thresholds")


def page(results: Results) -> PagePart:
    count = min(len(threshold_rows(results.totals)), _MOST_FIGURES)
    if not count:
        return PagePart()
    slots = [Slot(VIEW, index, functools.partial(_staircase_panel, index=index)) for index in range(count)]
    guests = [Slot(OVERVIEW, slot.cell, slot.draw, role="guest") for slot in slots]
    return PagePart([*slots, *guests, Slot(VIEW, 3, as_panel(threshold_table), columns=3)])


def report(results: Results, _: Select) -> Sections:
    figures = [staircase_figure(row) for row in threshold_rows(results.totals)]
    return {"Thresholds": [threshold_table(results), *figures]}


def methods(results: Results) -> Iterator[str]:
    if threshold_rows(results.totals):
        yield (
            "Thresholds were measured by QUEST+ (Watson, 2017), as the posterior mean of the midpoint of a cumulative "
            "normal in dB, with its spread, guesses and lapses left free."
        )


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.paradigm and plan.paradigm.staircases:
        names = ", ".join(plan.paradigm.staircases)
        yield CheckLine("Thresholds", f"{names}, stored for the subject", needs_signal=False)
