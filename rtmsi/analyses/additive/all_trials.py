"""The additive model of each pair: the noise-matched verdict, beside the tests of Mercier et al. (2013)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmsi.analyses.additive.result import (
    AdditiveResult,
    BestChannel,
    ChannelRow,
    Departure,
    MaximumModel,
    MeasureTest,
    Published,
    VerdictRow,
)
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.requirements import ASYNCHRONY, MIN_TRIALS, paired_conditions, too_few_trials
from rtmsi.analyses.wavelets import HIGHEST_SHARE, WindowWavelets, covering, wavelet_problem
from rtmsi.arrays import Floats
from rtmsi.design.analysis import AnalysisTables, TimeFrequency
from rtmsi.design.combinations import Pair
from rtmsi.engine.running import RunSetup
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.engine.trials.waveforms import BLANK
from rtmsi.stats.additive import Measure, maximum_model_p, noise_matched_test, summed_pairs_p
from rtmsi.stats.resampling import MaxTest, fdr, p_over_all
from rtmsi.stats.sequential import ALPHA
from rtmsi.stats.wavelets import reach

MEASURES: tuple[Measure, ...] = ("erp", "amplitude", "phase_concentration")
_NO_BLANKS = "not yet: too few stimulus-free stretches; lengthen the ISI or add a condition with no stimuli"


class _Trials(NamedTuple):
    """Of one channel: waveforms or wavelet coefficients."""

    first: NDArray[Any]
    second: NDArray[Any]
    both: NDArray[Any]
    blank: NDArray[Any]


class _Outcome(NamedTuple):
    """Of one channel and measure."""

    reason: str | None
    published: Published | None = None
    test: MaxTest | None = None


def _choose_wavelets(analysis: AnalysisTables, window: tuple[float, float], sfreq: float) -> TimeFrequency | str:
    """The paradigm's own, or else as many of the usual ones as fit the epoch. A string says why there are none."""
    spec = analysis.time_frequency
    if spec is None:
        usual = TimeFrequency()
        room = max(min(window[0] - analysis.epoch[0], analysis.epoch[1] - window[1]), 1e-3)
        highest = min(usual.frequencies[1], HIGHEST_SHARE * sfreq)
        lowest = min(max(math.ceil(reach(1, usual.cycles) / room), usual.frequencies[0]), highest)
        spec = usual.model_copy(update={"frequencies": (lowest, highest)})
    return wavelet_problem(analysis, sfreq, spec, window) or spec


def start(setup: RunSetup) -> None:
    plan, analysis = setup.plan, setup.plan.analysis
    if not analysis.additive or not setup.layout:
        return
    setup.waveforms.keep(paired_conditions(plan.evoking))
    if plan.paradigm and plan.evoking.blank:
        return
    spec = _choose_wavelets(analysis, analysis.additive.window, setup.layout.stream.sfreq)
    margin = 0.0 if isinstance(spec, str) else reach(spec.frequencies[0], spec.cycles)
    first, last = covering(widened(analysis.additive.window, margin), analysis.rest)
    setup.waveforms.keep_blanks((max(first, analysis.epoch[0]), min(last, analysis.epoch[1])))


def test_pairs(trials: AllTrials) -> AdditiveResult | None:
    if not (spec := trials.plan.analysis.additive):
        return None
    return AdditiveResult([test for pair in trials.pairs for test in _PairTest(trials, pair, spec.window).run()])


def _choose_blank(trials: AllTrials) -> str | None:
    """Trials with no stimulus, or failing those stimulus-free stretches."""
    for name in (trials.plan.evoking.blank, BLANK):
        if name is not None and trials.waveforms.count(name) >= MIN_TRIALS:
            return name
    return None


