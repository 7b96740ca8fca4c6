"""The steady-state analyses of Jenkins et al. (2011): sensor groups, additivity, and the onset response."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import special

from rtmsi.arrays import Bools, Floats
from rtmsi.design.analysis import Area
from rtmsi.design.stimuli import Modulation, Stimulus
from rtmsi.engine.layout import Layout
from rtmsi.engine.offline import analyze_files
from rtmsi.engine.plan import Options
from rtmsi.engine.snapshot import Findings
from rtmsi.engine.trials.epochs import within
from rtmsi.errors import RtmsiError
from rtmsi.stats.additive import complex_additivity
from rtmsi.stats.sequential import ALPHA, PooledEvidence
from rtmsi.streams.channels import positions
from rtmsi.study.common import Row, Study, too_few

AREAS: tuple[Area, ...] = ("anterior-temporal", "posterior-temporal", "occipital")
_NO_POSITIONS = "the channels have no known positions; name groups in analysis.sensors.groups"


def regions(layout: Layout) -> dict[str, Bools]:
    """Each area on the left and on the right: the front and back halves, and the rearmost third."""
    kinds = layout.kinds
    x, y, _ = np.where(np.equal(kinds, max(set(kinds), key=kinds.count))[:, None], positions(layout.channels), np.nan).T
    if np.isnan(y).all():
        return {}
    depth = (y - np.nanmin(y)) / max(np.nanmax(y) - np.nanmin(y), 1e-9)
    areas = dict(zip(AREAS, (depth >= 0.5, depth < 0.5, depth < 1 / 3), strict=True))
    midline = 0.03 * np.nanmax(np.abs(x))
    sides = {"left": x < -midline, "right": x > midline}
    return {f"{area}-{side}": a & s for area, a in areas.items() for side, s in sides.items() if (a & s).any()}


def select_sensors(findings: Findings) -> list[Row]:
    """A pretest's strongest sensors in each region, as sources and sinks of one field pattern."""
    spec, layout = findings.plan.analysis.sensors, findings.layout
    if not (spec and layout and findings.steady):
        return []
    z = next(iter(findings.steady.values())).f_ratio.mean[:, 0]
    source = (z * np.exp(-0.5j * np.angle((z**2).sum()))).real > 0
    rows = []
    for name, inside in regions(layout).items():
        if name.rpartition("-")[0] in spec.select:
            best = [k for k in np.argsort(-np.abs(z)).tolist() if inside[k]][: spec.count]
            polarity = ["source" if source[k] else "sink" for k in best]
            rows.append({"group": name, "channels": [layout.names[k] for k in best], "polarity": polarity})
    return rows


def pretest_groups(paths: Sequence[Path]) -> dict[str, tuple[str, ...]]:
    groups: dict[str, tuple[str, ...]] = {}
    for path in paths:
        if not (rows := select_sensors(analyze_files([path], Options()).findings)):
            raise RtmsiError(f"{path} selects no sensors. A pretest needs kept trials, and channels with positions.")
        groups |= {row["group"]: tuple(row["channels"]) for row in rows}
    return groups


def steady_state_tests(findings: Findings, study: Study) -> None:
    spec, layout = findings.plan.analysis.sensors, findings.layout
    if not layout:
        return
    if spec and spec.select:
        study.add("selected_sensors", *select_sensors(findings))
    elif spec:
        # Without pretests each region is taken whole. Choosing by these very data would bias the test.
        named = {name: np.isin(layout.names, channels) for name, channels in spec.groups.items()}
        groups = {name: rows for name, rows in (named or regions(layout)).items() if rows.any()}
        if not groups:
            study.add("sensor_groups", {"reason": _NO_POSITIONS})
        for name, rows in groups.items():
            study.add("sensor_groups", *(row | {"selected": bool(named)} for row in _group(findings, name, rows)))
        _onsets(findings, study, np.any(list(groups.values()), axis=0) if groups else np.ones(len(layout.picks), bool))
    study.add("ssr_additive", *_additivity(findings, layout))


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None


