"""What is drawn against a factor: one number for each condition, with its 95% interval."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.shared.mean_rts import Gain, mean_rt
from rtmsi.analyses.steady_state.running import driven_frequencies, sums_by_condition
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.linear import LinearTest, holding_with_both, weighted_sum
from rtmsi.stats.psychometric import wilson_interval

GAIN, RT, HITS, AMPLITUDE, EVOKED = "redundancy_gain", "mean_rt", "hit_rate", "amplitude", "evoked_rms"


class Value(NamedTuple):
    value: float
    interval: tuple[float, float]
    n: int
    gain: Gain | None = None  # by both of its estimators


class FactorMeasure(NamedTuple):
    name: str
    unit: str
    values: dict[str, Value]  # by condition
    channel: str | None = None
    of: str | None = None  # the stimulus whose frequency it is at


def in_ms(test: LinearTest, n: int, gain: Gain | None = None) -> Value:
    low, high = test.interval
    return Value(1000 * test.estimate, (1000 * low, 1000 * high), n, gain)


def _gains(totals: Totals) -> Iterator[tuple[str, Value]]:
    races = races_of(totals)
    for pair in races.pairs:
        if gain := races.gain(pair):
            yield pair.redundant, in_ms(holding_with_both(*gain), len(totals.answers.valid(pair.redundant)), gain)


def behavioural(totals: Totals) -> Iterator[FactorMeasure]:
    answers = totals.answers
    rts = {}
    hits = {}
    for name in dict.fromkeys(answer.condition for answer in answers.in_order if answer.wanted):
        valid = answers.valid(name)
        if len(valid) > 1:
            rts[name] = in_ms(weighted_sum([(1.0, mean_rt(answers, name))]), len(valid))
        elif len(valid):
            rts[name] = Value(1000 * float(valid[0]), (math.nan, math.nan), 1)
        count = sum(map(answers.is_hit, answers.rts[name]))
        n = len(answers.rts[name])
        low, high = wilson_interval(count, n)
        hits[name] = Value(100 * count / n, (100 * low, 100 * high), n)
    yield FactorMeasure(GAIN, "ms", dict(_gains(totals)))
    yield FactorMeasure(RT, "ms", rts)
    if not (totals.plan.paradigm and totals.plan.paradigm.response.keys):  # choices have their own curves
        yield FactorMeasure(HITS, "%", hits)


def steady_amplitudes(totals: Totals, channel: int | None) -> Iterator[FactorMeasure]:
    """At each stimulus's own frequency. One channel serves all levels, so that picking it favours none of them."""
    paradigm = totals.plan.paradigm
    layout = totals.layout
    conditions = sums_by_condition(totals)
    if not paradigm or not layout:
        return
    columns: dict[str, dict[str, int]] = {}  # by stimulus and condition
    for name in filter(paradigm.conditions.__contains__, conditions):
        driven = driven_frequencies(totals.plan, name)
        for part in paradigm.parts(name):
            for column, item in enumerate(conditions[name].bins):
                if item.harmonic == 1 and item.frequency == part.stimulus.tagged_hz and item.frequency in driven:
                    columns.setdefault(part.stimulus.base or part.name, {})[name] = column
    for stimulus, own in columns.items():
        strength = sum(np.nan_to_num(conditions[name].f_ratio.value[:, column]) for name, column in own.items())
        k = int(np.argmax(strength)) if channel is None else channel
        values = {}
        for name, column in own.items():
            sums = conditions[name]
            interval = float(sums.amplitude.low[k, column]), float(sums.amplitude.high[k, column])
            values[name] = Value(float(np.abs(sums.f_ratio.mean[k, column])), interval, sums.n)
        yield FactorMeasure(AMPLITUDE, layout.units[k], values, layout.names[k], stimulus)


def evoked_sizes(totals: Totals, channel: int | None) -> Iterator[FactorMeasure]:
    """The RMS of the average after the onset, less what its noise adds. Otherwise fewer trials would look larger."""
    layout = totals.layout
    conditions = {name: evoked for name, evoked in averages(totals).items() if evoked.n > 1}
    if not layout or not conditions:
        return
    powers = {}
    noises = {}
    for name, average in conditions.items():
        after = within(average.times, (0, totals.plan.analysis.epoch[1]))
        powers[name], noises[name] = ((wave[:, after] ** 2).mean(axis=1) for wave in (average.mean, average.error))
    clarity = np.sum(list(powers.values()), axis=0) / (np.sum(list(noises.values()), axis=0) + 1e-12)
    k = int(np.argmax(clarity)) if channel is None else channel
    values = {
        name: Value(math.sqrt(max(powers[name][k] - noises[name][k], 0)), (math.nan, math.nan), conditions[name].n)
        for name in conditions
    }
    yield FactorMeasure(EVOKED, layout.units[k], values, layout.names[k])
