"""Grand averages: waveforms over people, against 0 by sign flips."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.results import optional
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest, reliable_runs, strongest_row, waveform_table
from rtmsi.arrays import Bools, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.trials.epochs import grid, within
from rtmsi.figures.plots import Curve, Panel, curves_figure, with_places
from rtmsi.figures.tables import Table, number, place
from rtmsi.stats.downsampling import Resampler
from rtmsi.stats.groups import pointwise_t
from rtmsi.stats.resampling import MaxTest, familywise_p, max_t_test, people_sign_flips

_HIGHEST_RATE = 200  # in Hz, of the waveforms that are kept of each person
_RUN_LENGTH_S = 0.01  # as in Gondan & Röder (2006)
_LONG_EPOCH_START_S = -0.5
_SHOWN_S = (-0.2, 0.6)  # of an epoch that starts before that
_MOST_CURVES = 8


class Waves(NamedTuple):
    """One person's average of a condition or a contrast."""

    times: Floats
    channels: dict[str, Floats]


@dataclass(frozen=True)
class ConditionWaves:
    by_name: dict[str, Waves]
    units: dict[str, str]  # of each channel
    is_intracranial: bool


@dataclass(frozen=True, kw_only=True)
class GrandAverage(WaveformTest):
    """The mean over people of a condition or of a contrast, on one channel."""

    condition: str | None = optional()
    contrast: str | None = optional()
    n: int
    times: Floats | None = optional()
    mean: Floats | None = optional()
    standard_error: Floats | None = optional()

    @property
    def curve(self) -> Curve | None:
        if self.times is None or self.mean is None or self.standard_error is None:
            return None
        return Curve(self.times, self.mean, self.standard_error)


def keep(results: Results) -> ConditionWaves | None:
    layout = results.totals.layout
    if not layout:
        return None
    times = grid(*results.totals.plan.analysis.epoch, min(layout.stream.sfreq, _HIGHEST_RATE))
    by_name = {}
    for name, average in averages(results.totals).items():
        means = Resampler(average.times, times)(average.mean)
        # A channel that was excluded from every trial is all zeros.
        channels = {channel: mean for channel, mean in zip(layout.names, means, strict=True) if mean.any()}
        by_name[name] = Waves(times, channels)
    units = dict(zip(layout.names, layout.units, strict=True))
    return ConditionWaves(by_name, units, is_intracranial=set(layout.kinds) == {"ieeg"})


def analyze_people(people: Sequence[Person]) -> GroupResult:
    waves_by_condition = defaultdict(list)
    for person in people:
        conditions = person.of(ConditionWaves)
        if conditions and not conditions.is_intracranial:  # Contacts of one name lie elsewhere in each patient.
            for name, waves in conditions.by_name.items():
                waves_by_condition[name].append(waves)

    by_name = {}
    all_rows = []
    for name, people_waves in waves_by_condition.items():
        by_name[name] = [replace(row, condition=name) for row in grand_average(people_waves)]
        all_rows += by_name[name]
    units = channel_units(people)
    return GroupResult({"grand_averages": all_rows}, [_table(by_name, units)], _overlaid(by_name, units))


def channel_units(people: Sequence[Person]) -> dict[str, str]:
    units: dict[str, str] = {}
    for person in people:
        conditions = person.of(ConditionWaves)
        if conditions:
            units |= conditions.units
    return units


def _table(by_name: Mapping[str, Sequence[GrandAverage]], units: Mapping[str, str]) -> Table:
    places = {}
    sizes = {}
    for name, rows in by_name.items():
        if not rows:
            continue
        best = strongest_row(rows)
        if not best.peak:
            continue
        sizes[name] = f"{number(best.peak.value, 2)} {units[best.channel]}"
        if best.peak.p_all_channels <= ALPHA:
            places[name] = place(best.channel, best.peak.time)
    return waveform_table("Grand averages", by_name, {"Strongest": places, "Peak there": sizes})


def _largest_channel(curves: Mapping[str, Curve]) -> str:
    return max(curves, key=lambda channel: np.ptp(curves[channel].value))


