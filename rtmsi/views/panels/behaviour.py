"""Reaction times: the race model, its evidence, and drift."""

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.engine.trials.answers import Behaviour, Race
from rtmsi.figures.plots import (
    BAD,
    MUTED,
    PALETTE,
    Panel,
    Selection,
    axis,
    band,
    color,
    evidence_figure,
    faint,
    figure,
    label,
    line,
    series,
    waiting,
)
from rtmsi.stats import race_bounds
from rtmsi.views.monitor_state import Scene
from rtmsi.views.tables import verdict

_NO_RACE = "Not yet: this needs a trial of a redundant pair and of each of its parts."
_DRIFT_TRIALS = 15


def race_figure(
    person: Behaviour, chosen: Race, hues: tuple[str, ...] = PALETTE[:3], title: str = "Race model"
) -> Panel:
    pair, bounds = chosen.pair, race_bounds(*person.samples(chosen.pair))
    if not len(bounds.times):
        return waiting(title, "Not yet: no trial has been answered.")
    ms, step = np.concatenate([bounds.times[:1], bounds.times]) * 1000, {"shape": "hv"}
    first, second, redundant, miller, independent, grice = (np.concatenate([[0], curve]) for curve in bounds[1:])
    data = [
        *band(ms, miller, np.maximum(redundant, miller), BAD, 0.35, **step),
        line(ms, grice, "Grice", faint(MUTED, 0.35), 5, **step) | {"visible": "legendonly"},
        line(ms, independent, "Indep.", MUTED, 1, dash="dot", **step) | {"visible": "legendonly"},
        line(ms, miller, "Miller", MUTED, 2, **step),
        line(ms, first, pair.singles[0], hues[0], 1.5, **step),
        line(ms, second, pair.singles[1], hues[1], 1.5, **step),
        line(ms, redundant, pair.redundant, hues[2], 3, **step),
    ]
    excess = f"Excess {max(np.max(redundant - miller), 0):.2f}"
    headline = f"{excess} · {verdict('violated', int(chosen.evidence.decided_at), 'set')}"
    xaxis = axis("RT (ms)", range=[float(ms[0]) - 10, 1.3 * float(np.percentile(ms, 97)) - 0.3 * ms[0] + 10])
    tone = "good" if chosen.evidence.violated else "plain"
    yaxis = axis("Share answered", range=[0, 1.03])
    legend = {"orientation": "v", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom", "traceorder": "reversed"}
    return figure(f"{title} · {pair.redundant}", data, headline, tone, xaxis=xaxis, yaxis=yaxis, legend=legend)


def race(scene: Scene, selection: Selection) -> Panel:
    findings = scene.snapshot.findings
    races = findings.behaviour.races
    if not races:
        return waiting("Race model", _NO_RACE)
    chosen = next((item for item in races if item.pair.redundant == selection.condition), races[0])
    hues = tuple(color(findings, name) for name in (*chosen.pair.singles, chosen.pair.redundant))
    return race_figure(findings.behaviour, chosen, hues)


def evidence(scene: Scene, _: Selection) -> Panel:
    findings, title = scene.snapshot.findings, "Evidence against a race"
    curves = [
        (item.pair.redundant, color(findings, item.pair.redundant), item.history) for item in findings.behaviour.races
    ]
    return evidence_figure(title, curves, "Trials a condition") if curves else waiting(title, _NO_RACE)


def drift(scene: Scene, _: Selection) -> Panel:
    findings, title = scene.snapshot.findings, "Reaction times in order"
    answers = [answer for answer in findings.behaviour.answers if answer.wanted]
    ms, names = (1000 * np.array([answer.rt for answer in answers]), np.array([answer.condition for answer in answers]))
    answered, order = np.isfinite(ms), np.arange(1, len(ms) + 1)
    if not answered.any():
        return waiting(title, "Not yet: no target has been answered.")

    def points(chosen: Bools, y: Floats, name: str, **marker: object) -> dict[str, object]:
        return {
            "x": order[chosen].tolist(),
            "y": series(y[chosen]),
            "name": label(name),
            "mode": "markers",
            "marker": marker,
        }

    data = [
        points(answered & (names == name), ms, name, color=color(findings, name), size=5)
        for name in findings.tallies
        if name in names
    ]
    data.append(points(~answered, np.full(len(ms), ms[answered].max() * 1.08), "Miss", color=BAD, symbol="x", size=7))
    if answered.sum() >= _DRIFT_TRIALS:
        windows = np.lib.stride_tricks.sliding_window_view(ms[answered], _DRIFT_TRIALS)
        centres = order[answered][_DRIFT_TRIALS // 2 : -(_DRIFT_TRIALS // 2)]
        data.append(line(centres, np.median(windows, axis=1), "Running median", MUTED))
    return figure(title, data, xaxis=axis("Target"), yaxis=axis("ms"))
