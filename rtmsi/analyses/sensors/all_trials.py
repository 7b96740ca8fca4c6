"""Power in each group of sensors, and the onset response."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.sensors.additivity import Coefficients, analyze_additivity, single_coefficients
from rtmsi.analyses.sensors.result import GroupPower, GroupRow, OnsetResponse, SensorResult
from rtmsi.analyses.sensors.selection import select_sensors, sensor_groups
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.arrays import Bools
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.reasons import Cause, Reason

_NO_POSITIONS = Reason(
    Cause.NO_POSITIONS, "the channels have no known positions; name groups in analysis.sensors.groups"
)
_ONSET_LOWPASS_HZ = 40
_ONSET_FROM_S = -0.1
_SHORTEST_ONSET_S = 0.05
_MOST_PEAKS = 3


def analyze_sensors(trials: AllTrials) -> SensorResult:
    totals = trials.totals
    layout = trials.layout
    spec = trials.plan.analysis.sensors
    singles = single_coefficients(totals)
    additivity, verdicts = analyze_additivity(totals, layout, singles)
    if not spec:
        return SensorResult(additivity=additivity, verdicts=verdicts)
    if spec.select:
        return SensorResult(selected=select_sensors(totals), additivity=additivity, verdicts=verdicts)

    groups = sensor_groups(layout, spec)
    rows = [
        GroupRow(None, power)
        for name, inside in groups.items()
        for power in _group_power(totals, name, inside, bool(spec.groups.get(name)), singles)
    ]
    in_any_group = np.any(list(groups.values()), axis=0) if groups else np.ones(len(layout.picks), bool)
    onsets = list(_onset_responses(totals, layout.stream.sfreq, in_any_group))
    return SensorResult(None, rows if groups else [GroupRow(_NO_POSITIONS)], onsets, additivity, verdicts)


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None


def _along_phase(sums: ConditionSums, singles: list[Coefficients], inside: Bools, column: int) -> tuple[float, float]:
    both = sums.f_ratio.mean[inside, column]
    summed = np.sum([single.mean[inside, column] for single in singles], axis=0)
    # With these weights, the noise of the shared phase is independent of that of their difference.
    turn = np.exp(-1j * np.angle(sums.n * both + summed / sum(1 / len(single.trials) for single in singles)))
    return float(np.nanmean((both * turn).real)), float(np.nanmean((summed * turn).real))


def _group_power(
    totals: Totals, group: str, members: Bools, selected: bool, singles: dict[str, list[Coefficients]]
) -> Iterator[GroupPower]:
    conditions = sums_by_condition(totals)
    for condition in totals.in_order(conditions):
        sums = conditions[condition]
        inside = members & sums.f_ratio.counts.any(axis=1)  # a channel with no trial at all is left out
        if not inside.any():
            continue
        power = (np.abs(sums.f_ratio.mean[inside]) ** 2).mean(axis=0)
        noise = sums.f_ratio.noise[inside].mean(axis=0)
        for column, item in enumerate(sums.bins):
            if item.term:  # the groups were chosen for the tagged frequencies
                continue
            f_ratio = power[column] / noise[column] if noise[column] > 0 else math.nan
            summed = sum(single.mean[inside, column] for single in singles.get(condition, ()))
            yield GroupPower(
                group=group,
                condition=condition,
                frequency=item.frequency,
                harmonic=item.harmonic,
                channels=int(inside.sum()),
                n=sums.n,
                power_db=_decibels(power[column]),
                f_ratio=f_ratio,
                f_p=special.fdtrc(2, 2 * np.isfinite(item.neighbours).sum(), f_ratio),
                sum_power_db=_decibels(float(np.mean(np.abs(summed) ** 2))),
                detected=sums.detected_within(inside, column),
                selected=selected,
                along_phase=_along_phase(sums, singles[condition], inside, column) if condition in singles else None,
            )


def _onset_responses(totals: Totals, sfreq: float, channels: Bools) -> Iterator[OnsetResponse]:
    """The RMS over channels before the steady window opens, after the paper's elliptic low-pass."""
    from scipy import signal

    spec = totals.plan.analysis.steady_state
    if not spec or spec.window[0] < _SHORTEST_ONSET_S or sfreq <= 2 * _ONSET_LOWPASS_HZ:
        return
    lowpass = signal.ellip(4, rp=0.5, rs=60, Wn=_ONSET_LOWPASS_HZ, fs=sfreq, output="sos")
    for condition, average in averages(totals).items():
        if not spec.covers(condition):
            continue
        shown = within(average.times, (_ONSET_FROM_S, spec.window[0]))
        times = average.times[shown]
        rms = np.sqrt((signal.sosfiltfilt(lowpass, average.mean[channels]) ** 2).mean(axis=0))[shown]
        peaks, shape = signal.find_peaks(rms * (times > 0), prominence=float(rms.max()) / 10)
        chosen = np.sort(peaks[np.argsort(-shape["prominences"])[:_MOST_PEAKS]])
        yield OnsetResponse(condition, times[chosen], rms[chosen], times, rms)
