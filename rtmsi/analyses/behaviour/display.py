"""Responses on the page and in the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.behaviour.result import performances
from rtmsi.analyses.page_parts import OVERVIEW, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats, Ints
from rtmsi.figures.colors import BAD, MUTED, color
from rtmsi.figures.plots import RT, Panel, Trace, axis, figure, label, line, series, waiting
from rtmsi.figures.tables import Table, number

VIEW = "Behaviour"
_MEDIAN_TRIALS = 15  # in the running median. The number is odd, so that each window has a middle trial.
_ALWAYS_SHOWN = ("Hits", "Misses")  # The other counts get a column only if they are not all 0.


def response_table(results: Results) -> Table:
    return responses_of([results])


def responses_of(people: Sequence[Results]) -> Table:
    """Return a table with a row for each person and condition."""
    rows = []
    for person in people:
        rows += performances(person.totals)
    counts = {
        "Hits": [row.hits for row in rows],
        "Errors": [row.errors for row in rows],
        "Misses": [row.misses for row in rows],
        "Anticipations": [row.anticipations for row in rows],
        "Too slow": [row.slow for row in rows],
        "False alarms": [row.false_alarms for row in rows],
    }
    shown = {heading: column for heading, column in counts.items() if heading in _ALWAYS_SHOWN or any(column)}
    cells = []
    for index, row in enumerate(rows):
        shown_counts = [str(column[index]) for column in shown.values()]
        cells.append([row.condition, *shown_counts, number(row.mean_rt_ms), number(row.median_rt_ms)])
    table = Table("Responses", ("Condition", *shown, "Mean RT (ms)", "Median RT (ms)"), cells)
    if len(people) > 1:
        return table.by_subject([row.subject for row in rows])
    return table


def _markers(x: Ints, y: Floats, name: str, **style: object) -> Trace:
    return {"x": x.tolist(), "y": series(y), "name": label(name), "mode": "markers", "marker": style}


def _running_median(target_numbers: Ints, rts_ms: Floats) -> Trace:
    windows = np.lib.stride_tricks.sliding_window_view(rts_ms, _MEDIAN_TRIALS)
    half_window = _MEDIAN_TRIALS // 2
    centres = target_numbers[half_window:-half_window]
    return line(centres, np.median(windows, axis=1), "Running median", MUTED)


def rts_in_order(results: Results, _: Selection) -> Panel:
    """Draw each target's RT against its number, which shows practice and tiredness."""
    totals = results.totals
    title = "RTs in order"
    targets = [answer for answer in totals.answers.in_order if answer.wanted]
    rts_ms = 1000 * np.array([answer.rt for answer in targets])
    conditions = np.array([answer.condition for answer in targets])
    target_numbers = np.arange(1, len(targets) + 1)
    is_answered = np.isfinite(rts_ms)
    if not is_answered.any():
        return waiting(title, "Waiting for the first response.")

    traces = []
    for name in totals.in_order(set(conditions)):
        is_drawn = is_answered & (conditions == name)
        traces.append(_markers(target_numbers[is_drawn], rts_ms[is_drawn], name, color=color(name), size=5))

    # A miss has no RT, so it is drawn just above the slowest response.
    missed_numbers = target_numbers[~is_answered]
    above_slowest = np.full(len(missed_numbers), rts_ms[is_answered].max() * 1.08)
    traces.append(_markers(missed_numbers, above_slowest, "Miss", color=BAD, symbol="x", size=7) | {"meta": ""})

    if is_answered.sum() >= _MEDIAN_TRIALS:
        traces.append(_running_median(target_numbers[is_answered], rts_ms[is_answered]))
    return figure(title, traces, xaxis=axis("Target number"), yaxis=axis(RT))


def page(results: Results) -> PagePart:
    if not results.totals.plan.expects_responses:
        return PagePart()
    slots = [Slot(VIEW, 1, rts_in_order, columns=2), Slot(VIEW, 4, as_panel(response_table))]
    if results.totals.layout:
        slots.append(Slot(OVERVIEW, 3, as_panel(response_table)))
    return PagePart(slots)


def report(results: Results, _: Select) -> Sections:
    return {"Behaviour": [response_table(results), rts_in_order(results, Selection())]}


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.expects_responses:
        yield CheckLine("Behaviour", "hits, misses and reaction times", needs_signal=False)