def _overlaid(by_name: Mapping[str, Sequence[GrandAverage]], units: Mapping[str, str]) -> list[Panel]:
    """Draw the conditions together. Each figure opens on the channel on which most of them are largest."""
    curves = {}  # by condition, and then by channel
    for name, rows in by_name.items():
        curves[name] = {row.channel: row.curve for row in rows if row.curve}
    largest_channels = [_largest_channel(by_channel) for by_channel in curves.values() if by_channel]
    if not largest_channels:
        return []
    opening_channel = max(largest_channels, key=largest_channels.count)

    names = list(curves)
    figures = []
    for first in range(0, len(names), _MOST_CURVES):
        batch = names[first : first + _MOST_CURVES]
        panels = {}
        for channel, unit in units.items():
            shown = {name: _evoked_part(curves[name][channel]) for name in batch if channel in curves[name]}
            panels[channel] = curves_figure(f"Grand averages · {channel}, mean ± standard error", shown, unit)
        figures.append(with_places(panels[opening_channel], opening_channel, panels))
    return figures


def _evoked_part(curve: Curve) -> Curve:
    """Crop a curve whose epoch was made long for the wavelets, as its early start shows."""
    is_long = curve.times[0] < _LONG_EPOCH_START_S
    if not is_long:
        return curve
    shown = within(curve.times, _SHOWN_S)
    return Curve(curve.times[shown], curve.value[shown], curve.error[shown])


def _common_times(people: Sequence[Waves]) -> Floats:
    """Return those of the first person's times that everyone's epoch covers."""
    start = max(waves.times[0] for waves in people)
    stop = min(waves.times[-1] for waves in people)
    times = people[0].times
    return np.asarray(times[within(times, (start, stop))])


def _stacked(people: Sequence[Waves], times: Floats) -> dict[str, Floats]:
    """Return people × these times for each channel, of the people who have it."""
    curves = defaultdict(list)
    for waves in people:
        for channel, values in waves.channels.items():
            curves[channel].append(np.interp(times, waves.times, values))
    return {channel: np.array(rows) for channel, rows in curves.items()}


def _sign_flip_tests(people: Sequence[Waves], stacks: Mapping[str, Floats], is_tested: Bools) -> dict[str, MaxTest]:
    """Test each channel that enough people have. A person has the same signs on all, so that they share draws."""
    flips = people_sign_flips(len(people))
    tests = {}
    for channel, stack in stacks.items():
        if not too_few_people(len(stack)):
            has_channel = [channel in waves.channels for waves in people]
            tests[channel] = max_t_test(stack[:, is_tested].astype(np.float32), flips[:, has_channel])
    return tests


def grand_average(people: Sequence[Waves]) -> list[GrandAverage]:
    """Average each channel over the times that everyone has, and test it against 0 from the onset on."""
    times = _common_times(people)
    is_tested = times >= min(0, times[-2])  # An epoch that ends before the onset still has two times tested.
    tested_times = times[is_tested]
    stacks = _stacked(people, times)
    tests = _sign_flip_tests(people, stacks, is_tested)
    p_all_channels = familywise_p(tests)

    rows = []
    for channel, stack in stacks.items():
        n = len(stack)
        row = GrandAverage(channel=channel, n=n, significant=False, p=None, reason=too_few_people(n))
        if n < 2:  # One person gives no standard error.
            rows.append(row)
            continue
        mean, error, pointwise_p = pointwise_t(stack)
        window = (tested_times[0], tested_times[-1])
        row = replace(row, times=times, mean=mean.round(4), standard_error=error.round(4), window=window)

        test = tests.get(channel)
        if test:
            largest = int(np.abs(test.statistic).argmax())
            peak = Peak(
                t=test.statistic[largest],
                time=tested_times[largest],
                value=mean[is_tested][largest],
                p_all_channels=p_all_channels[channel],
                is_best_channel=False,
            )
            runs = reliable_runs(pointwise_p[is_tested], tested_times, _RUN_LENGTH_S)
            row = replace(row, significant=test.significant, p=test.p, peak=peak, runs=runs)
        rows.append(row)
    return rows
