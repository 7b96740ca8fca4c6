"""Each condition against its own baseline."""

import functools
from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.oscillations.maps import map_problem
from rtmsi.analyses.protocol import AllTrials, Results
from rtmsi.analyses.results import merged, not_in_json
from rtmsi.analyses.shared.bands import BandEffect, band_effects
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
    label: str | None
    reason: Reason | None  # why there is no test
    change: BaselineChange | None = merged()


@dataclass(frozen=True)
class OscillationResult:
    by_condition: dict[str, list[OscillationRow]]  # a row for each channel


class _BaselineTest:
    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings) -> None:
        self._after = WindowWavelets(waveforms, spec, spec.window)
        self._before = WindowWavelets(waveforms, spec, spec.baseline)
        self._erp_after = within(waveforms.times, spec.window)
        self._erp_times = waveforms.times[self._erp_after]
        self._bands = spec.bands
        self._erp_before = within(waveforms.times, _ERP_BASELINE)

    def __call__(self, waves: Floats) -> BaselineChange:
        found = measured_against_baseline(self._after(waves), self._before(waves))
        tests = found.tests
        erp = fdr(erp_baseline_p(waves[:, self._erp_after], waves[:, self._erp_before]))
        effects = band_effects("baseline", "erp", np.abs(waves[:, self._erp_after].mean(axis=0)), erp, self._erp_times)
        axes = (self._after.times, self._after.frequencies, self._bands)
        effects += band_effects("baseline", "phase_concentration", found.phase_gain, tests.phase, *axes)
        effects += band_effects(
            "baseline", "power", found.power_gain / self._after.gains[:, None] ** 2, tests.power, *axes
        )
        concentration = found.phase_concentration
        row, column = np.unravel_index(concentration.argmax(), concentration.shape)
        return BaselineChange(
            phase_concentration=concentration[row, column],
            frequency=self._after.frequencies[row],
            time=self._after.times[column],
            erp_points=int(erp.sum()),
            phase_points=int(tests.phase.sum()),
            power_points=int(tests.power.sum()),
            tests=tests,
            times=self._after.times,
            effects=effects,
        )


def analyze_conditions(trials: AllTrials) -> OscillationResult | None:
    spec = trials.plan.analysis.time_frequency
    if not spec:
        return None
    problem = map_problem(trials.plan.analysis, trials.waveforms.sfreq)
    test = None if problem else _BaselineTest(trials.waveforms, spec)

    def row(condition: str, k: int, channel: str) -> OscillationRow:
        waves = trials.waveforms.of(condition, k)
        reason = problem or too_few_trials({condition: len(waves)})
        change = test(waves) if test and not reason else None
        return OscillationRow(condition, channel, len(waves), change.tests.label if change else None, reason, change)

    by_condition = {}
    for condition in dict.fromkeys([*trials.plan.conditions, *sorted(trials.waveforms.trials.keys() - {BLANK})]):
        found = trials.each_channel(f"Time and frequency of {condition}", functools.partial(row, condition))
        by_condition[condition] = list(found.values())
    return OscillationResult(by_condition)


def rows_by_condition(results: Results) -> dict[str, list[OscillationRow]]:
    found = results.tested(OscillationResult)
    return found.by_condition if found else {}


def rows(results: Results) -> list[OscillationRow] | None:
    return [row for of_condition in rows_by_condition(results).values() for row in of_condition] or None
