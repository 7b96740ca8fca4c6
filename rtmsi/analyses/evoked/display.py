"""Evoked responses on the page and in the report."""

import math
from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.evoked.running import Average, averages
from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Selection, Slot
from rtmsi.analyses.protocol import Planned, Results, Sections
from rtmsi.arrays import Bools, Floats
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import (
    MUTED,
    TIME,
    Panel,
    amplitude_axis,
    axis,
    band,
    color,
    faint,
    figure,
    line,
    rule,
    series,
    waiting,
    with_numbers,
)
from rtmsi.figures.tables import some, span_ms
from rtmsi.inputs.plan import Plan

VIEW = "Evoked"
_MOST_CONDITIONS = 8
_MOST_BANDS = 4
_MOST_CHANNELS = 48
_SHOWN_BEFORE_S = 0.3
_WILD = 8  # times the typical channel's standard error


def _thinned(totals: Totals, average: Average, values: Floats, points: int) -> Floats:
    """The epoch proper, without a long steady-state window, averaged down to what a plot can show."""
    tmin, tmax = totals.plan.analysis.epoch
    values = values[..., (average.times >= tmin) & (average.times <= tmax)]
    step = max(math.ceil(values.shape[-1] / points), 1)
    count = values.shape[-1] // step
    return np.asarray(values[..., : count * step].reshape(*values.shape[:-1], count, step).mean(axis=-1))


def _time_axis(totals: Totals) -> dict[str, object]:
    """Wavelets need a long stretch before the onset, which would only squeeze the response."""
    tmin, tmax = totals.plan.analysis.epoch
    return axis(TIME, range=[1000 * max(tmin, min(tmax, 0) - _SHOWN_BEFORE_S), 1000 * tmax])


def by_condition(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    channel = selection.channel
    conditions = averages(totals)
    if not conditions or not totals.layout:
        return waiting("Evoked responses")
    by_interest = sorted(conditions, key=lambda name: (name != selection.condition, -conditions[name].n))
    shown = totals.in_order(by_interest[:_MOST_CONDITIONS])
    data = []
    for name in shown:
        average = conditions[name]
        hue = color(totals, name)
        ms = _thinned(totals, average, average.times * 1000, 400)
        mean = _thinned(totals, average, average.mean[channel], 400)
        error = _thinned(totals, average, average.error[channel], 400)
        if len(shown) <= _MOST_BANDS or name == selection.condition:
            data += band(ms, mean - error, mean + error, f"{name} ± standard error", hue, 0.15)
        data.append(line(ms, mean, f"{name} ({average.n})", hue))
    title = f"Evoked responses · {totals.layout.names[channel]}, mean ± standard error"
    yaxis = amplitude_axis(totals.layout.units[channel])
    return figure(title, data, xaxis=_time_axis(totals), yaxis=yaxis, shapes=[rule("x", 0)], showlegend=True)


def _comparable(layout: Layout, average: Average, channel: int) -> tuple[Bools, str]:
    """The channels of this one's kind, and a note on those that are left out because they would dwarf the rest."""
    alike = layout.of_same_kind(channel)
    noise = average.error.mean(axis=1)
    wild = alike & (noise > _WILD * np.median(noise[alike])) & (np.arange(len(alike)) != channel)
    names = [layout.names[k] for k in np.flatnonzero(wild)]
    return alike & ~wild, f"Too noisy to draw: {some(names)}." if names else ""


def butterfly(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    average = averages(totals).get(selection.condition)
    if not average or not (layout := totals.layout):
        return waiting("All channels")
    ms = _thinned(totals, average, average.times * 1000, 160)
    mean = _thinned(totals, average, average.mean, 160)
    comparable, note = _comparable(layout, average, selection.channel)
    alike = np.flatnonzero(comparable)
    drawn = np.sort(alike[np.argsort(-np.ptp(mean[alike], axis=1))[:_MOST_CHANNELS]])
    strongest = mean[drawn]
    # One broken line draws far faster than a line for each channel.
    broken = np.pad(strongest, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    data = [
        line(np.tile(np.append(ms, np.nan), len(strongest)), broken, "", faint(MUTED, 0.45), 1) | {"hoverinfo": "skip"},
        line(ms, mean[selection.channel], "", color(totals, selection.condition)),
    ]
    title = f"{'All' if len(alike) == len(strongest) else 'Strongest'} channels · {selection.condition}"
    yaxis = amplitude_axis(layout.units[selection.channel])
    panel = figure(title, data, xaxis=_time_axis(totals), yaxis=yaxis, shapes=[rule("x", 0)]) | {"note": note}
    header = [TIME, *(f"{layout.names[k]} ({layout.units[k]})" for k in drawn)]
    return with_numbers(
        panel, header, [[time, *row] for time, row in zip(series(ms), series(strongest.T), strict=True)]
    )


def topography(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    average = averages(totals).get(selection.condition)
    if not average or not (layout := totals.layout):
        return waiting("Map at the peak")
    ms = _thinned(totals, average, average.times * 1000, 80)
    mean = _thinned(totals, average, average.mean, 80)
    peak = int(np.argmax(np.abs(mean[selection.channel]) * (ms > 0)))
    comparable, note = _comparable(layout, average, selection.channel)
    values = np.where(comparable, mean[:, peak], np.nan)
    title = f"Map at the peak · {selection.condition}, {ms[peak]:.0f} ms"
    panel = value_map(
        title, layout, values, "Amplitude", layout.units[selection.channel], selection.channel, signed=True
    )
    return panel | {"note": note}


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
    ]
    return PagePart(slots, default=_clearest)


def report(results: Results, select: Select) -> Sections:
    selection = select(VIEW, Choice())
    return {"Evoked responses": [panel(results, selection) for panel in (by_condition, butterfly, topography)]}


def planned(plan: Plan) -> Iterator[Planned]:
    yield Planned("Evoked responses", f"from {span_ms(plan.analysis.epoch)}")
