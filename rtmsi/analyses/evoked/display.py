"""Evoked responses on the page and in the report."""

import math
from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.evoked.running import Average, averages
from rtmsi.analyses.page_parts import INTERACTION, OVERVIEW, Choice, PagePart, Select, Selection, Slot
from rtmsi.analyses.protocol import Planned, Results, Sections
from rtmsi.arrays import Floats
from rtmsi.engine.plan import Plan
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import MUTED, Panel, axis, band, color, faint, figure, line, rule, waiting
from rtmsi.figures.tables import span_ms

VIEW = "Evoked"
_MOST_CONDITIONS = 8
_MOST_BANDS = 4
_MOST_CHANNELS = 48


def _thinned(totals: Totals, average: Average, values: Floats, points: int) -> Floats:
    """The epoch proper, without a long steady-state window, averaged down to what a plot can show."""
    tmin, tmax = totals.plan.analysis.epoch
    values = values[..., (average.times >= tmin) & (average.times <= tmax)]
    step = max(math.ceil(values.shape[-1] / points), 1)
    count = values.shape[-1] // step
    return np.asarray(values[..., : count * step].reshape(*values.shape[:-1], count, step).mean(axis=-1))


def by_condition(results: Results, selection: Selection) -> Panel:
    totals, channel = results.totals, selection.channel
    conditions = averages(totals)
    if not conditions or not totals.layout:
        return waiting("Evoked responses")
    by_interest = sorted(conditions, key=lambda name: (name != selection.condition, -conditions[name].n))
    shown = totals.in_order(by_interest[:_MOST_CONDITIONS])
    data = []
    for name in shown:
        average, hue = conditions[name], color(totals, name)
        ms = _thinned(totals, average, average.times * 1000, 400)
        mean = _thinned(totals, average, average.mean[channel], 400)
        error = _thinned(totals, average, average.error[channel], 400)
        if len(shown) <= _MOST_BANDS or name == selection.condition:
            data += band(ms, mean - error, mean + error, hue, 0.15)
        data.append(line(ms, mean, f"{name} ({average.n})", hue))
    title = f"Evoked responses · {totals.layout.names[channel]}, mean ± standard error"
    return figure(title, data, xaxis=axis("ms"), yaxis=axis(totals.layout.units[channel]), shapes=[rule("x", 0)])


def butterfly(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    if not (average := averages(totals).get(selection.condition)) or not (layout := totals.layout):
        return waiting("All channels")
    ms, mean = _thinned(totals, average, average.times * 1000, 160), _thinned(totals, average, average.mean, 160)
    alike = mean[layout.of_same_kind(selection.channel)]
    strongest = alike[np.argsort(-np.ptp(alike, axis=1))[:_MOST_CHANNELS]]
    # One broken line draws far faster than a line for each channel.
    broken = np.pad(strongest, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    data = [
        line(np.tile(np.append(ms, np.nan), len(strongest)), broken, "", faint(MUTED, 0.45), 1) | {"hoverinfo": "skip"},
        line(ms, mean[selection.channel], "", color(totals, selection.condition)),
    ]
    title = f"{'All' if len(alike) == len(strongest) else 'Strongest'} channels · {selection.condition}"
    return figure(title, data, xaxis=axis("ms"), yaxis=axis(layout.units[selection.channel]), shapes=[rule("x", 0)])


def topography(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    if not (average := averages(totals).get(selection.condition)) or not (layout := totals.layout):
        return waiting("Map at the peak")
    ms, mean = _thinned(totals, average, average.times * 1000, 80), _thinned(totals, average, average.mean, 80)
    peak = int(np.argmax(np.abs(mean[selection.channel]) * (ms > 0)))
    values = np.where(layout.of_same_kind(selection.channel), mean[:, peak], np.nan)
    title = f"Map at the peak · {selection.condition}, {ms[peak]:.0f} ms"
    return value_map(title, layout, values, layout.units[selection.channel], selection.channel, signed=True)


def _clearest(results: Results, choice: Choice) -> Choice:
    """The first condition with a kept trial, and the channel on which its average most exceeds its noise."""
    conditions = averages(results.totals)
    if choice.condition is None:
        choice = choice._replace(condition=next(iter(conditions), None))
    if choice.channel is None and choice.condition in conditions:
        average = conditions[choice.condition]
        clarity = (average.mean**2).sum(axis=1) / ((average.error**2).sum(axis=1) + 1e-12)
        choice = choice._replace(channel=int(np.argmax(clarity)))
    return choice


def page(results: Results) -> PagePart:
    if not results.totals.layout:
        return PagePart()
    slots = [
        Slot(OVERVIEW, 0, by_condition, columns=2, role="filler"),
        Slot(VIEW, 0, by_condition, columns=2, rows=2),
        Slot(VIEW, 2, butterfly),
        Slot(VIEW, 5, topography),
        Slot(INTERACTION, 5, by_condition, role="filler"),
    ]
    return PagePart(slots, default=_clearest)


def report(results: Results, select: Select) -> Sections:
    selection = select(VIEW, Choice())
    return {"Evoked responses": [panel(results, selection) for panel in (by_condition, butterfly, topography)]}


def planned(plan: Plan) -> Iterator[Planned]:
    yield Planned("Evoked responses", f"from {span_ms(plan.analysis.epoch)}")