def _group(findings: Findings, name: str, rows: Bools) -> Iterator[Row]:
    sums = dict(summed_coefficients(findings))
    for condition in (condition for condition in findings.tallies if condition in findings.steady):
        state = findings.steady[condition]
        power, noise = (np.abs(state.f_ratio.mean[rows]) ** 2).mean(axis=0), state.f_ratio.noise[rows].mean(axis=0)
        for k, item in enumerate(state.bins):
            evidence = PooledEvidence()
            for step in state.steps:
                evidence.add(step.log_evidence[rows, k])
            f = power[k] / noise[k] if noise[k] > 0 else math.nan
            summed = sum(z.mean(axis=0)[rows, k] for z in sums[condition]) if condition in sums else np.zeros(1)
            yield {
                **{"group": name, "condition": condition, "frequency": item.frequency, "harmonic": item.harmonic},
                **{"channels": int(rows.sum()), "n": state.n, "power_db": _decibels(power[k]), "f_ratio": f},
                "f_p": special.fdtrc(2, 2 * np.isfinite(item.neighbours).sum(), f),
                "sum_power_db": _decibels(float(np.mean(np.abs(summed) ** 2))),
                "detected": bool(evidence.decided),
                "reason": None,
            }


def _unshifted(stimulus: Stimulus) -> tuple[Stimulus, Modulation]:
    assert stimulus.modulation
    return stimulus.model_copy(
        update={"modulation": stimulus.modulation.model_copy(update={"phase": 0})}
    ), stimulus.modulation


def summed_coefficients(findings: Findings) -> Iterator[tuple[str, list[Floats]]]:
    """Each condition with two modulated stimuli, and the trials of the conditions that modulate each alone.

    Those are turned to the phase that their stimulus has in the pair.
    """
    paradigm = findings.plan.paradigm
    known = [name for name in findings.tallies if name in findings.steady and paradigm and name in paradigm.conditions]
    parts = {name: [p for p in paradigm.parts(name) if p.stimulus.modulation] for name in known if paradigm}
    alone = {_unshifted(own[0].stimulus)[0]: name for name, own in reversed(parts.items()) if len(own) == 1}
    for name, own in parts.items():
        if len(own) == 2 and all(_unshifted(part.stimulus)[0] in alone for part in own):
            singles = []
            for part in own:
                plain, modulation = _unshifted(part.stimulus)
                single, hz = parts[alone[plain]][0], np.array([item.frequency for item in findings.bins])
                lag = (modulation.phase - _unshifted(single.stimulus)[1].phase) / 360 / modulation.frequency
                turn = np.exp(-2j * np.pi * hz * (lag + part.delay - single.delay))
                singles.append(np.array([step.z for step in findings.steady[alone[plain]].steps]) * turn)
            yield name, singles


def _additivity(findings: Findings, layout: Layout) -> Iterator[Row]:
    names = layout.names
    for name, (first, second) in summed_coefficients(findings):
        both = np.array([step.z for step in findings.steady[name].steps])
        reason = too_few({name: len(both), "each single condition": min(len(first), len(second))})
        gap, p = (None, None) if reason else complex_additivity(first, second, both)
        sums, own = np.abs(first.mean(axis=0) + second.mean(axis=0)), np.abs(both.mean(axis=0))
        for k, column in np.ndindex(own.shape):
            row: Row = {"redundant": name, "channel": names[k], "frequency": findings.bins[column].frequency}
            row |= {"significant": False, "p": None, "reason": reason}
            if gap is not None and p is not None:
                overall = min(float(p[k, column]) * p.size, 1.0)
                row |= {
                    "amplitude": own[k, column],
                    "sum_amplitude": sums[k, column],
                    "difference": abs(gap[k, column]),
                }
                row |= {"p": p[k, column], "p_all_channels": overall, "significant": overall <= ALPHA}
            yield row


def _onsets(findings: Findings, study: Study, rows: Bools) -> None:
    from scipy import signal

    spec, layout = findings.plan.analysis.steady_state, findings.layout
    if not spec or not layout or spec.window[0] < 0.05 or layout.stream.sfreq <= 80:
        return
    sos = signal.ellip(4, 0.5, 60, 40, fs=layout.stream.sfreq, output="sos")
    for condition in (name for name in findings.tallies if name in findings.steady):
        evoked = findings.evoked[condition]
        shown = within(evoked.times, (-0.1, spec.window[0]))
        rms, times = np.sqrt((signal.sosfiltfilt(sos, evoked.mean[rows]) ** 2).mean(axis=0))[shown], evoked.times[shown]
        peaks, shape = signal.find_peaks(rms * (times > 0), prominence=float(rms.max()) / 10)
        chosen = np.sort(peaks[np.argsort(-shape["prominences"])[:3]])
        study.add("onset_rms", {"condition": condition, "peak_times": times[chosen], "peak_rms": rms[chosen]})
        study.arrays["onset", condition, 0] = {"times": times, "rms": rms}
