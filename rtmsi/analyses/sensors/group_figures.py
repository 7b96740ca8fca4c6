"""The figures of Jenkins et al. (2011), over people."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from rtmsi.analyses.erp.group import common_layout
from rtmsi.analyses.sensors.onsets import GroupOnsets
from rtmsi.analyses.sensors.published import power_by_cell
from rtmsi.analyses.sensors.result import PersonSensors
from rtmsi.arrays import Complexes
from rtmsi.engine.layout import Layout
from rtmsi.figures.colors import color
from rtmsi.figures.headmap import phasor_figure
from rtmsi.figures.plots import FREQUENCY, TIME, Panel, axis, figure, label, line, points_with_bars, rule

_SPECTRUM_REACH = 1.6  # A spectrum is drawn up to this many times the highest harmonic.

_PowersByCondition = dict[str, list[float]]  # each person's, in dB


def _powers_over_hemispheres(people: Sequence[PersonSensors]) -> dict[int, dict[str, _PowersByCondition]]:
    """Return each person's mean power over the hemispheres, by harmonic, area and condition."""
    by_harmonic: dict[int, dict[str, _PowersByCondition]] = {}
    for person in people:
        hemispheres = defaultdict(list)
        for cell, power in power_by_cell(person.result).items():
            hemispheres[cell.harmonic, cell.area, cell.condition].append(power.power_db or 0.0)
        for (harmonic, area, condition), powers_db in hemispheres.items():
            by_area = by_harmonic.setdefault(harmonic, {})
            by_condition = by_area.setdefault(area, {})
            by_condition.setdefault(condition, []).append(float(np.mean(powers_db)))
    return by_harmonic


def _standard_error(values: Sequence[float]) -> float:
    """Return the standard error of the mean, which is 0 for one value."""
    return float(np.std(values)) / math.sqrt(max(len(values) - 1, 1))


def _power_figure(harmonic: int, by_area: Mapping[str, _PowersByCondition], unit: str) -> Panel:
    traces = []
    for area, by_condition in by_area.items():
        labels = [label(condition) for condition in by_condition]
        means = np.array([np.mean(powers) for powers in by_condition.values()])
        errors = np.array([_standard_error(powers) for powers in by_condition.values()])
        points = points_with_bars(labels, means, means - errors, means + errors, area, color(area))
        traces.append(points | {"mode": "lines+markers"})
    title = f"Power at harmonic {harmonic}, mean ± standard error"
    yaxis = axis(f"Power (dB re 1 {unit}²)")
    return figure(title, traces, xaxis=axis("Condition", type="category"), yaxis=yaxis, showlegend=True)


def _spectrum_figure(people: Sequence[PersonSensors], condition: str, unit: str) -> Panel:
    """Draw each area's mean spectrum, at the frequencies of the first person, who must have this condition."""
    harmonics_hz = list(people[0].means[condition])
    lowest_hz = min(harmonics_hz) / 3
    highest_hz = _SPECTRUM_REACH * max(harmonics_hz)
    traces = []
    for area, first_spectrum in people[0].spectra[condition].items():
        is_shown = (first_spectrum.hz >= lowest_hz) & (first_spectrum.hz <= highest_hz)
        hz = first_spectrum.hz[is_shown]
        powers = []
        for person in people:
            spectrum = person.spectra.get(condition, {}).get(area)
            if spectrum:
                powers.append(np.interp(hz, spectrum.hz, spectrum.power))
        traces.append(line(hz, np.mean(powers, axis=0), area, color(area)))
    return figure(
        f"Grand spectrum · {condition}",
        traces,
        xaxis=axis(FREQUENCY),
        yaxis=axis(f"Power ({unit}²)", rangemode="tozero"),
        shapes=[rule("x", frequency) for frequency in harmonics_hz],
        showlegend=True,
    )


def _grand_mean(people: Sequence[PersonSensors], layout: Layout, condition: str, hz: float) -> Complexes:
    """Return each channel's mean coefficient over the people who have it, or 0 if nobody does."""
    total = np.zeros(len(layout.picks), dtype=complex)
    counts = np.zeros(len(layout.picks))
    for person in people:
        z = person.means.get(condition, {}).get(hz)
        if z is None:
            continue
        channels = [layout.names.index(name) for name in person.layout.names]
        total[channels] += np.nan_to_num(z)
        counts[channels] += ~np.isnan(z)
    return np.asarray(total / np.maximum(counts, 1))


def _phasor_figures(people: Sequence[PersonSensors]) -> list[Panel]:
    layout = common_layout([person.layout for person in people])
    by_condition = people[0].means
    frequencies = next(iter(by_condition.values()))  # All conditions have the same ones.
    figures = []
    for hz in frequencies:
        for condition in by_condition:
            title = f"Grand phasors · {condition}, {hz:g} Hz"
            z = _grand_mean(people, layout, condition, hz)
            figures.append(phasor_figure(title, layout, z, color(condition), None))
    return figures


def _onset_figure(onsets: GroupOnsets, unit: str) -> Panel:
    traces = []
    for condition, rms in onsets.rms.items():
        traces.append(line(1000 * onsets.times, rms.mean(axis=0), condition, color(condition)))
    return figure("Grand onset response", traces, xaxis=axis(TIME), yaxis=axis(f"RMS ({unit})"), shapes=[rule("x", 0)])


def _condition_for_spectrum(people: Sequence[PersonSensors]) -> str:
    """Return the first pair that anyone has, or else the first condition."""
    for person in people:
        if person.pairs:
            return person.pairs[0]
    return next(iter(people[0].means))


def jenkins_figures(people: Sequence[PersonSensors], onsets: GroupOnsets | None) -> list[Panel]:
    """Return the figures, of which there are none unless the paradigm has groups of sensors."""
    if not any(person.spectra for person in people):
        return []
    unit = people[0].layout.units[0]
    figures = []
    for harmonic, by_area in _powers_over_hemispheres(people).items():
        figures.append(_power_figure(harmonic, by_area, unit))
    condition = _condition_for_spectrum(people)
    if condition in people[0].spectra:
        figures.append(_spectrum_figure(people, condition, unit))
    figures += _phasor_figures(people)
    if onsets:
        figures.append(_onset_figure(onsets, unit))
    return figures
