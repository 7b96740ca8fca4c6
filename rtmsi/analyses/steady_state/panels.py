"""Figures of the steady-state response of one condition, channel and frequency."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.page_parts import Selection
from rtmsi.analyses.protocol import Results
from rtmsi.analyses.steady_state.detection import detections
from rtmsi.analyses.steady_state.intermodulation import frequency_in_words
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.steady_state.wording import state_in_words
from rtmsi.arrays import Floats
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.colors import MUTED, color, faint
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import (
    FREQUENCY,
    Panel,
    Trace,
    amplitude_axis,
    axis,
    evidence_figure,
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

_WEDGE_POINTS = 12  # along the arc of the mean phase's interval
_LEAST_COLOUR_RANGE = 4.0  # The colours span at least this many standard errors, so that noise alone looks pale.


class _Response(NamedTuple):
    """The selected condition, channel and frequency."""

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
        """Its index in an array of channels × bins."""
        return self.channel, self.column

    @property
    def channel_and_frequency(self) -> str:
        return f"{self.layout.names[self.channel]}, {frequency_in_words(self.bin.frequency, self.bin.term)}"

    @property
    def name(self) -> str:
        return f"{self.condition}, {self.channel_and_frequency}"

    @property
    def hue(self) -> str:
        return color(self.condition)

    @property
    def verdict(self) -> tuple[str, str]:
        """Its text and tone. The verdict is over all channels, since the one shown may be picked as the best."""
        rows = {(row.condition, row.frequency): row for row in detections(self.totals)}
        text = state_in_words(rows[self.condition, self.bin.fundamental], short=True)
        return text, tone_of(text)


_DrawResponse = Callable[[str, _Response], Panel]  # It is given the title.
_DrawSelection = Callable[[Results, Selection], Panel]


def _panel(title: str) -> Callable[[_DrawResponse], _DrawSelection]:
    """Return a decorator that draws a figure once the selected condition has a trial, and until then says why not."""

    def decorate(draw: _DrawResponse) -> _DrawSelection:
        @functools.wraps(draw)
        def panel(results: Results, selection: Selection) -> Panel:
            totals = results.totals
            condition = selection.condition
            states = totals.state(SteadyStates)
            if states and condition and not states.spec.covers(condition):
                return remark(f"Condition {condition}", "it has no steady-state analysis")
            if not states or condition not in states.conditions or not totals.layout:
                return waiting(title)
            response = _Response(
                totals=totals,
                layout=totals.layout,
                states=states,
                condition=condition,
                channel=selection.channel,
                column=selection.frequency,
            )
            return draw(title, response)

        return panel

    return decorate


def _amplitude_spectrum(response: _Response) -> tuple[Floats, Floats]:
    """Return the frequencies and amplitudes of the average, over the bin's window and after a linear detrend."""
    average = averages(response.totals)[response.condition]
    sfreq = response.layout.stream.sfreq
    first_sample = int(np.searchsorted(average.times, response.states.spec.window[0] - 0.5 / sfreq))
    window = slice(first_sample, first_sample + round(response.bin.duration * sfreq))
    wave = average.mean[response.channel, window].astype(float)

    ramp = np.linspace(-1, 1, len(wave))
    trend = ramp * (ramp @ wave) / (ramp @ ramp)
    detrended = wave - wave.mean() - trend
    hz = np.fft.rfftfreq(len(wave), 1 / sfreq)
    amplitudes = np.abs(np.fft.rfft(detrended)) * 2 / len(wave)
    return np.asarray(hz), amplitudes


@_panel("Spectrum of the average")
def spectrum(title: str, response: _Response) -> Panel:
    hz, amplitudes = _amplitude_spectrum(response)
    duration = response.bin.duration
    tested_hz = [fourier_bin.frequency for fourier_bin in response.states.bins]
    is_shown = (hz >= min(tested_hz) / 3) & (hz <= 1.2 * max(tested_hz) + 6 / duration)

    colours = []
    for frequency in hz[is_shown]:
        is_tested = any(abs(frequency - tested) < 0.5 / duration for tested in tested_hz)
        colours.append(response.hue if is_tested else faint(MUTED, 0.6))
    bars = {
        "type": "bar",
        "x": series(hz[is_shown]),
        "y": series(amplitudes[is_shown]),
        "marker": {"color": colours, "line": {"width": 0}},
        "name": "Average",
    }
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


