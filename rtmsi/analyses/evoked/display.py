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
from rtmsi.figures.colors import MUTED, color, faint
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import (
    TIME,
    Panel,
    Trace,
    amplitude_axis,
    axis,
    band,
    figure,
    line,
    named,
    rule,
    series,
    waiting,
    with_numbers,
    with_omissions,
    with_places,
)
from rtmsi.figures.tables import counted, some, span_ms

VIEW = "Evoked"
_MOST_CONDITIONS = 16  # in one figure. Its note names any others
_MOST_BANDS = 4  # With more conditions, only the selected one shows its standard error.
_MOST_CHANNELS = 48
_SHOWN_BEFORE_S = 0.2
_SHOWN_UNTIL_S = 0.6
# Each figure averages the waveforms down to so many points.
_CURVE_POINTS = 220
_BUTTERFLY_POINTS = 160
_MAP_POINTS = 80
_TOO_NOISY = 8  # times the median channel's standard error


def _shown_span(totals: Totals) -> tuple[float, float]:
    """Return the times to draw. Wavelets need a long epoch, which would only squeeze the evoked response."""
    plan = totals.plan
    tmin, tmax = plan.analysis.epoch
    start = max(tmin, min(tmax, 0) - _SHOWN_BEFORE_S)
    if not plan.analysis.time_frequency and not plan.analysis.bootstrap:
        return start, tmax

    ends = [_SHOWN_UNTIL_S, tmin + _SHOWN_UNTIL_S]
    if plan.design:
        ends += [question.window[1] for question in plan.design.questions.values() if question.window]
    return start, min(tmax, max(ends))


def _thinned(totals: Totals, average: Average, values: Floats, points: int) -> Floats:
    """Return the shown part of … × the average's times, averaged down to at most so many points."""
    tmin, tmax = _shown_span(totals)
    shown = values[..., (average.times >= tmin) & (average.times <= tmax)]
    bin_size = max(math.ceil(shown.shape[-1] / points), 1)
    n_bins = shown.shape[-1] // bin_size
    binned = shown[..., : n_bins * bin_size].reshape(*shown.shape[:-1], n_bins, bin_size)
    return np.asarray(binned.mean(axis=-1))


def _time_axis(totals: Totals) -> dict[str, object]:
    return axis(TIME, range=[1000 * end for end in _shown_span(totals)])


def _conditions_figure(totals: Totals, selected: str, place: str, channels: Sequence[int]) -> Panel:
    """Draw each condition's mean over these channels.

    A region's band is the mean of its channels' standard errors, which is the most that its own can be.
    """
    assert totals.layout
    conditions = averages(totals)
    # The selected condition is always drawn, and then those with the most trials.
    by_interest = sorted(conditions, key=lambda name: (name != selected, -conditions[name].n))
    shown = totals.in_order(by_interest[:_MOST_CONDITIONS])
    data = []
    for name in shown:
        average = conditions[name]
        hue = color(name)
        means, errors = average.on(channels)
        curves = np.array([average.times * 1000, means.mean(axis=0), errors.mean(axis=0)])
        ms, mean, error = _thinned(totals, average, curves, _CURVE_POINTS)
        if len(shown) <= _MOST_BANDS or name == selected:
            data += band(ms, mean - error, mean + error, f"{name} ± standard error", hue, opacity=0.2)
        curve = line(ms, mean, f"{name}, {counted(average.n, 'trial')}", hue)
        data.append(named(curve, name))  # The legend's text changes with each trial, and this name does not.
    spread = "at most one standard error" if len(channels) > 1 else "standard error"
    title = f"Evoked responses · {place}, mean ± {spread}"
    yaxis = amplitude_axis(totals.layout.units[channels[0]])
    panel = figure(title, data, xaxis=_time_axis(totals), yaxis=yaxis, shapes=[rule("x", 0)], showlegend=True)
    return with_omissions(panel, by_interest[_MOST_CONDITIONS:])


def by_condition(results: Results, selection: Selection) -> Panel:
    totals = results.totals
    if not averages(totals) or not totals.layout:
        return waiting("Evoked responses")
    channel = selection.channel
    return _conditions_figure(totals, selection.condition, totals.layout.names[channel], [channel])


def _places(plan: AnalysisPlan, layout: Layout) -> dict[str, list[int]]:
    """Return the channels of each region that has any, and then each channel by itself."""
    regions = plan.design.regions if plan.design else {}
    places = {}
    for region, members in regions.items():
        wanted = {member.casefold() for member in members}
        channels = [channel for channel, name in enumerate(layout.names) if name.casefold() in wanted]
        if channels:
            places[f"region {region}"] = channels
    for channel, name in enumerate(layout.names):
        places[name] = [channel]
    return places


def _in_any_place(results: Results, selection: Selection) -> Panel:
    """Draw the conditions, and let the reader choose the region or the channel."""
    totals = results.totals
    panel = by_condition(results, selection)
    if "figure" not in panel or not totals.layout:
        return panel
    by_place = {}
    for place, channels in _places(totals.plan, totals.layout).items():
        by_place[place] = _conditions_figure(totals, selection.condition, place, channels)
    return with_places(panel, totals.layout.names[selection.channel], by_place)


