"""Each condition against its own baseline."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.oscillations.maps import map_problem
from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared.bands import BandEffect, band_effects, erp_effect
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.shared.wavelets import WindowWavelets
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.analysis import TimeFrequencySettings
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import BLANK, Waveforms
from rtmsi.reasons import Reason
from rtmsi.stats.baseline import BaselineTests, erp_baseline_p, measured_against_baseline
from rtmsi.stats.resampling import fdr

_ERP_BASELINE = (-0.1, 0.0)


@dataclass(frozen=True)
class BaselineChange:
    """The largest phase concentration and where it is, and how many points of each measure survive FDR."""

    phase_concentration: float
    frequency: float
    time: float
    erp_points: int
    phase_points: int
    power_points: int
    tests: BaselineTests = not_in_json()
    times: Floats = not_in_json()
    effects: list[BandEffect] = not_in_json()


@dataclass(frozen=True)
class OscillationRow:
    condition: str
    channel: str
    n: int
    label: str | None  # like "phase reset"
    reason: Reason | None  # why there is no test
    change: BaselineChange | None = merged()


@dataclass(frozen=True)
class OscillationResult:
    by_condition: dict[str, list[OscillationRow]]  # a row for each channel


class _BaselineTest:
    """Tests the ERP, the phase concentration and the power of one channel's trials against their baseline."""

    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings) -> None:
        self._window_wavelets = WindowWavelets(waveforms, spec, spec.window)
        self._baseline_wavelets = WindowWavelets(waveforms, spec, spec.baseline)
        self._bands = spec.bands
        self._in_erp_window = within(waveforms.times, spec.window)
        self._in_erp_baseline = within(waveforms.times, _ERP_BASELINE)
        self._erp_times = waveforms.times[self._in_erp_window]

    def __call__(self, waves: Floats) -> BaselineChange:
        in_window = waves[:, self._in_erp_window]
        erp_surviving = fdr(erp_baseline_p(in_window, waves[:, self._in_erp_baseline]))
        erp_size = np.abs(in_window.mean(axis=0))
        effects = [erp_effect("baseline", erp_size, erp_surviving, self._erp_times)]

        wavelets = self._window_wavelets
        measured = measured_against_baseline(wavelets(waves), self._baseline_wavelets(waves))
        tests = measured.tests
        phase_gain = measured.phase_gain
        power_gain = measured.power_gain / wavelets.gains[:, None] ** 2
        effects += band_effects("baseline", "phase_concentration", phase_gain, tests.phase, wavelets, self._bands)
        effects += band_effects("baseline", "power", power_gain, tests.power, wavelets, self._bands)

        concentration = measured.phase_concentration
        row, column = np.unravel_index(concentration.argmax(), concentration.shape)
        return BaselineChange(
            phase_concentration=concentration[row, column],
            frequency=wavelets.frequencies[row],
            time=wavelets.times[column],
            erp_points=int(erp_surviving.sum()),
            phase_points=int(tests.phase.sum()),
            power_points=int(tests.power.sum()),
            tests=tests,
            times=wavelets.times,
            effects=effects,
        )


def _conditions(trials: AllTrials) -> list[str]:
    """Return the planned conditions, and then any others that have trials."""
    with_trials = sorted(trials.waveforms.trials.keys() - {BLANK})
    return list(dict.fromkeys([*trials.plan.conditions, *with_trials]))


def analyze_conditions(trials: AllTrials) -> OscillationResult | None:
    spec = trials.plan.analysis.time_frequency
    if not spec:
        return None
    problem = map_problem(trials.plan.analysis, trials.waveforms.sfreq)
    test = None if problem else _BaselineTest(trials.waveforms, spec)

    def test_channel(condition: str, channel: int, channel_name: str) -> OscillationRow:
        waves = trials.waveforms.of(condition, channel)
        reason = problem or too_few_trials({condition: len(waves)})
        row = OscillationRow(condition=condition, channel=channel_name, n=len(waves), label=None, reason=reason)
        if reason or not test:
            return row
        change = test(waves)
        return replace(row, label=change.tests.label, change=change)

    by_condition = {}
    for condition in _conditions(trials):
        task = f"Time and frequency of {condition}"
        by_channel = trials.each_channel(task, functools.partial(test_channel, condition))
        by_condition[condition] = list(by_channel.values())
    return OscillationResult(by_condition)


def rows_by_condition(results: Results) -> dict[str, list[OscillationRow]]:
    result = results.tested(OscillationResult)
    return result.by_condition if result else {}


def rows(results: Results) -> list[OscillationRow]:
    all_rows = []
    for condition_rows in rows_by_condition(results).values():
        all_rows += condition_rows
    return all_rows
