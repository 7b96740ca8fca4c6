"""Figures of the steady-state response of one condition, channel and frequency."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.result import detections, patterns
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.steady_state.wording import state_in_words
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import (
    FREQUENCY,
    MUTED,
    Panel,
    Trace,
    amplitude_axis,
    axis,
    color,
    evidence_figure,
    faint,
    figure,
    line,
    remark,
    series,
    table_panel,
    waiting,
    with_numbers,
)
from rtmsi.figures.tables import Table, number, p_value, tone_of
from rtmsi.stats.fourier import Bin

_WEDGE_POINTS = 12
_NOISE_REACH = 4.0  # the colours span at least this, so that noise alone looks pale


class _Response(NamedTuple):
    """The one that is selected."""

    totals: Totals
    layout: Layout
    states: SteadyStates
    condition: str
    channel: int
    column: int

    @property
    def sums(self) -> ConditionSums:
        return self.states.conditions[self.condition]

    @property
    def bin(self) -> Bin:
        return self.states.bins[self.column]

    @property
    def at(self) -> tuple[int, int]:
        return self.channel, self.column

    @property
    def channel_and_frequency(self) -> str:
        return f"{self.layout.names[self.channel]}, {frequency_in_words(self.bin.frequency, self.bin.term)}"

    @property
    def name(self) -> str:
        return f"{self.condition}, {self.channel_and_frequency}"

    @property
    def hue(self) -> str:
        return color(self.totals, self.condition)

    @property
    def verdict(self) -> tuple[str, str]:
        """Its text and tone. It is over all channels, since the one shown may have been picked as the best."""
        (row,) = [
            row
            for row in detections(self.totals)
            if (row.condition, row.frequency) == (self.condition, self.bin.fundamental)
        ]
        text = state_in_words(row, short=True)
        return text, tone_of(text)


def _panel(title: str) -> Callable[[Callable[[str, _Response], Panel]], Callable[[Results, Selection], Panel]]:
    """The figure is drawn once the selected condition has a trial. Until then the panel says why it is empty."""

    def decorate(draw: Callable[[str, _Response], Panel]) -> Callable[[Results, Selection], Panel]:
        @functools.wraps(draw)
        def panel(results: Results, selection: Selection) -> Panel:
            totals = results.totals
            name = selection.condition
            states = totals.state(SteadyStates)
            if states and name and not states.spec.covers(name):
                return remark(f"Condition {name}", "it has no steady-state analysis")
            if not states or name not in states.conditions or not totals.layout:
                return waiting(title)
            return draw(title, _Response(totals, totals.layout, states, name, selection.channel, selection.frequency))

        return panel

    return decorate


@_panel("Spectrum of the average")
def spectrum(title: str, response: _Response) -> Panel:
    average = averages(response.totals)[response.condition]
    sfreq = response.layout.stream.sfreq
    duration = response.bin.duration
    first = int(np.searchsorted(average.times, response.states.spec.window[0] - 0.5 / sfreq))
    wave = average.mean[response.channel, first : first + round(duration * sfreq)].astype(float)
    ramp = np.linspace(-1, 1, len(wave))
    detrended = wave - wave.mean() - ramp * (ramp @ wave) / (ramp @ ramp)
    hz = np.fft.rfftfreq(len(wave), 1 / sfreq)
    amplitude = np.abs(np.fft.rfft(detrended)) * 2 / len(wave)

    tagged = [item.frequency for item in response.states.bins]
    shown = (hz >= min(tagged) / 3) & (hz <= 1.2 * max(tagged) + 6 / duration)
    is_tagged = [any(abs(frequency - tag) < 0.5 / duration for tag in tagged) for frequency in hz[shown]]
    marker = {"color": [response.hue if is_tag else faint(MUTED, 0.6) for is_tag in is_tagged], "line": {"width": 0}}
    bars = {"type": "bar", "x": series(hz[shown]), "y": series(amplitude[shown]), "marker": marker, "name": "Average"}
    verdict, tone = response.verdict
    return figure(
        f"{title} · {response.name}",
        [bars],
        f"F ratio {number(response.sums.f_ratio.value[response.at], 1)} · {verdict}",
        tone,
        xaxis=axis(FREQUENCY),
        yaxis=amplitude_axis(response.layout.units[response.channel]),
        bargap=0.15,
        showlegend=False,
    )


@_panel("Phase of each trial")
def phases(title: str, response: _Response) -> Panel:
    phase = response.sums.phase
    at = response.at
    hue = response.hue
    z = np.array([step.z[at] for step in response.sums.steps])
    angles = np.degrees(np.angle(z[z != 0]))
    length = float(phase.value[at])
    direction = np.degrees(phase.direction[at])
    spread = np.degrees(phase.direction_ci[at])
    trials: Trace = {
        "r": [1] * len(angles),
        "theta": series(angles),
        "mode": "markers",
        "marker": {"color": faint(hue, 0.6), "size": 8},
    }
    interval: Trace = {
        "r": series([0, *[length] * _WEDGE_POINTS, 0]),
        "theta": series([direction, *np.linspace(direction - spread, direction + spread, _WEDGE_POINTS), direction]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": faint(hue, 0.3),
    }
    mean: Trace = {
        "r": series([0, length]),
        "theta": series([direction] * 2),
        "mode": "lines",
        "line": {"color": hue, "width": 3},
    }
    radial = {"range": [0, 1.1], "tickvals": [0.5, 1], "showticklabels": False, "showline": False, "ticks": ""}
    verdict, tone = response.verdict
    panel = figure(
        f"{title} · {response.name}",
        [{"type": "scatterpolar", "hoverinfo": "skip"} | trace for trace in (trials, interval, mean)],
        f"Phase concentration {number(length, 2)} · {verdict}",
        tone,
        polar={"radialaxis": radial, "angularaxis": {"dtick": 90, "ticks": ""}},
        showlegend=False,
        margin={"l": 30, "r": 30, "t": 18, "b": 18},
    )
    numbers = [
        (k, round(float(np.degrees(np.angle(coefficient))), 2)) for k, coefficient in enumerate(z, 1) if coefficient
    ]
    return with_numbers(panel, ["Kept trial", "Phase (°)"], numbers)


@_panel("F ratio by trial")
def f_history(title: str, response: _Response) -> Panel:
    data = []
    for name, sums in response.states.conditions.items():
        values = [step.f_ratio[response.at] for step in sums.steps]
        width = 3 if name == response.condition else 1.5
        data.append(line(np.arange(1, sums.n + 1), values, name, color(response.totals, name), width))
    return figure(
        f"{title} · {response.channel_and_frequency}",
        data,
        xaxis=axis("Kept trials", rangemode="tozero"),
        yaxis=axis("F ratio", rangemode="tozero"),
    )


@_panel("Evidence by trial")
def evidence(title: str, response: _Response) -> Panel:
    fundamental = response.bin.fundamental
    curves = [
        (name, color(response.totals, name), [step.pooled[fundamental] for step in sums.steps])
        for name, sums in response.states.conditions.items()
    ]
    presence = response.states.presence[response.condition, fundamental]
    if presence.is_tested and (history := presence.history):
        curves.append((f"{response.condition}, any phase", MUTED, history))
    return evidence_figure(f"{title} · all channels, {fundamental:g} Hz", curves, "Kept trials")


@_panel("Pattern over the array")
def pattern(title: str, response: _Response) -> Panel:
    title = f"{title} · {response.condition}, {response.bin.frequency:g} Hz"
    values = patterns(response.sums)[:, response.column]
    panel = value_map(
        title, response.layout, values, "Response", "standard errors", response.channel, signed=True, least=_NOISE_REACH
    )
    return panel | {"note": "With the noise that channels share taken out."}


@_panel("One-look tests")
def one_look_tests(title: str, response: _Response) -> Panel:
    sums = response.sums
    at = response.at
    direction = math.degrees(sums.phase.direction[at])
    spread = math.degrees(sums.phase.direction_ci[at])
    unit = response.layout.units[response.channel]
    low = sums.amplitude.low[at]
    high = sums.amplitude.high[at]
    interval = f" ({low:.2g} to {high:.3g})" if math.isfinite(high) else ""
    rows = [
        ["F ratio", number(sums.f_ratio.value[at], 1), p_value(sums.f_ratio.p[at])],
        ["T²circ", number(sums.t2circ.value[at], 2), p_value(sums.t2circ.p[at])],
        ["Phase concentration", number(sums.phase.value[at], 2), p_value(sums.phase.rayleigh_p[at])],
        ["Mean phase", f"{number(direction)}° ± {number(spread)}°" if math.isfinite(spread) else "–", ""],
        [f"Amplitude ({unit})", f"{abs(sums.f_ratio.mean[at]):.3g}{interval}", ""],
        ["Power ratio", number(sums.power.value[at], 1), ""],
    ]
    note = "These p-values hold for one planned look at one planned channel. The amplitude's interval holds at any."
    return table_panel(Table(f"{title} · {response.name}", ("Statistic", f"n = {sums.n}", "p"), rows, note))
