"""Evoked responses."""

import math

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.evoked import Evoked
from rtmsi.engine.snapshot import Findings
from rtmsi.figures.headmap import value_map
from rtmsi.figures.plots import MUTED, Panel, Selection, axis, band, color, faint, figure, line, rule, waiting
from rtmsi.views.monitor_state import Scene

_MOST_CONDITIONS = 8
_MOST_CHANNELS = 48


def _thin(findings: Findings, evoked: Evoked, values: Floats, points: int = 400) -> Floats:
    """The epoch proper, without a long steady-state window, averaged down to what a plot can show."""
    tmin, tmax = findings.plan.analysis.epoch
    values = values[..., (evoked.times >= tmin) & (evoked.times <= tmax)]
    step = max(math.ceil(values.shape[-1] / points), 1)
    count = values.shape[-1] // step
    return np.asarray(values[..., : count * step].reshape(*values.shape[:-1], count, step).mean(axis=-1))


def by_condition(scene: Scene, selection: Selection) -> Panel:
    findings = scene.snapshot.findings
    if not findings.evoked or not findings.layout:
        return waiting("Evoked responses")
    names = [name for name in findings.tallies if name in findings.evoked]
    shown = sorted(names, key=lambda name: (name != selection.condition, -findings.evoked[name].n))[:_MOST_CONDITIONS]
    data = []
    for name in (name for name in names if name in shown):
        evoked, hue, row = findings.evoked[name], color(findings, name), selection.channel
        ms, mean, error = (
            _thin(findings, evoked, v) for v in (evoked.times * 1000, evoked.mean[row], evoked.error[row])
        )
        data += (
            band(ms, mean - error, mean + error, hue, 0.15) if len(shown) <= 4 or name == selection.condition else []
        )
        data.append(line(ms, mean, f"{name} ({evoked.n})", hue))
    title = f"Evoked responses · {findings.layout.names[selection.channel]}, mean ± standard error"
    return figure(
        title, data, xaxis=axis("ms"), yaxis=axis(findings.layout.units[selection.channel]), shapes=[rule("x", 0)]
    )


def butterfly(scene: Scene, selection: Selection) -> Panel:
    findings = scene.snapshot.findings
    if not (evoked := findings.evoked.get(selection.condition)) or not (layout := findings.layout):
        return waiting("All channels")
    ms, mean = _thin(findings, evoked, evoked.times * 1000, 160), _thin(findings, evoked, evoked.mean, 160)
    kinds = layout.kinds
    alike = mean[[kind == kinds[selection.channel] for kind in kinds]]
    strongest = alike[np.argsort(-np.ptp(alike, axis=1))[:_MOST_CHANNELS]]
    # One broken line draws far faster than a line for each channel.
    broken = np.pad(strongest, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    data = [
        line(np.tile(np.append(ms, np.nan), len(strongest)), broken, "", faint(MUTED, 0.45), 1) | {"hoverinfo": "skip"},
        line(ms, mean[selection.channel], "", color(findings, selection.condition)),
    ]
    title = f"{'All' if len(alike) == len(strongest) else 'Strongest'} channels · {selection.condition}"
    return figure(title, data, xaxis=axis("ms"), yaxis=axis(layout.units[selection.channel]), shapes=[rule("x", 0)])


def topography(scene: Scene, selection: Selection) -> Panel:
    findings = scene.snapshot.findings
    if not (evoked := findings.evoked.get(selection.condition)) or not (layout := findings.layout):
        return waiting("Map at the peak")
    ms, mean = _thin(findings, evoked, evoked.times * 1000, 80), _thin(findings, evoked, evoked.mean, 80)
    peak = int(np.argmax(np.abs(mean[selection.channel]) * (ms > 0)))
    kinds = layout.kinds
    values = np.where([kind == kinds[selection.channel] for kind in kinds], mean[:, peak], np.nan)
    title = f"Map at the peak · {selection.condition}, {ms[peak]:.0f} ms"
    return value_map(title, layout, values, layout.units[selection.channel], selection.channel, signed=True)
