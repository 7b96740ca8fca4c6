"""The analyses of Jenkins et al. (2011) over people: what is kept of each, and the group's result."""

from collections.abc import Sequence

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.sensors.group_figures import jenkins_figures
from rtmsi.analyses.sensors.onsets import LatencyRow, compare_latencies, group_onsets
from rtmsi.analyses.sensors.published import compare_power
from rtmsi.analyses.sensors.result import PersonSensors, PowerSpectrum, result_of
from rtmsi.analyses.sensors.selection import area_and_side, sensor_groups
from rtmsi.analyses.steady_state.running import pairs_with_trials, sums_by_condition
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.arrays import Bools, Complexes
from rtmsi.design.paradigm.analysis import SensorSettings
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import MOST_ROWS, SMALLEST_P_NOTE, Table, number, p_value


def _channels_by_area(layout: Layout, spec: SensorSettings) -> dict[str, Bools]:
    """Return the sensors of each area, over both hemispheres."""
    by_area: dict[str, Bools] = {}
    for group, members in sensor_groups(layout, spec).items():
        area, _ = area_and_side(group)
        by_area[area] = by_area[area] | members if area in by_area else members
    return by_area


def _spectra(totals: Totals, layout: Layout) -> dict[str, dict[str, PowerSpectrum]]:
    """Return the spectrum of each condition's average in the steady window, as a mean over each area's sensors."""
    analysis = totals.plan.analysis
    if not analysis.sensors or analysis.sensors.select or not analysis.steady_state:
        return {}
    areas = _channels_by_area(layout, analysis.sensors)
    if not areas:
        return {}
    conditions = sums_by_condition(totals)
    sfreq = layout.stream.sfreq

    spectra = {}
    for condition, average in averages(totals).items():
        if condition not in conditions:
            continue
        first_sample = int(np.searchsorted(average.times, analysis.steady_state.window[0] - 1e-6))
        samples = round(conditions[condition].bins[0].duration * sfreq)
        waves = average.mean[:, first_sample : first_sample + samples]
        coefficients = np.fft.rfft(waves) * 2 / waves.shape[1]
        power = np.abs(coefficients) ** 2  # channels × frequencies
        hz = np.fft.rfftfreq(waves.shape[1], 1 / sfreq)
        spectra[condition] = {area: PowerSpectrum(hz, power[members].mean(axis=0)) for area, members in areas.items()}
    return spectra


def _means_by_frequency(sums: ConditionSums) -> dict[float, Complexes]:
    means = sums.f_ratio.mean
    by_frequency = {}
    for column, fourier_bin in enumerate(sums.bins):
        if not fourier_bin.term:
            by_frequency[fourier_bin.frequency] = means[:, column]
    return by_frequency


def keep(results: Results) -> PersonSensors | None:
    totals = results.totals
    conditions = sums_by_condition(totals)
    if not totals.layout or not conditions:
        return None
    return PersonSensors(
        result=result_of(results),
        layout=totals.layout,
        pairs=list(pairs_with_trials(totals)),
        means={name: _means_by_frequency(conditions[name]) for name in totals.in_order(conditions)},
        spectra=_spectra(totals, totals.layout),
    )


def _latency_table(rows: Sequence[LatencyRow]) -> Table:
    smallest_p_first = sorted(rows, key=lambda row: row.p)
    cells = []
    for row in smallest_p_first[:MOST_ROWS]:
        cells.append([f"{1000 * row.peak_time:.0f} ms", row.comparison, number(row.difference_ms, 1), p_value(row.p)])
    header = ("Peak", "Comparison", "Difference (ms)", "p")
    return Table("Latency of the onset response", header, cells, SMALLEST_P_NOTE)


def analyze_people(people: Sequence[Person]) -> GroupResult | None:
    everyone = []
    for person in people:
        sensors = person.of(PersonSensors)
        if sensors:
            everyone.append(sensors)
    if not everyone:
        return None

    power = compare_power([sensors.result for sensors in everyone])
    onsets = group_onsets([sensors.result.onsets or [] for sensors in everyone])
    latencies = compare_latencies(onsets) if onsets else []
    return GroupResult(
        rows={**power.rows, "onset_latencies": latencies},
        tables=[*power.tables, _latency_table(latencies)],
        main_figures=jenkins_figures(everyone, onsets),
        methods=[
            *power.methods,
            "The onset response's latencies were compared by uncorrected sign flips." if latencies else "",
        ],
    )
