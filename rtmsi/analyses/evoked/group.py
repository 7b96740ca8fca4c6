"""Grand averages: waveforms over people, against 0 by sign flips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.results import optional
from rtmsi.analyses.shared.requirements import too_few_people
from rtmsi.analyses.shared.waveform_tests import Peak, WaveformTest, reliable_runs, strongest_row, waveform_table
from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.trials.epochs import grid, within
from rtmsi.figures.plots import Curve, Panel, curves_figure, with_places
from rtmsi.figures.tables import number, place
from rtmsi.stats.downsampling import Resampler
from rtmsi.stats.groups import pointwise_t
from rtmsi.stats.resampling import familywise_p, max_t_test, people_sign_flips

_RATE = 200
_RUN_LENGTH_S = 0.01
_SHOWN_S = (-0.2, 0.6)
_MOST_CURVES = 8


class Waves(NamedTuple):
    times: Floats
    channels: dict[str, Floats]


@dataclass(frozen=True)
class ConditionWaves:
    by_name: dict[str, Waves]
    units: dict[str, str]  # of each channel
    is_intracranial: bool


@dataclass(frozen=True, kw_only=True)
class GrandAverage(WaveformTest):
    """Of a condition or of a contrast, on one channel."""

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
    times = grid(*results.totals.plan.analysis.epoch, min(layout.stream.sfreq, _RATE))
    waves = {}
    for name, average in averages(results.totals).items():
        means = zip(layout.names, Resampler(average.times, times)(average.mean), strict=True)
        waves[name] = Waves(times, {channel: mean for channel, mean in means if mean.any()})
    return ConditionWaves(waves, dict(zip(layout.names, layout.units, strict=True)), set(layout.kinds) == {"ieeg"})


def analyze_people(people: Sequence[Person]) -> GroupResult:
    """Contacts of the same name lie elsewhere in each patient, so they are not averaged."""
    everyone = [kept.by_name for person in people if (kept := person.of(ConditionWaves)) and not kept.is_intracranial]
    names = dict.fromkeys(name for person in everyone for name in person)
    by_name = {name: grand_average([person[name] for person in everyone if name in person]) for name in names}
    by_name = {name: [replace(row, condition=name) for row in rows] for name, rows in by_name.items()}
    units = channel_units(people)
    peaks = {name: strongest_row(rows) for name, rows in by_name.items() if rows}
    sizes = {name: f"{number(row.peak.value, 2)} {units[row.channel]}" for name, row in peaks.items() if row.peak}
    every_row = [row for rows in by_name.values() for row in rows]
    places = {
        name: place(row.channel, row.peak.time)
        for name, row in peaks.items()
        if row.peak and row.peak.p_all_channels <= ALPHA
    }
    table = waveform_table("Grand averages", by_name, {"Strongest": places, "Peak there": sizes})
    return GroupResult({"grand_averages": every_row}, [table], _overlaid(by_name, units))


def channel_units(people: Sequence[Person]) -> dict[str, str]:
    kept = [waves for person in people if (waves := person.of(ConditionWaves))]
    return {channel: unit for waves in kept for channel, unit in waves.units.items()}


def _overlaid(by_name: Mapping[str, Sequence[GrandAverage]], units: Mapping[str, str]) -> list[Panel]:
    """All conditions together, at first on the channel on which most of them are largest."""
    drawn = {name: {row.channel: row.curve for row in rows if row.curve} for name, rows in by_name.items()}
    largest = [
        max(by_channel, key=lambda channel: np.ptp(by_channel[channel].value))
        for by_channel in drawn.values()
        if by_channel
    ]
    names = list(drawn)
    figures = []
    for first in range(0, len(names) if largest else 0, _MOST_CURVES):
        shown = names[first : first + _MOST_CURVES]
        on_each = {
            channel: curves_figure(
                f"Grand averages · {channel}, mean ± standard error",
                {name: _evoked_part(drawn[name][channel]) for name in shown if channel in drawn[name]},
                unit,
            )
            for channel, unit in units.items()
        }
        here = max(largest, key=largest.count)
        figures.append(with_places(on_each[here], here, on_each))
    return figures


def _evoked_part(curve: Curve) -> Curve:
    """A long stretch before the onset is there for the wavelets, and so is as much after the response."""
    shown = within(curve.times, _SHOWN_S) if curve.times[0] < 2 * _SHOWN_S[0] - 0.1 else slice(None)
    return Curve(curve.times[shown], curve.value[shown], curve.error[shown])


def stacked(people: Sequence[Waves], times: Floats) -> dict[str, Floats]:
    """People × these times, of each channel."""
    stacks = {}
    for channel in dict.fromkeys(channel for waves in people for channel in waves.channels):
        have = [waves for waves in people if channel in waves.channels]
        stacks[channel] = np.array([np.interp(times, waves.times, waves.channels[channel]) for waves in have])
    return stacks


def grand_average(people: Sequence[Waves]) -> list[GrandAverage]:
    """On each channel, from the onset on and over the times that everyone has."""
    times = people[0].times
    times = times[within(times, (max(waves.times[0] for waves in people), min(waves.times[-1] for waves in people)))]
    after = times >= min(0, times[-2])
    stacks = stacked(people, times)
    flips = people_sign_flips(len(people))
    tests = {
        channel: max_t_test(
            stack[:, after].astype(np.float32), flips[:, [channel in waves.channels for waves in people]]
        )
        for channel, stack in stacks.items()
        if not too_few_people(len(stack))
    }
    corrected = familywise_p(tests)

    rows = []
    for channel, stack in stacks.items():
        row = GrandAverage(channel=channel, n=len(stack), significant=False, p=None, reason=too_few_people(len(stack)))
        if len(stack) > 1:
            mean, error, p = pointwise_t(stack)
            row = replace(
                row, times=times, mean=mean.round(4), standard_error=error.round(4), window=(times[after][0], times[-1])
            )
        test = tests.get(channel)
        if test:
            at = int(np.abs(test.statistic).argmax())
            peak = Peak(
                test.statistic[at], times[after][at], mean[after][at], corrected[channel], speaks_for_array=False
            )
            runs = reliable_runs(p[after], times[after], _RUN_LENGTH_S)
            row = replace(row, significant=test.significant, p=test.p, peak=peak, runs=runs)
        rows.append(row)
    return rows
