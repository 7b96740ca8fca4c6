"""One person's steady-state power in each group of sensors."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.sensors.onsets import onset_responses
from rtmsi.analyses.sensors.result import GroupPower, GroupRow, SensorResult
from rtmsi.analyses.sensors.selection import select_sensors, sensor_groups
from rtmsi.analyses.steady_state.running import pairs_with_trials, sums_by_condition
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.arrays import Bools, Complexes
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason

_NO_POSITIONS = Reason(
    Cause.NO_POSITIONS, "the channels have no known positions; name groups in analysis.sensors.groups"
)


class _SumOfParts(NamedTuple):
    """The sum of a pair's single conditions, each at the phase that its stimulus has in the pair."""

    mean: Complexes  # channels × bins
    variance: float  # in units of one trial's


def _sums_of_parts(totals: Totals) -> dict[str, _SumOfParts]:
    conditions = sums_by_condition(totals)
    by_pair = {}
    for pair, singles in pairs_with_trials(totals).items():
        hz = np.array([fourier_bin.frequency for fourier_bin in conditions[pair].bins])
        means = []
        variance = 0.0
        for single in singles:
            sums = conditions[single.name]
            means.append(sums.f_ratio.mean * single.phase_shift(hz))
            variance += 1 / sums.n
        by_pair[pair] = _SumOfParts(np.sum(means, axis=0), variance)
    return by_pair


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None


def _along_shared_phase(sums: ConditionSums, parts: _SumOfParts, channels: Bools, column: int) -> tuple[float, float]:
    """Return the mean amplitudes of a pair and of its sum, both read along the phase that they share."""
    together = sums.f_ratio.mean[channels, column]
    summed = parts.mean[channels, column]
    # With each weighted by its precision, the noise of the shared phase is independent of that of their difference.
    shared_phase = np.angle(sums.n * together + summed / parts.variance)
    to_zero_phase = np.exp(-1j * shared_phase)
    pair_amplitude = np.nanmean((together * to_zero_phase).real)
    sum_amplitude = np.nanmean((summed * to_zero_phase).real)
    return float(pair_amplitude), float(sum_amplitude)


def _group_powers(
    totals: Totals, group: str, members: Bools, is_selected: bool, sums_of_parts: Mapping[str, _SumOfParts]
) -> Iterator[GroupPower]:
    """Yield one group's power in each condition and at each harmonic."""
    conditions = sums_by_condition(totals)
    for condition in totals.in_order(conditions):
        sums = conditions[condition]
        has_trials = sums.f_ratio.counts.any(axis=1)
        channels = members & has_trials
        if not channels.any():
            continue
        power = (np.abs(sums.f_ratio.mean[channels]) ** 2).mean(axis=0)
        noise = sums.f_ratio.noise[channels].mean(axis=0)
        parts = sums_of_parts.get(condition)

        for column, fourier_bin in enumerate(sums.bins):
            if fourier_bin.term:  # The groups were chosen for the tagged frequencies.
                continue
            f_ratio = power[column] / noise[column] if noise[column] > 0 else math.nan
            neighbour_count = np.isfinite(fourier_bin.neighbours).sum()
            sum_power_db = None
            along_phase = None
            if parts:
                sum_power = np.mean(np.abs(parts.mean[channels, column]) ** 2)
                sum_power_db = _decibels(float(sum_power))
                along_phase = _along_shared_phase(sums, parts, channels, column)
            yield GroupPower(
                group=group,
                condition=condition,
                frequency=fourier_bin.frequency,
                harmonic=fourier_bin.harmonic,
                channels=int(channels.sum()),
                n=sums.n,
                power_db=_decibels(power[column]),
                f_ratio=f_ratio,
                f_p=special.fdtrc(2, 2 * neighbour_count, f_ratio),
                sum_power_db=sum_power_db,
                detected=sums.detected_within(channels, column),
                selected=is_selected,
                along_phase=along_phase,
            )


def analyze_sensors(trials: AllTrials) -> SensorResult:
    """Return the sensors that a pretest selects, or for a main run each group's power and the onset response."""
    totals = trials.totals
    layout = trials.layout
    spec = trials.plan.analysis.sensors
    if not spec:
        return SensorResult()
    if spec.select:
        return SensorResult(selected=select_sensors(totals))

    groups = sensor_groups(layout, spec)
    if groups:
        rows = []
        sums_of_parts = _sums_of_parts(totals)
        for group, members in groups.items():
            is_selected = bool(spec.groups.get(group))
            for power in _group_powers(totals, group, members, is_selected, sums_of_parts):
                rows.append(GroupRow(reason=None, power=power))
        onset_channels = np.any(list(groups.values()), axis=0)
    else:
        rows = [GroupRow(reason=_NO_POSITIONS)]
        onset_channels = np.ones(len(layout.picks), dtype=bool)
    return SensorResult(groups=rows, onsets=onset_responses(totals, layout.stream.sfreq, onset_channels))
