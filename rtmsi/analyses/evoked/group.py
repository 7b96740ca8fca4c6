"""Grand averages: waveforms over people, against 0 by sign flips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.protocol import GroupResult, Person, Results
from rtmsi.analyses.requirements import too_few_people
from rtmsi.analyses.results import merged, not_in_json, one_look_headline, optional
from rtmsi.analyses.waveform_tests import Peak, WaveformTest, reliable_runs, strongest_row, waveform_table
from rtmsi.arrays import Floats
from rtmsi.engine.trials.epochs import grid
from rtmsi.figures.plots import Curve, curves_figure
from rtmsi.stats.cleaning import resampler
from rtmsi.stats.groups import paired_t
from rtmsi.stats.resampling import MaxTest, p_over_all, sign_flip_test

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
    peak: Peak | None = merged()
    curve: Curve | None = not_in_json()


def keep(results: Results) -> ConditionWaves | None:
    if not (layout := results.totals.layout):
        return None
    times, waves = grid(*results.totals.plan.analysis.epoch, min(layout.stream.sfreq, _RATE)), {}
    for name, average in averages(results.totals).items():
        means = zip(layout.names, average.mean @ resampler(average.times, times), strict=True)
        waves[name] = Waves(times, {channel: mean for channel, mean in means if mean.any()})
    return ConditionWaves(waves)


def test_over_people(people: Sequence[Person]) -> GroupResult:
    everyone = [kept.by_name for person in people if (kept := person.of(ConditionWaves))]
    return grand_averages("Grand averages", "condition", everyone)


def grand_averages(
    title: str, kind: Literal["condition", "contrast"], people: Sequence[Mapping[str, Waves]]
) -> GroupResult:
    names = dict.fromkeys(name for person in people for name in person)
    by_name = {name: _test(kind, name, [person[name] for person in people if name in person]) for name in names}
    figures = []
    for name, rows in by_name.items():
        if rows and (best := strongest_row(rows)).curve:
            headline = one_look_headline("differs from 0", best.peak.p_all_channels if best.peak else None, best.reason)
            figures.append(curves_figure(f"Grand average · {best.channel}", {name: best.curve}, "µV or fT", *headline))
    every_row = [row for rows in by_name.values() for row in rows]
    return GroupResult({"grand_averages": every_row}, [waveform_table(title, by_name)], figures)


def _test(kind: Literal["condition", "contrast"], name: str, people: Sequence[Waves]) -> list[GrandAverage]:
    times = people[0].times
    after = times >= min(0, times[-2])
    stacks: dict[str, Floats] = {}  # people × times, of each channel
    for channel in dict.fromkeys(channel for waves in people for channel in waves.channels):
        have = [waves for waves in people if channel in waves.channels]
        stacks[channel] = np.array([np.interp(times, waves.times, waves.channels[channel]) for waves in have])
    tests: dict[str, MaxTest] = {
        channel: sign_flip_test(stack[:, after]) for channel, stack in stacks.items() if not too_few_people(len(stack))
    }
    corrected = p_over_all(tests)

    rows = []
    for channel, stack in stacks.items():
        curve, peak, test = None, None, tests.get(channel)
        if len(stack) > 1:
            mean, error, p = paired_t(stack)
            curve = Curve(times, mean, error)
        if test:
            at = int(np.abs(test.statistic).argmax())
            runs = reliable_runs(p[after], times[after], _RUN_LENGTH_S)
            peak = Peak(test.statistic[at], times[after][at], mean[after][at], runs, corrected[channel])
        rows.append(
            GrandAverage(
                condition=name if kind == "condition" else None,
                contrast=name if kind == "contrast" else None,
                channel=channel,
                n=len(stack),
                significant=bool(test and test.significant),
                p=test.p if test else None,
                reason=too_few_people(len(stack)),
                peak=peak,
                curve=curve,
            )
        )
    return rows