class _PairTest:
    def __init__(self, trials: AllTrials, pair: Pair, window: tuple[float, float]) -> None:
        self._trials, self._pair, self._blank = trials, pair, _choose_blank(trials)
        self._inside = within(trials.waveforms.times, window)
        spec = _choose_wavelets(trials.plan.analysis, window, trials.waveforms.sfreq)
        self._wavelets = spec if isinstance(spec, str) else WindowWavelets(trials.waveforms, spec, window)

    def run(self) -> list[MeasureTest]:
        task = f"Additive model of {self._pair.redundant}"
        outcomes = {name: self._test_channel(number) for number, name in self._trials.channels(task)}
        return [self._gather(measure, {name: own[measure] for name, own in outcomes.items()}) for measure in MEASURES]

    def _test_channel(self, channel: int) -> dict[Measure, _Outcome]:
        waveforms, pair = self._trials.waveforms, self._pair
        waves = {name: waveforms.of(name, channel) for name in pair.conditions}
        problem = ASYNCHRONY if any(pair.delays) else too_few_trials({name: len(own) for name, own in waves.items()})
        if problem:
            return dict.fromkeys(MEASURES, _Outcome(problem))
        blanks = waveforms.of(BLANK if self._blank is None else self._blank, channel)
        has_blanks = len(blanks) >= MIN_TRIALS
        # The mean of a waveform is not biased by noise, so the ERP can do without blanks.
        four = [*waves.values(), blanks if has_blanks else np.zeros_like(waves[pair.redundant])]
        outcomes: dict[Measure, _Outcome] = {
            "erp": self._test_measure(_Trials(*(own[:, self._inside] for own in four)), "erp", True)
        }
        if isinstance(self._wavelets, str):
            return outcomes | dict.fromkeys(MEASURES[1:], _Outcome(self._wavelets))
        coefficients = _Trials(*map(self._wavelets, four))
        return outcomes | {measure: self._test_measure(coefficients, measure, has_blanks) for measure in MEASURES[1:]}

    def _test_measure(self, trials: _Trials, measure: Measure, noise_is_matched: bool) -> _Outcome:
        published = self._test_as_published(trials, "power" if measure == "amplitude" else measure)
        if not noise_is_matched:
            return _Outcome(_NO_BLANKS, published)
        return _Outcome(None, published, noise_matched_test(*trials, measure))

    def _test_as_published(self, trials: _Trials, measure: Measure) -> Published:
        differs = fdr(summed_pairs_p(trials.first, trials.second, trials.both, measure))
        maximum = None
        if self._trials.plan.analysis.time_frequency:
            gaps, p = maximum_model_p(trials.first, trials.second, trials.both, measure)
            maximum = MaximumModel(_direction(gaps[fdr(p)]))
        return Published(min(map(len, trials)), bool(differs.any()), maximum)

    def _departure(self, measure: Measure, test: MaxTest, p_all_channels: float) -> Departure:
        times, frequencies = self._trials.waveforms.times[self._inside], None
        if measure != "erp" and not isinstance(self._wavelets, str):
            times, frequencies = self._wavelets.times, self._wavelets.frequencies
        peak = np.unravel_index(np.abs(test.statistic).argmax(), test.statistic.shape)
        frequency = None if frequencies is None else frequencies[peak[0]]
        return Departure(test.statistic[peak], times[peak[-1]], frequency, p_all_channels, test, times, frequencies)

    def _gather(self, measure: Measure, outcomes: dict[str, _Outcome]) -> MeasureTest:
        corrected = p_over_all({channel: outcome.test for channel, outcome in outcomes.items() if outcome.test})
        rows = [
            ChannelRow(
                redundant=self._pair.redundant,
                measure=measure,
                provisional=self._trials.provisional,
                blanks="stretches" if self._blank == BLANK else self._blank,
                channel=channel,
                significant=bool(test and test.significant),
                p=test.p if test else None,
                reason=reason,
                published=published,
                departure=self._departure(measure, test, corrected[channel]) if test else None,
            )
            for channel, (reason, published, test) in outcomes.items()
        ]
        return MeasureTest(_verdict(rows), rows)


def _direction(gaps: Floats) -> str | None:
    if not len(gaps):
        return None
    return "above" if gaps[np.abs(gaps).argmax()] > 0 else "below"


def _verdict(rows: list[ChannelRow]) -> VerdictRow:
    """One over all channels, from the one that is furthest from the sum."""
    row = max(rows, key=lambda row: row.departure.test.largest if row.departure else -1)
    published = [each.published.published_significant for each in rows if each.published]
    p, best = None, None
    if (departure := row.departure) and row.published:
        p = departure.p_all_channels
        best = BestChannel(row.channel, row.published.n, departure.statistic, departure.time, departure.frequency)
    return VerdictRow(
        redundant=row.redundant,
        measure=row.measure,
        provisional=row.provisional,
        blanks=row.blanks,
        significant=p is not None and p <= ALPHA,
        p=p,
        reason=row.reason,
        channels=len(rows),
        published_channels=sum(published) if published else None,
        best=best,
    )
