"""Evoked responses on the page and in the report."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rtmsi.analyses.evoked.running import Average, averages
from rtmsi.analyses.page_parts import OVERVIEW, Choice, PagePart, Select, Selection, Slot
from rtmsi.analyses.protocol import CheckLine, Results, Sections
from rtmsi.analysis_plan.model import AnalysisPlan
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
    with_places,
)
from rtmsi.figures.tables import counted, some, span_ms

VIEW = "Evoked"
_MOST_CONDITIONS = 8
_MOST_BANDS = 4
_MOST_CHANNELS = 48
_SHOWN_BEFORE_S, _SHOWN_UNTIL_S = 0.2, 0.6
_POINTS = 220
_WILD = 8  # times the typical channel's standard error


def _shown_span(totals: Totals) -> tuple[float, float]:
    """Wavelets and steady responses need a long epoch, which would only squeeze the evoked response."""
    plan = totals.plan
    tmin, tmax = plan.analysis.epoch
    asked = [spec.window[1] for spec in plan.design.questions.values() if spec.window] if plan.design else []
    is_long_for_others = plan.analysis.time_frequency or plan.analysis.bootstrap
    stop = min(tmax, max(_SHOWN_UNTIL_S, *asked, tmin + _SHOWN_UNTIL_S)) if is_long_for_others else tmax
    return max(tmin, min(tmax, 0) - _SHOWN_BEFORE_S), stop


def _thinned(totals: Totals, average: Average, values: Floats, points: int) -> Floats:
    """What is shown of the epoch, averaged down to what a plot can show."""
    tmin, tmax = _shown_span(totals)
    values = values[..., (average.times >= tmin) & (average.times <= tmax)]
    step = max(math.ceil(values.shape[-1] / points), 1)
    count = values.shape[-1] // step
    return np.asarray(values[..., : count * step].reshape(*values.shape[:-1], count, step).mean(axis=-1))


def _time_axis(totals: Totals) -> dict[str, object]:
    return axis(TIME, range=[1000 * end for end in _shown_span(totals)])


def _on_channels(totals: Totals, chosen: str, place: str, channels: Sequence[int]) -> Panel:
    """A region's band is the mean of its channels' standard errors, which is the most that its own can be."""
    assert totals.layout
    conditions = averages(totals)
    by_interest = sorted(conditions, key=lambda name: (name != chosen, -conditions[name].n))
    shown = totals.in_order(by_interest[:_MOST_CONDITIONS])
    data = []
    for name in shown:
        average = conditions[name]
        hue = color(totals, name)
        curves = (average.times * 1000, *(rows.mean(axis=0) for rows in average.on(channels)))
        ms, mean, error = _thinned(totals, average, np.array(curves), _POINTS)
        if len(shown) <= _MOST_BANDS or name == chosen:
            data += band(ms, mean - error, mean + error, f"{name} ± standard error", hue, 0.2)
        data.append(line(ms, mean, f"{name}, {counted(average.n, 'trial')}", hue))
    title = f"Evoked responses · {place}, mean ± {'at most one ' * (len(channels) > 1)}standard error"
    yaxis = amplitude_axis(totals.layout.units[channels[0]])
    return figure(title, data, xaxis=_time_axis(totals), yaxis=yaxis, shapes=[rule("x", 0)], showlegend=True)


def by_condition(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    if not averages(totals) or not totals.layout:
        return waiting("Evoked responses")
    return _on_channels(totals, selection.condition, totals.layout.names[selection.channel], [selection.channel])


def _in_any_place(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    panel = by_condition(results, selection)
    if "figure" not in panel or not totals.layout:
        return panel
    names = totals.layout.names
    regions = totals.plan.design.regions if totals.plan.design else {}
    places = {
        f"region {region}": [k for k, name in enumerate(names) if name.casefold() in map(str.casefold, members)]
        for region, members in regions.items()
    }
    places |= {name: [k] for k, name in enumerate(names)}
    others = {place: _on_channels(totals, selection.condition, place, own) for place, own in places.items() if own}
    return with_places(panel, names[selection.channel], others)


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
    return {"Evoked responses": [panel(results, selection) for panel in (_in_any_place, topography, butterfly)]}


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    yield CheckLine("Evoked responses", f"from {span_ms(plan.analysis.epoch)}")