def _mean_phase_traces(response: _Response) -> list[Trace]:
    """Return a wedge for the mean phase's 95% interval, and a line for the mean phase itself."""
    phase = response.sums.phase
    hue = response.hue
    length = float(phase.value[response.at])
    direction = np.degrees(phase.direction[response.at])
    half_width = np.degrees(phase.direction_ci[response.at])
    arc = np.linspace(direction - half_width, direction + half_width, _WEDGE_POINTS)
    wedge: Trace = {
        "r": series([0, *np.full(_WEDGE_POINTS, length), 0]),
        "theta": series([direction, *arc, direction]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": faint(hue, 0.3),
    }
    mean: Trace = {
        "r": series([0, length]),
        "theta": series([direction, direction]),
        "mode": "lines",
        "line": {"color": hue, "width": 3},
    }
    return [wedge, mean]


@_panel("Phase of each trial")
def phases(title: str, response: _Response) -> Panel:
    z = np.array([step.z[response.at] for step in response.sums.steps])
    measured = np.flatnonzero(z)  # A trial from which the channel is excluded has no phase.
    angles = np.degrees(np.angle(z[measured]))
    points: Trace = {
        "r": [1] * len(angles),
        "theta": series(angles),
        "mode": "markers",
        "marker": {"color": faint(response.hue, 0.6), "size": 8},
    }
    traces = [points, *_mean_phase_traces(response)]
    concentration = float(response.sums.phase.value[response.at])
    radial = {"range": [0, 1.1], "tickvals": [0.5, 1], "showticklabels": False, "showline": False, "ticks": ""}
    verdict, tone = response.verdict
    panel = figure(
        f"{title} · {response.name}",
        [{"type": "scatterpolar", "hoverinfo": "skip"} | trace for trace in traces],
        f"Phase concentration {number(concentration, 2)} · {verdict}",
        tone,
        polar={"radialaxis": radial, "angularaxis": {"dtick": 90, "ticks": ""}},
        showlegend=False,
        margin={"l": 30, "r": 30, "t": 18, "b": 18},
    )
    numbers = [(int(trial) + 1, round(float(angle), 2)) for trial, angle in zip(measured, angles, strict=True)]
    return with_numbers(panel, ["Kept trial", "Phase (°)"], numbers)


@_panel("F ratio by trial")
def f_history(title: str, response: _Response) -> Panel:
    data = []
    for name, sums in response.states.conditions.items():
        values = [step.f_ratio[response.at] for step in sums.steps]
        width = 3 if name == response.condition else 1.5
        data.append(line(np.arange(1, sums.n + 1), values, name, color(name), width))
    return figure(
        f"{title} · {response.channel_and_frequency}",
        data,
        xaxis=axis("Kept trials", rangemode="tozero"),
        yaxis=axis("F ratio", rangemode="tozero"),
    )


@_panel("Evidence by trial")
def evidence(title: str, response: _Response) -> Panel:
    fundamental = response.bin.fundamental
    curves = []
    for name, sums in response.states.conditions.items():
        curves.append((name, color(name), sums.evidence_history(fundamental)))
    presence = response.states.presence[response.condition, fundamental]
    if presence.is_tested:
        curves.append((f"{response.condition}, any phase", MUTED, presence.history))
    return evidence_figure(f"{title} · all channels, {fundamental:g} Hz", curves, "Kept trials")


@_panel("Pattern over the array")
def pattern(title: str, response: _Response) -> Panel:
    title = f"{title} · {response.condition}, {response.bin.frequency:g} Hz"
    values = response.sums.patterns[:, response.column]
    panel = value_map(
        title,
        response.layout,
        values,
        "Response",
        "standard errors",
        response.channel,
        signed=True,
        least=_LEAST_COLOUR_RANGE,
    )
    return panel | {"note": "With the noise that channels share taken out."}


def _mean_phase_in_words(response: _Response) -> str:
    direction = math.degrees(response.sums.phase.direction[response.at])
    half_width = math.degrees(response.sums.phase.direction_ci[response.at])
    if not math.isfinite(half_width):
        return "–"
    return f"{number(direction)}° ± {number(half_width)}°"


def _amplitude_in_words(response: _Response) -> str:
    amplitude = abs(response.sums.f_ratio.mean[response.at])
    low = response.sums.amplitude.low[response.at]
    high = response.sums.amplitude.high[response.at]
    if not math.isfinite(high):
        return f"{amplitude:.3g}"
    return f"{amplitude:.3g} ({low:.2g} to {high:.3g})"


@_panel("Fixed-sample tests")
def fixed_sample_tests(title: str, response: _Response) -> Panel:
    sums = response.sums
    at = response.at
    unit = response.layout.units[response.channel]
    rows = [
        ["F ratio", number(sums.f_ratio.value[at], 1), p_value(sums.f_ratio.p[at])],
        ["T²circ", number(sums.t2circ.value[at], 2), p_value(sums.t2circ.p[at])],
        ["Phase concentration", number(sums.phase.value[at], 2), p_value(sums.phase.rayleigh_p[at])],
        ["Mean phase", _mean_phase_in_words(response), ""],
        [f"Amplitude ({unit})", _amplitude_in_words(response), ""],
        ["Power ratio", number(sums.power.value[at], 1), ""],
    ]
    note = "These p-values hold for one planned look at one planned channel. The amplitude's interval holds at any."
    return table_panel(Table(f"{title} · {response.name}", ("Statistic", f"n = {sums.n}", "p"), rows, note))
