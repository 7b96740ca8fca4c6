"""The steady-state response of one condition, channel and frequency."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Findings
from rtmsi.engine.steady import SteadyState
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import (
    MUTED,
    Panel,
    Selection,
    axis,
    color,
    evidence_figure,
    faint,
    figure,
    line,
    series,
    table_panel,
    waiting,
)
from rtmsi.views.monitor_state import Scene
from rtmsi.views.tables import Table, number, p_value, verdict


class _Chosen(NamedTuple):
    findings: Findings
    layout: Layout
    state: SteadyState
    condition: str
    at: tuple[int, int]

    @property
    def frequency(self) -> float:
        return self.state.bins[self.at[1]].frequency

    @property
    def where(self) -> str:
        return f"{self.condition}, {self.layout.names[self.at[0]]}, {self.frequency:g} Hz"

    @property
    def hue(self) -> str:
        return color(self.findings, self.condition)

    @property
    def verdict(self) -> tuple[str, str]:
        """Over all channels, since the one shown may have been picked for being the best."""
        pooled = self.state.pooled[self.state.bins[self.at[1]].fundamental]
        return verdict("detected", int(pooled.decided_at)), "good" if pooled.decided else "plain"


def _panel(title: str) -> Callable[[Callable[[str, _Chosen], Panel]], Callable[[Scene, Selection], Panel]]:
    def wrap(draw: Callable[[str, _Chosen], Panel]) -> Callable[[Scene, Selection], Panel]:
        @functools.wraps(draw)
        def build(scene: Scene, selection: Selection) -> Panel:
            findings, name = scene.snapshot.findings, selection.condition
            if name and not findings.plan.is_steady(name):
                return waiting(title, f"Condition {name} has no steady-state analysis.")
            if name not in findings.steady or not findings.layout:
                return waiting(title)
            return draw(
                title,
                _Chosen(findings, findings.layout, findings.steady[name], name, (selection.channel, selection.bin)),
            )

        return build

    return wrap


@_panel("Spectrum of the average")
def spectrum(title: str, chosen: _Chosen) -> Panel:
    spec, evoked = chosen.findings.plan.analysis.steady_state, chosen.findings.evoked[chosen.condition]
    assert spec
    sfreq, duration = chosen.layout.stream.sfreq, chosen.state.bins[chosen.at[1]].duration
    first = int(np.searchsorted(evoked.times, spec.window[0] - 0.5 / sfreq))
    wave = evoked.mean[chosen.at[0], first : first + round(duration * sfreq)].astype(float)
    ramp = np.linspace(-1, 1, len(wave))
    amplitude = np.abs(np.fft.rfft(wave - wave.mean() - ramp * (ramp @ wave) / (ramp @ ramp))) * 2 / len(wave)
    hz = np.fft.rfftfreq(len(wave), 1 / sfreq)
    tagged = [item.frequency for item in chosen.state.bins]
    shown = (hz >= min(tagged) / 3) & (hz <= 1.2 * max(tagged) + 6 / duration)
    hues = [
        chosen.hue if any(abs(f - tag) < 0.5 / duration for tag in tagged) else faint(MUTED, 0.6) for f in hz[shown]
    ]
    bars = {
        "type": "bar",
        "x": series(hz[shown]),
        "y": series(amplitude[shown]),
        "marker": {"color": hues, "line": {"width": 0}},
    }
    text, tone = chosen.verdict
    headline = f"F {number(chosen.state.f_ratio.value[chosen.at], 1)} · {text}"
    yaxis = axis(chosen.layout.units[chosen.at[0]])
    return figure(
        f"{title} · {chosen.where}",
        [bars],
        headline,
        tone,
        xaxis=axis("Hz"),
        yaxis=yaxis,
        bargap=0.15,
        showlegend=False,
    )


@_panel("Phase of each trial")
def phases(title: str, chosen: _Chosen) -> Panel:
    phase, z = chosen.state.phase, np.array([step.z[chosen.at] for step in chosen.state.steps])
    angles, length = np.degrees(np.angle(z[z != 0])), float(phase.value[chosen.at])
    direction, spread = np.degrees(phase.direction[chosen.at]), np.degrees(phase.direction_ci[chosen.at])
    common = {"type": "scatterpolar", "hoverinfo": "skip"}
    wedge = [direction, *np.linspace(direction - spread, direction + spread, 12), direction]
    data: list[dict[str, object]] = [
        {
            "r": [1] * len(angles),
            "theta": series(angles),
            "mode": "markers",
            "marker": {"color": faint(chosen.hue, 0.6), "size": 8},
        },
        {
            "r": series([0, *[length] * 12, 0]),
            "theta": series(wedge),
            "mode": "none",
            "fill": "toself",
            "fillcolor": faint(chosen.hue, 0.3),
        },
        {
            "r": series([0, length]),
            "theta": series([direction] * 2),
            "mode": "lines",
            "line": {"color": chosen.hue, "width": 3},
        },
    ]
    polar = {
        "radialaxis": {
            "range": [0, 1.1],
            "tickvals": [0.5, 1],
            "showticklabels": False,
            "showline": False,
            "ticks": "",
        },
        "angularaxis": {"dtick": 90, "ticks": ""},
    }
    text, tone = chosen.verdict
    margin = {"l": 30, "r": 30, "t": 18, "b": 18}
    headline = f"Concentration {number(length, 2)} · {text}"
    return figure(
        f"{title} · {chosen.where}",
        [common | trace for trace in data],
        headline,
        tone,
        polar=polar,
        showlegend=False,
        margin=margin,
    )


@_panel("F ratio by trial")
def f_history(title: str, chosen: _Chosen) -> Panel:
    data = []
    for name, state in chosen.findings.steady.items():
        values = [step.f_ratio[chosen.at] for step in state.steps]
        data.append(
            line(
                np.arange(1, state.n + 1),
                values,
                name,
                color(chosen.findings, name),
                3 if state is chosen.state else 1.5,
            )
        )
    where = chosen.where.removeprefix(f"{chosen.condition}, ")
    return figure(
        f"{title} · {where}", data, xaxis=axis("Kept trials", rangemode="tozero"), yaxis=axis("F", rangemode="tozero")
    )


@_panel("Evidence by trial")
def evidence(title: str, chosen: _Chosen) -> Panel:
    fundamental = chosen.state.bins[chosen.at[1]].fundamental
    curves = [
        (name, color(chosen.findings, name), [step.pooled[fundamental] for step in state.steps])
        for name, state in chosen.findings.steady.items()
    ]
    return evidence_figure(f"{title} · all channels, {fundamental:g} Hz", curves, "Kept trials")


@_panel("Phase concentration")
def topography(title: str, chosen: _Chosen) -> Panel:
    values = chosen.state.phase.value[:, chosen.at[1]]
    return value_map(f"{title} · {chosen.condition}, {chosen.frequency:g} Hz", chosen.layout, values, "", chosen.at[0])


@_panel("One-look tests")
def numbers(title: str, chosen: _Chosen) -> Panel:
    state, at = chosen.state, chosen.at
    direction, spread = (math.degrees(angle[at]) for angle in (state.phase.direction, state.phase.direction_ci))
    rows = [
        ["F ratio", number(state.f_ratio.value[at], 1), p_value(state.f_ratio.p[at])],
        ["T²circ", number(state.t2circ.value[at], 2), p_value(state.t2circ.p[at])],
        ["Phase concentration", number(state.phase.value[at], 2), p_value(state.phase.rayleigh_p[at])],
        ["Mean phase", f"{number(direction)}° ± {number(spread)}°" if math.isfinite(spread) else "–", ""],
        ["Power ratio", number(state.power.value[at], 1), ""],
    ]
    note = "These p-values hold for one planned look at one planned channel. Go by the verdict."
    return table_panel(Table(f"{title} · {chosen.where}", ("Statistic", f"n = {state.n}", "p"), rows, note))
