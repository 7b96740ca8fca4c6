"""Steady-state additivity in the terminal, on the page and in the report."""

from rtmsi.analyses.page_parts import PagePart, Select, Slot, as_panel
from rtmsi.analyses.protocol import Results, Sections
from rtmsi.analyses.steady_additivity.figures import phasor_figure
from rtmsi.analyses.steady_additivity.questions import additivity_key
from rtmsi.analyses.steady_additivity.result import PairAdditivity, additivity_of
from rtmsi.analyses.steady_additivity.sequential import sequential_at
from rtmsi.analyses.steady_state.display import SENSORS_VIEW
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.plots import answering
from rtmsi.figures.tables import Highlight, Table, estimate_in_words
from rtmsi.figures.verdict_words import fixed_sample_verdict, reasons_note


def _table_row(row: PairAdditivity, totals: Totals) -> list[str]:
    fixed_sample = fixed_sample_verdict("not additive", row.p, row.reason)
    trials = sequential_at(totals, row.redundant)  # The row's own count lags behind in a live run.
    sequential = Highlight(f"not additive after {trials} trials") if trials else "no verdict"
    place = "–"
    if row.best_channel and not row.reason:
        place = f"{row.best_channel}, {row.frequency:g} Hz"
    excess = "–"
    share = "–"
    if row.size:
        excess = estimate_in_words(row.size.estimate, row.size.estimate_ci, row.size.unit)
        share = f"{row.size.share_of_sum:+.0%}"
    return [row.redundant, fixed_sample, sequential, place, excess, share]


def additivity_table(results: Results) -> Table:
    rows = additivity_of(results).pairs
    header = ("Pair", "Fixed-sample test", "Sequential", "Strongest", "Over the sum", "As a share")
    cells = [_table_row(row, results.totals) for row in rows]
    return Table(results.titled("Steady-state additivity"), header, cells, reasons_note(row.reason for row in rows))


def page(results: Results) -> PagePart:
    """Give the table one cell among the panels of sensor groups, or without those all the room beside the phasors."""
    table = as_panel(additivity_table)
    if results.totals.layout and results.totals.plan.analysis.sensors:
        return PagePart([Slot(SENSORS_VIEW, 2, table, tested=True)])
    if additivity_of(results).pairs:
        return PagePart([Slot(SENSORS_VIEW, 1, table, columns=2, rows=2, tested=True)])
    return PagePart()


def report(results: Results, _: Select) -> Sections:
    figures = []
    for row in additivity_of(results).pairs:
        if row.phasors:
            figures.append(answering(phasor_figure(row, row.phasors), ":".join(additivity_key(row.redundant))))
    return {"Interactions": [additivity_table(results), *figures]}
