"""Grand averages: waveforms over people, against 0 by sign flips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.early_window import LATER
from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.requirements import too_few_people
from rtmsi.analyses.results import not_in_json, one_look_headline, optional
from rtmsi.analyses.waveform_tests import Peak, WaveformTest, best_p, reliable_runs, strongest_row, waveform_table
from rtmsi.arrays import Floats
from rtmsi.engine.trials.epochs import grid, within
from rtmsi.figures.plots import Curve, curves_figure, shaded_after
from rtmsi.stats.cleaning import Resampler
from rtmsi.stats.groups import paired_t
from rtmsi.stats.resampling import p_over_all, sign_flip_test

_RATE = 200
_RUN_LENGTH_S = 0.01


class Waves(NamedTuple):
    times: Floats
    channels: dict[str, Floats]


@dataclass(frozen=True)
class ConditionWaves:
    by_name: dict[str, Waves]


@dataclass(frozen=True, kw_only=True)
class GrandAverage(WaveformTest):
    """Of a condition or of a contrast, on one channel."""

    condition: str | None = optional()
    contrast: str | None = optional()
    n: int
    curve: Curve | None = not_in_json()


def keep(results: Results) -> ConditionWaves | None:
    if not (layout := results.totals.layout):
        return None
    times, waves = grid(*results.totals.plan.analysis.epoch, min(layout.stream.sfreq, _RATE)), {}
    for name, average in averages(results.totals).items():
        means = zip(layout.names, Resampler(average.times, times)(average.mean), strict=True)
        waves[name] = Waves(times, {channel: mean for channel, mean in means if mean.any()})
    return ConditionWaves(waves)


def test_over_people(people: Sequence[Person]) -> GroupResult:
    everyone = [kept.by_name for person in people if (kept := person.of(ConditionWaves))]
    names = dict.fromkeys(name for person in everyone for name in person)
    by_name = {name: grand_average([person[name] for person in everyone if name in person]) for name in names}
    return group_result(
        "Grand averages", {name: [replace(row, condition=name) for row in by_name[name]] for name in names}
    )


def group_result(title: str, by_name: Mapping[str, Sequence[GrandAverage]]) -> GroupResult:
    figures = []
    for name, rows in by_name.items():
        if rows and (best := strongest_row(rows)).curve:
            headline = one_look_headline("differs from 0", *best_p(rows))
            panel = curves_figure(f"Grand average · {best.channel}", {name: best.curve}, "µV or fT", *headline)
            if best.window and best.whole_window_p:
                panel = shaded_after(panel, 1000 * best.window[1], 1000 * best.curve.times[-1], LATER)
            figures.append(panel)
    every_row = [row for rows in by_name.values() for row in rows]
    return GroupResult({"grand_averages": every_row}, [waveform_table(title, by_name)], figures)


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
    after, stacks = times >= min(0, times[-2]), stacked(people, times)
    tests = {
        channel: sign_flip_test(stack[:, after]) for channel, stack in stacks.items() if not too_few_people(len(stack))
    }
    corrected = p_over_all(tests)

    rows = []
    for channel, stack in stacks.items():
        row = GrandAverage(
            channel=channel, n=len(stack), significant=False, p=None, reason=too_few_people(len(stack)), curve=None
        )
        if len(stack) > 1:
            mean, error, p = paired_t(stack)
            row = replace(row, curve=Curve(times, mean, error), window=(times[after][0], times[-1]))
        if test := tests.get(channel):
            at = int(np.abs(test.statistic).argmax())
            peak = Peak(test.statistic[at], times[after][at], mean[after][at], corrected[channel])
            runs = reliable_runs(p[after], times[after], _RUN_LENGTH_S)
            row = replace(row, significant=test.significant, p=test.p, peak=peak, runs=runs)
        rows.append(row)
    return rows
