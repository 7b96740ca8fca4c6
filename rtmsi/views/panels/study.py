"""Time–frequency maps, and figures of the tests on all trials."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import map_problem
from rtmsi.figures.headmap import dots, flat_positions, head_figure
from rtmsi.figures.plots import (
    MUTED,
    PALETTE,
    Panel,
    Selection,
    Trace,
    axis,
    band,
    color,
    faint,
    figure,
    line,
    rule,
    series,
    waiting,
)
from rtmsi.stats.sequential import ALPHA
from rtmsi.study.common import Row, Study
from rtmsi.views.monitor_state import Scene
from rtmsi.views.study_tables import MEASURE_NAMES, best_of, outcome

_BAR = {"thickness": 10, "outlinewidth": 0}


def _heatmap(times: Floats, hz: Floats, values: Floats, signed: bool, top: float) -> Trace:
    scale = {"colorscale": "RdBu", "zmin": -top} if signed else {"colorscale": "Viridis", "zmin": 0}
    grid = {"x": series(times * 1000), "y": series(hz), "z": series(values, 3)}
    return {"type": "heatmap", **grid, **scale, "zmax": top, "colorbar": _BAR}


def _outline(times: Floats, hz: Floats, mask: Bools) -> list[Trace]:
    style = {
        "contours": {"start": 0.5, "end": 0.5, "size": 1, "coloring": "none"},
        "line": {"color": "#fff", "width": 1.5},
    }
    grid = {"x": series(times * 1000), "y": series(hz), "z": mask.astype(int).tolist()}
    return [{"type": "contour", **grid, **style, "showlegend": False, "hoverinfo": "skip"}] if mask.any() else []


def _map(scene: Scene, selection: Selection, power: bool) -> Panel:
    findings, title = scene.snapshot.findings, "Power over the baseline (dB)" if power else "Phase concentration"
    spec, maps, layout = findings.plan.analysis.time_frequency, findings.maps, findings.layout
    if layout and (problem := map_problem(findings.plan.analysis, layout.stream.sfreq)):
        return waiting(title, f"Not computed: {problem}.")
    if not (spec and maps and layout and selection.condition in maps.conditions):
        return waiting(title)
    sums = maps.conditions[selection.condition].channel(selection.channel)
    values, top = sums.phase_concentration, max(float(sums.phase_concentration.max()), 0.3)
    if power:
        values = np.maximum(sums.power, 1e-20)
        values = 10 * np.log10(values / values[:, within(maps.times, spec.baseline)].mean(axis=1, keepdims=True))
        top = max(float(np.abs(values).max()), 2.0)
    data, headline = [_heatmap(maps.times, maps.frequencies, values, power, top)], ""
    if scene.study and (found := scene.study.arrays.get(("baseline", selection.condition, selection.channel))):
        data += _outline(found["times"], maps.frequencies, found["tests"].power if power else found["tests"].phase)
        headline = "" if power else (found["tests"].label or "").capitalize()
    where = f"{selection.condition}, {layout.names[selection.channel]}"
    return figure(f"{title} · {where}", data, headline, xaxis=axis("ms"), yaxis=axis("Hz"), shapes=[rule("x", 0)])


def phase_map(scene: Scene, selection: Selection) -> Panel:
    return _map(scene, selection, power=False)


def power_map(scene: Scene, selection: Selection) -> Panel:
    return _map(scene, selection, power=True)


def _pair(study: Study, key: str, selection: Selection) -> str:
    pairs = [row["redundant"] for row in study.get(key)]
    return selection.condition if selection.condition in pairs else str(next(iter(pairs), ""))


def additive(scene: Scene, selection: Selection, measure: str) -> Panel:
    title, layout = f"{MEASURE_NAMES[measure]} against the sum", scene.snapshot.findings.layout
    if not (study := scene.study) or not layout or not (pair := _pair(study, "additive", selection)):
        return waiting(title)
    (row,) = study.get("additive", redundant=pair, measure=measure, channel=layout.names[selection.channel])
    if row["reason"]:
        return waiting(title, f"{row['reason'][0].upper()}{row['reason'][1:]}.")
    found = study.arrays[measure, pair, selection.channel]
    test, times = found["test"], found["times"]
    limit = float(np.quantile(test.null, 1 - ALPHA))
    extras: dict[str, Any]
    if found["frequencies"] is None:
        data = [line(times * 1000, test.statistic, "", color(scene.snapshot.findings, pair))]
        extras = {"yaxis": axis("t"), "shapes": [rule("y", limit, "limit for one channel"), rule("y", -limit)]}
    else:
        data = [_heatmap(times, found["frequencies"], test.statistic, True, max(limit, test.largest))]
        data += _outline(times, found["frequencies"], np.abs(test.statistic) > limit)
        extras = {"yaxis": axis("Hz")}
    return figure(
        f"{title} · {pair}, {row['channel']}", data, *_verdict(study, row, "not additive"), xaxis=axis("ms"), **extras
    )


def _verdict(study: Study, row: Row, found: str) -> tuple[str, str]:
    """A one-look test that is looked at again and again never gets the colour of a verdict."""
    text = outcome(row, found)
    if study.provisional:
        return f"Provisional: {text}", "plain"
    return text[0].upper() + text[1:], "good" if row.get("p_all_channels", 1) <= ALPHA else "plain"


def waveform(
    title: str, curves: Mapping[str, Mapping[str, Any]], unit: str, headline: str = "", tone: str = "plain"
) -> Panel:
    data = []
    for k, (name, curve) in enumerate(curves.items()):
        ms, value, error, hue = curve["times"] * 1000, curve["value"], curve["error"], PALETTE[k % len(PALETTE)]
        data += band(ms, value - error, value + error, hue, 0.15) if len(curves) <= 3 else []
        data.append(line(ms, value, name, hue))
    return figure(title, data, headline, tone, xaxis=axis("ms"), yaxis=axis(unit), showlegend=True)


def contrasts(scene: Scene, selection: Selection) -> Panel:
    study, layout = scene.study, scene.snapshot.findings.layout
    arrays = study.arrays.items() if study else ()
    curves = {name: curve for (kind, name, k), curve in arrays if kind == "contrast" and k == selection.channel}
    if not curves or not layout:
        return waiting("ERP contrasts")
    weights = scene.snapshot.findings.plan.contrasts
    own = {name: curve for name, curve in curves.items() if weights[name].get(selection.condition, 0) > 0}
    shown = curves if len(curves) <= 4 else dict(list((own or curves).items())[:4])
    return waveform(
        f"ERP contrasts · {layout.names[selection.channel]}, ± standard error", shown, layout.units[selection.channel]
    )


def bootstrap(scene: Scene, selection: Selection) -> Panel:
    study, layout, title = scene.study, scene.snapshot.findings.layout, "Five-step bootstrap"
    pair = _pair(study, "bootstrap", selection) if study else ""
    if not study or not layout or not (found := study.arrays.get(("bootstrap", pair, selection.channel))):
        return waiting(title)
    (row,) = study.get("bootstrap", redundant=pair, channel=layout.names[selection.channel])
    (counts, edges), hue = found["histogram"], color(scene.snapshot.findings, pair)
    bars = {
        "type": "bar",
        "x": series(edges[1:] / 2 + edges[:-1] / 2),
        "y": counts.tolist(),
        "name": "Sums",
        "marker": {"color": faint(MUTED, 0.6), "line": {"width": 0}},
    }
    data = [bars, line([found["observed"]] * 2, [0, counts.max()], pair, hue, 3)]
    headline = f"Percentile {row['percentile']:.1f} · (S+N)/N {row['snr']:.2f}"
    return figure(
        f"{title} · {row['channel']}, {row['frequency']:g} Hz",
        data,
        headline,
        xaxis=axis("Amplitude over the baseline"),
        yaxis=axis("Draws"),
        bargap=0,
    )


def onsets(scene: Scene, _: Selection) -> Panel:
    findings, arrays = scene.snapshot.findings, scene.study.arrays.items() if scene.study else ()
    data = [
        line(found["times"] * 1000, found["rms"], name, color(findings, name))
        for (kind, name, _), found in arrays
        if kind == "onset"
    ]
    if not data or not findings.layout:
        return waiting("Onset response")
    return figure(
        "Onset response", data, xaxis=axis("ms"), yaxis=axis(f"RMS ({findings.layout.units[0]})"), shapes=[rule("x", 0)]
    )


def phasors(scene: Scene, selection: Selection) -> Panel:
    """Each channel's mean coefficient as a line, whose length is its amplitude and whose direction is its phase."""
    findings = scene.snapshot.findings
    if not (state := findings.steady.get(selection.condition)) or not (layout := findings.layout):
        return waiting("Phasors")
    z = state.f_ratio.mean[:, selection.bin] * np.equal(layout.kinds, layout.kinds[selection.channel])
    flat, _ = flat_positions(tuple(layout.channels))
    tips = flat + np.column_stack([z.real, z.imag]) * min(1.5 / len(z) ** 0.5, 0.3) / (np.abs(z).max() or 1)
    x, y = np.stack([flat, tips, np.full(flat.shape, np.nan)], axis=1).reshape(-1, 2).T
    hover = [
        f"{abs(value):.3g} {unit} at {np.degrees(np.angle(value)):.0f}°"
        for value, unit in zip(z, layout.units, strict=True)
    ]
    data = [
        line(x, y, "", color(findings, selection.condition)) | {"hoverinfo": "skip"},
        dots(layout, range(len(z)), hover, selection.channel, color=MUTED, size=4),
    ]
    return head_figure(f"Phasors · {selection.condition}, {state.bins[selection.bin].frequency:g} Hz", layout, data)


def group_figures(study: Study) -> list[Panel]:
    panels = []
    for row in (row for row in study.get("race") if not row["reason"]):
        x, mean, error = 100 * row["quantiles"], row["mean_excess"], row["error"]
        data = [*band(x, mean - error, mean + error, PALETTE[0]), line(x, mean, "", PALETTE[0])]
        tone = "good" if row["violated"] else "plain"
        axes = {
            "xaxis": axis("Percentile of all RTs", range=[5, 60]),
            "yaxis": axis("Excess over the bound", range=[-0.2, max(mean.max() * 1.5, 0.1)]),
        }
        panels.append(
            figure(row["inequality"], data, outcome(row, "Violated", "p"), tone, shapes=[rule("y", 0)], **axes)
        )
    for row in best_of(study.get("grand_averages"), "condition", "contrast"):
        key = ("condition", row["condition"]) if "condition" in row else ("contrast", row["contrast"])
        for (*own, _), curve in study.arrays.items():
            if tuple(own) == key and curve["channel"] == row["channel"]:
                panels.append(
                    waveform(
                        f"Grand average · {row['channel']}",
                        {key[1]: curve},
                        "µV or fT",
                        *_verdict(study, row, "differs from 0"),
                    )
                )
    return panels
