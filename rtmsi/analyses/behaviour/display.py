"""Responses on the page and in the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.behaviour.result import performances
from rtmsi.analyses.page_parts import OVERVIEW, PagePart, Select, Selection, Slot, as_panel
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Floats
from rtmsi.figures.plots import BAD, MUTED, RT, Panel, Trace, axis, color, figure, label, line, series, waiting
from rtmsi.figures.tables import Table, number, span_ms

VIEW = "Behaviour"
_MEDIAN_OVER = 15  # trials


def response_table(results: Results) -> Table:
    return responses_of([results])


def responses_of(people: Sequence[Results]) -> Table:
    found = [row for person in people for row in performances(person.totals)]
    counts = {
        "Hits": [row.hits for row in found],
        "Errors": [row.errors for row in found],
        "Misses": [row.misses for row in found],
        "Anticipations": [row.anticipations for row in found],
        "Too slow": [row.slow for row in found],
        "False alarms": [row.false_alarms for row in found],
    }
    shown = [name for name, column in counts.items() if name in ("Hits", "Misses") or any(column)]
    rows = [
        [row.condition, *(str(counts[name][k]) for name in shown), number(row.mean_rt_ms), number(row.median_rt_ms)]
        for k, row in enumerate(found)
    ]
    table = Table("Responses", ("Condition", *shown, "Mean RT (ms)", "Median RT (ms)"), rows)
    return table.by_subject([row.subject for row in found]) if len(people) > 1 else table


def drift(results: Results, _: Selection) -> Panel:
    totals = results.totals
    title = "RTs in order"
    targets = [answer for answer in totals.answers.in_order if answer.wanted]
    ms = 1000 * np.array([answer.rt for answer in targets])
    conditions = np.array([answer.condition for answer in targets])
    answered = np.isfinite(ms)
    order = np.arange(1, len(ms) + 1)
    if not answered.any():
        return waiting(title, "Waiting for the first response.")

    def points(chosen: Bools, y: Floats, name: str, **marker: object) -> Trace:
        x = order[chosen].tolist()
        return {"x": x, "y": series(y[chosen]), "name": label(name), "mode": "markers", "marker": marker}

    data = [
        points(answered & (conditions == name), ms, name, color=color(totals, name), size=5)
        for name in totals.in_order(set(conditions))
    ]
    above_all = np.full(len(ms), ms[answered].max() * 1.08)
    data.append(points(~answered, above_all, "Miss", color=BAD, symbol="x", size=7) | {"meta": ""})
    if answered.sum() >= _MEDIAN_OVER:
        windows = np.lib.stride_tricks.sliding_window_view(ms[answered], _MEDIAN_OVER)
        centres = order[answered][_MEDIAN_OVER // 2 : -(_MEDIAN_OVER // 2)]
        data.append(line(centres, np.median(windows, axis=1), "Running median", MUTED))
    return figure(title, data, xaxis=axis("Target number"), yaxis=axis(RT))


def page(results: Results) -> PagePart:
    if not results.totals.plan.expects_responses:
        return PagePart()
    slots = [Slot(VIEW, 1, drift, columns=2), Slot(VIEW, 4, as_panel(response_table))]
    if results.totals.layout:
        slots.append(Slot(OVERVIEW, 3, as_panel(response_table)))
    return PagePart(slots)


def report(results: Results, _: Select) -> Sections:
    return {"Behaviour": [response_table(results), drift(results, Selection())]}


def methods(results: Results) -> Iterator[str]:
    answers = results.totals.answers
    if answers.in_order and answers.window:
        yield f"Mean RTs use responses from {span_ms(answers.window)}."


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    if plan.expects_responses:
        yield CheckLine("Behaviour", "hits, misses and reaction times", needs_signal=False)
