"""The figures of Jenkins et al. (2011), over people."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.erp.group import common_layout
from rtmsi.analyses.sensors.published import cells_of
from rtmsi.analyses.sensors.result import SensorResult
from rtmsi.arrays import Complexes, Floats
from rtmsi.engine.layout import Layout
from rtmsi.figures.headmap import phasor_figure
from rtmsi.figures.plots import FREQUENCY, PALETTE, TIME, Panel, axis, figure, label, line, points_with_bars, rule

_SPECTRUM_REACH = 1.6  # times the highest harmonic


@dataclass(frozen=True)
class PersonSensors:
    result: SensorResult
    layout: Layout
    means: dict[str, dict[float, Complexes]]  # each channel's coefficient, by condition and frequency
    spectra: dict[tuple[str, str], tuple[Floats, Floats]]  # frequencies and the average's power, by condition and area


def _hue(k: int) -> str:
    return PALETTE[k % len(PALETTE)]


def _power_figures(people: Sequence[PersonSensors]) -> list[Panel]:
    """One for each harmonic, over both hemispheres."""
    values: dict[str | int, dict[str, dict[str, list[float]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for person in people:
        own = defaultdict(list)
        for (condition, harmonic, area, _), cell in cells_of(person.result).items():
            own[harmonic, str(area), str(condition)].append(cell.power_db or 0.0)
        for (harmonic, area, condition), sides in own.items():
            values[harmonic][area][condition].append(float(np.mean(sides)))
    figures = []
    for harmonic, by_area in values.items():
        data = []
        for k, (area, by_condition) in enumerate(by_area.items()):
            mean = np.array([np.mean(each) for each in by_condition.values()])
            error = np.array([np.std(each) / max(len(each) - 1, 1) ** 0.5 for each in by_condition.values()])
            points = points_with_bars(list(map(label, by_condition)), mean, mean - error, mean + error, area, _hue(k))
            data.append(points | {"mode": "lines+markers"})
        yaxis = axis(f"Power (dB re 1 {people[0].layout.units[0]}²)")
        title = f"Power at harmonic {harmonic}, mean ± standard error"
        figures.append(figure(title, data, xaxis=axis("Condition", type="category"), yaxis=yaxis, showlegend=True))
    return figures


def _spectra(people: Sequence[PersonSensors], condition: str) -> list[Panel]:
    data = []
    tagged = list(people[0].means.get(condition, ()))
    for k, key in enumerate(key for key in people[0].spectra if key[0] == condition):
        hz = people[0].spectra[key][0]
        hz = hz[(hz >= min(tagged) / 3) & (hz <= _SPECTRUM_REACH * max(tagged))]
        mean = np.mean([np.interp(hz, *person.spectra[key]) for person in people if key in person.spectra], axis=0)
        data.append(line(hz, mean, key[1], _hue(k)))
    yaxis = axis(f"Power ({people[0].layout.units[0]}²)", rangemode="tozero")
    shapes = [rule("x", frequency) for frequency in tagged]
    return [
        figure(
            f"Grand spectrum · {condition}", data, xaxis=axis(FREQUENCY), yaxis=yaxis, shapes=shapes, showlegend=True
        )
    ] * bool(data)


def _phasors(people: Sequence[PersonSensors]) -> list[Panel]:
    layout = common_layout([person.layout for person in people])
    figures = []
    for hz in dict.fromkeys(hz for by_frequency in people[0].means.values() for hz in by_frequency):
        for k, condition in enumerate(people[0].means):
            total, counts = np.zeros(len(layout.picks), dtype=complex), np.zeros(len(layout.picks))
            for person in people:
                z = person.means.get(condition, {}).get(hz)
                if z is not None:
                    rows = [layout.names.index(name) for name in person.layout.names]
                    total[rows] += np.nan_to_num(z)
                    counts[rows] += ~np.isnan(z)
            title = f"Grand phasors · {condition}, {hz:g} Hz"
            figures.append(phasor_figure(title, layout, total / np.maximum(counts, 1), _hue(k), None))
    return figures


def jenkins_figures(
    people: Sequence[PersonSensors], pairs: Sequence[str], times: Floats, onset_rms: Mapping[str, Floats]
) -> list[Panel]:
    """Empty unless the paradigm has groups of sensors."""
    if not any(person.spectra for person in people):
        return []
    curves = [line(1000 * times, each.mean(axis=0), name, _hue(k)) for k, (name, each) in enumerate(onset_rms.items())]
    yaxis = axis(f"RMS ({people[0].layout.units[0]})")
    onsets = [figure("Grand onset response", curves, xaxis=axis(TIME), yaxis=yaxis, shapes=[rule("x", 0)])] * bool(
        curves
    )
    shown = pairs[0] if pairs else next(iter(people[0].means))
    return [*_power_figures(people), *_spectra(people, shown), *_phasors(people), *onsets]
