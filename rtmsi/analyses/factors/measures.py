"""What is drawn against a factor: one number for each condition, with its 95% interval."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.evoked.running import averages
from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.shared.mean_rts import Gain, mean_rt
from rtmsi.analyses.steady_state.driving import driven_frequencies
from rtmsi.analyses.steady_state.running import sums_by_condition
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.linear import LinearTest, holding_with_both, weighted_sum
from rtmsi.stats.psychometric import wilson_interval

# The measures, by their names in the JSON result.
GAIN = "redundancy_gain"
RT = "mean_rt"
HITS = "hit_rate"
AMPLITUDE = "amplitude"
EVOKED = "evoked_rms"

_NO_INTERVAL = (math.nan, math.nan)


class ConditionEstimate(NamedTuple):
    value: float
    interval: tuple[float, float]
    n: int
    gain: Gain | None = None  # by both of its estimators, which a group averages apart


class FactorMeasure(NamedTuple):
    name: str
    unit: str
    estimates: dict[str, ConditionEstimate]  # by condition
    channel: str | None = None
    stimulus: str | None = None  # at whose frequency an amplitude is


def in_ms(test: LinearTest, n: int, gain: Gain | None = None) -> ConditionEstimate:
    """Return the estimate of a test on seconds in milliseconds."""
    low, high = test.interval
    return ConditionEstimate(1000 * test.estimate, (1000 * low, 1000 * high), n, gain)


def _gains(totals: Totals) -> FactorMeasure:
    races = races_of(totals)
    estimates = {}
    for pair in races.pairs:
        gain = races.gain(pair)
        if gain:
            adjusted = holding_with_both(gain.plain, gain.cross_validated)
            n_hits = len(totals.answers.valid(pair.redundant))
            estimates[pair.redundant] = in_ms(adjusted, n_hits, gain)
    return FactorMeasure(GAIN, "ms", estimates)


def _mean_rts(answers: Answers, conditions: Iterable[str]) -> FactorMeasure:
    estimates = {}
    for name in conditions:
        rts = answers.valid(name)
        if len(rts) > 1:
            mean = weighted_sum([(1.0, mean_rt(answers, name))])  # A sum of one cell gives that cell's interval.
            estimates[name] = in_ms(mean, len(rts))
        elif len(rts) == 1:
            estimates[name] = ConditionEstimate(1000 * float(rts[0]), _NO_INTERVAL, n=1)
    return FactorMeasure(RT, "ms", estimates)


def _hit_rates(answers: Answers, conditions: Iterable[str]) -> FactorMeasure:
    estimates = {}
    for name in conditions:
        rts = answers.rts[name]
        n_hits = sum(answers.is_hit(rt) for rt in rts)
        low, high = wilson_interval(n_hits, len(rts))
        estimates[name] = ConditionEstimate(100 * n_hits / len(rts), (100 * low, 100 * high), len(rts))
    return FactorMeasure(HITS, "%", estimates)


def behavioural(totals: Totals) -> Iterator[FactorMeasure]:
    """Yield the redundancy gain, the mean RT and the hit rate."""
    answers = totals.answers
    with_targets = dict.fromkeys(answer.condition for answer in answers.in_order if answer.wanted)
    yield _gains(totals)
    yield _mean_rts(answers, with_targets)
    paradigm = totals.plan.paradigm
    has_choices = paradigm and paradigm.response.keys
    if not has_choices:  # Choices have their psychometric curves in place of a hit rate.
        yield _hit_rates(answers, with_targets)


def _fundamental_columns(totals: Totals, paradigm: Paradigm) -> dict[str, dict[str, int]]:
    """Return which column of the steady-state sums holds each stimulus's own frequency, by stimulus and condition."""
    columns: dict[str, dict[str, int]] = defaultdict(dict)
    for condition, sums in sums_by_condition(totals).items():
        if condition not in paradigm.conditions:
            continue
        driven = driven_frequencies(totals.plan, condition)
        for part in paradigm.parts(condition):
            stimulus = part.stimulus.base or part.name
            for column, fourier_bin in enumerate(sums.bins):
                is_fundamental = fourier_bin.harmonic == 1 and fourier_bin.frequency == part.stimulus.tagged_hz
                if is_fundamental and fourier_bin.frequency in driven:
                    columns[stimulus][condition] = column
    return columns


def steady_amplitudes(totals: Totals, chosen_channel: int | None) -> Iterator[FactorMeasure]:
    """Yield the steady-state amplitude at each stimulus's own frequency.

    Unless one is chosen, the channel is that with the largest F ratio summed over all levels. One channel serves all
    levels, so that picking it favours none of them.
    """
    paradigm = totals.plan.paradigm
    layout = totals.layout
    if not paradigm or not layout:
        return
    sums_of = sums_by_condition(totals)
    for stimulus, columns in _fundamental_columns(totals, paradigm).items():
        channel = chosen_channel
        if channel is None:
            f_ratios = [sums_of[condition].f_ratio.value[:, column] for condition, column in columns.items()]
            channel = int(np.argmax(np.nan_to_num(f_ratios).sum(axis=0)))
        estimates = {}
        for condition, column in columns.items():
            sums = sums_of[condition]
            amplitude = float(np.abs(sums.f_ratio.mean[channel, column]))
            low = float(sums.amplitude.low[channel, column])
            high = float(sums.amplitude.high[channel, column])
            estimates[condition] = ConditionEstimate(amplitude, (low, high), sums.n)
        yield FactorMeasure(
            AMPLITUDE, layout.units[channel], estimates, channel=layout.names[channel], stimulus=stimulus
        )


def evoked_sizes(totals: Totals, chosen_channel: int | None) -> Iterator[FactorMeasure]:
    """Yield the RMS of the average after the onset, less what its noise adds. Otherwise fewer trials would look larger.

    Unless one is chosen, the channel is that with the best signal-to-noise ratio over all levels.
    """
    layout = totals.layout
    # One trial gives no estimate of the noise.
    usable = {condition: average for condition, average in averages(totals).items() if average.n > 1}
    if not layout or not usable:
        return
    powers = {}  # by condition, with a value for each channel
    noise_powers = {}
    for condition, average in usable.items():
        after_onset = within(average.times, (0, totals.plan.analysis.epoch[1]))
        powers[condition] = (average.mean[:, after_onset] ** 2).mean(axis=1)
        noise_powers[condition] = (average.error[:, after_onset] ** 2).mean(axis=1)

    channel = chosen_channel
    if channel is None:
        total_power = np.sum(list(powers.values()), axis=0)
        total_noise = np.sum(list(noise_powers.values()), axis=0)
        channel = int(np.argmax(total_power / (total_noise + 1e-12)))

    estimates = {}
    for condition, average in usable.items():
        evoked_power = max(powers[condition][channel] - noise_powers[condition][channel], 0)
        estimates[condition] = ConditionEstimate(math.sqrt(evoked_power), _NO_INTERVAL, average.n)
    yield FactorMeasure(EVOKED, layout.units[channel], estimates, channel=layout.names[channel])