def _comparable(layout: Layout, average: Average, channel: int) -> tuple[Bools, str]:
    """Return the channels of this one's kind, and a note on those that are left out as they would dwarf the rest."""
    is_same_kind = layout.of_same_kind(channel)
    noise = average.error.mean(axis=1)
    is_too_noisy = is_same_kind & (noise > _TOO_NOISY * np.median(noise[is_same_kind]))
    is_too_noisy[channel] = False
    noisy_names = [layout.names[noisy] for noisy in np.flatnonzero(is_too_noisy)]
    note = f"Too noisy to draw: {some(noisy_names)}." if noisy_names else ""
    return is_same_kind & ~is_too_noisy, note


def _faint_lines(ms: Floats, curves: Floats) -> Trace:
    """Draw channels × times as one broken line, which is far faster than a line for each channel."""
    x = np.tile(np.append(ms, np.nan), len(curves))
    y = np.pad(curves, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    return line(x, y, "", faint(MUTED, 0.45), 1) | {"hoverinfo": "skip"}


def butterfly(results: Results, selection: Selection) -> Panel:
    """Draw one condition on the strongest channels, with the selected channel on top."""
    totals = results.totals
    layout = totals.layout
    average = averages(totals).get(selection.condition)
    if not average or not layout:
        return waiting("All channels")
    ms = _thinned(totals, average, average.times * 1000, _BUTTERFLY_POINTS)
    mean = _thinned(totals, average, average.mean, _BUTTERFLY_POINTS)

    is_comparable, note = _comparable(layout, average, selection.channel)
    candidates = np.flatnonzero(is_comparable)
    strongest_first = candidates[np.argsort(-np.ptp(mean[candidates], axis=1))]
    drawn = np.sort(strongest_first[:_MOST_CHANNELS])
    selected_line = line(ms, mean[selection.channel], "", color(selection.condition))
    which = "All" if len(drawn) == len(candidates) else "Strongest"
    panel = figure(
        f"{which} channels · {selection.condition}",
        [_faint_lines(ms, mean[drawn]), selected_line],
        xaxis=_time_axis(totals),
        yaxis=amplitude_axis(layout.units[selection.channel]),
        shapes=[rule("x", 0)],
    )

    header = [TIME] + [f"{layout.names[channel]} ({layout.units[channel]})" for channel in drawn]
    numbers = [[time, *values] for time, values in zip(series(ms), series(mean[drawn].T), strict=True)]
    return with_numbers(panel | {"note": note}, header, numbers)


def topography(results: Results, selection: Selection) -> Panel:
    """Map one condition at the time after the onset at which the selected channel is largest."""
    totals = results.totals
    layout = totals.layout
    average = averages(totals).get(selection.condition)
    if not average or not layout:
        return waiting("Map at the peak")
    ms = _thinned(totals, average, average.times * 1000, _MAP_POINTS)
    mean = _thinned(totals, average, average.mean, _MAP_POINTS)
    size_after_onset = np.where(ms > 0, np.abs(mean[selection.channel]), 0)
    peak = int(size_after_onset.argmax())

    is_comparable, note = _comparable(layout, average, selection.channel)
    values = np.where(is_comparable, mean[:, peak], np.nan)
    title = f"Map at the peak · {selection.condition}, {ms[peak]:.0f} ms"
    unit = layout.units[selection.channel]
    panel = value_map(title, layout, values, "Amplitude", unit, selection.channel, signed=True)
    return panel | {"note": note}


def _clearest(results: Results, choice: Choice) -> Choice:
    """Choose the first condition with a kept trial, and the channel on which its average most exceeds its noise."""
    conditions = averages(results.totals)
    if choice.condition is None:
        choice = choice._replace(condition=next(iter(conditions), None))
    if choice.channel is None and choice.condition in conditions:
        average = conditions[choice.condition]
        signal_power = (average.mean**2).sum(axis=1)
        noise_power = (average.error**2).sum(axis=1)
        snr = signal_power / (noise_power + 1e-12)
        choice = choice._replace(channel=int(snr.argmax()))
    return choice


def page(results: Results) -> PagePart:
    if not results.totals.layout:
        return PagePart()
    slots = [
        Slot(OVERVIEW, 0, by_condition, role="filler"),
        Slot(VIEW, 0, by_condition, columns=2, rows=2),
        Slot(VIEW, 2, butterfly),
        Slot(VIEW, 5, topography),
    ]
    return PagePart(slots, default=_clearest)


def report(results: Results, select: Select) -> Sections:
    selection = select(VIEW, Choice())
    return {"Evoked responses": [draw(results, selection) for draw in (_in_any_place, topography, butterfly)]}


def planned(plan: AnalysisPlan) -> Iterator[CheckLine]:
    yield CheckLine("Evoked responses", f"from {span_ms(plan.analysis.epoch)}")
