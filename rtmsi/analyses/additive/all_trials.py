"""The additive model of each pair: a verdict on its early window, beside the tests of Mercier et al. (2013)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtmsi.analyses.additive.result import (
    AdditiveResult,
    BestChannel,
    ChannelRow,
    Departure,
    Erps,
    Map,
    MaximumModel,
    MeasureTest,
    Published,
    VerdictRow,
    unanswered,
)
from rtmsi.analyses.erp.person import judge_person
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult, OnChannel
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.bands import BandEffect, band_effects
from rtmsi.analyses.shared.confounds import with_stimuli
from rtmsi.analyses.shared.early_window import early_window, enough_blanks, problems_of_plain_tests
from rtmsi.analyses.shared.requirements import ASYNCHRONY, most_usual, paired_conditions, too_few_trials
from rtmsi.analyses.shared.wavelets import HIGHEST_SHARE, EarlyWavelets, WindowWavelets, covering, wavelet_problem
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import ALPHA, MIN_TRIALS
from rtmsi.design.paradigm.analysis import AnalysisTables, TimeFrequencySettings
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.running import RunSetup
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.engine.trials.waveforms import BLANK, early_span
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.additive import common_power_change, noise_matched_test
from rtmsi.stats.averaging import AdditiveMeasure
from rtmsi.stats.mercier import Comparison, maximum_model_test, response_size, summed_pairs_test
from rtmsi.stats.resampling import MaxTest, familywise_critical_value, familywise_p
from rtmsi.stats.waveform_contrast import contrast
from rtmsi.stats.wavelets import reach

MEASURES: tuple[AdditiveMeasure, ...] = ("erp", "amplitude", "phase_concentration")
_BASELINE_STEP_S = 0.05
_NO_BLANKS = Reason(
    Cause.NO_BLANKS, "there are too few stimulus-free stretches; lengthen the ISI or add a condition with no stimuli"
)


class _Trials(NamedTuple):
    """Wavelet coefficients of one channel."""

    first: NDArray[Any]
    second: NDArray[Any]
    both: NDArray[Any]
    blank: NDArray[Any]


@dataclass(frozen=True)
class _Outcome:
    """Of one channel and measure."""

    reason: Reason | None = None  # why there is no early test
    early: MaxTest | None = None
    whole: MaxTest | None = None
    published: Published | None = None
    early_erp: OnChannel | None = None  # in place of `early`
    erps: tuple[Erps, ...] = ()

    @property
    def p(self) -> float | None:
        test = self.early_erp or self.early
        return test.p if test else None


def _choose_wavelets(
    analysis: AnalysisTables, window: tuple[float, float], sfreq: float
) -> TimeFrequencySettings | Reason:
    """The paradigm's own, or else as many of the usual ones as fit the epoch. A reason says why there are none."""
    spec = analysis.time_frequency
    if spec is None:
        usual = TimeFrequencySettings()
        room = max(min(window[0] - analysis.epoch[0], analysis.epoch[1] - window[1]), 1e-3)
        highest = min(usual.frequencies[1], HIGHEST_SHARE * sfreq)
        lowest = min(max(math.ceil(reach(1, usual.cycles) / room), usual.frequencies[0]), highest)
        spec = usual.model_copy(update={"frequencies": (lowest, highest)})
    return wavelet_problem(analysis, sfreq, spec, window) or spec


def start(setup: RunSetup) -> None:
    plan = setup.plan
    analysis = setup.plan.analysis
    if not analysis.additive or not setup.layout:
        return
    setup.waveforms.keep(paired_conditions(plan.evoking))
    if plan.paradigm and plan.evoking.blank:
        return
    spec = _choose_wavelets(analysis, analysis.additive.window, setup.layout.stream.sfreq)
    margin = 0.0 if isinstance(spec, Reason) else reach(spec.frequencies[0], spec.cycles)
    first, last = covering(widened(analysis.additive.window, margin), analysis.rest, early_span(analysis.epoch))
    setup.waveforms.keep_blanks((max(first, analysis.epoch[0]), min(last, analysis.epoch[1])))


def analyze_pairs(trials: AllTrials) -> AdditiveResult | None:
    spec = trials.plan.analysis.additive
    if not spec:
        return None
    tests = []
    for pair in trials.pairs:
        asked = list(MEASURES)
        if trials.only is not None:
            asked = [measure for measure in MEASURES if unanswered(trials.totals, pair, measure).name in trials.only]
        if asked:
            tests += _PairTest(trials, pair, spec.window, MEASURES[:1] if asked == ["erp"] else MEASURES).run()
    return AdditiveResult(tests)


def _choose_blank(trials: AllTrials, pair: Pair, measure: AdditiveMeasure) -> str | None:
    """Trials with no stimulus, or failing those stimulus-free stretches.

    Noise does not bias the mean of a waveform. So stretches, or a few blank trials, would only add noise to the ERP.
    """
    omitted = trials.plan.evoking.blank
    if measure == "erp":
        return omitted if omitted and enough_blanks(trials.waveforms, omitted, pair.conditions) else None
    usable = (name for name in (omitted, BLANK) if name is not None and trials.waveforms.count(name) >= MIN_TRIALS)
    return next(usable, None)


class _PairTest:
    def __init__(
        self, trials: AllTrials, pair: Pair, window: tuple[float, float], measures: Sequence[AdditiveMeasure]
    ) -> None:
        self._trials = trials
        self._measures = measures
        self._waveforms = trials.waveforms
        self._pair = pair
        self._blanks = {measure: _choose_blank(trials, pair, measure) for measure in MEASURES}
        self._weights = {pair.redundant: 1.0, **dict.fromkeys(pair.singles, -1.0)}
        blank = self._blanks["erp"]
        if blank is not None:
            self._weights[blank] = 1.0
        self._inside = within(self._waveforms.times, window)
        self._window = early_window(trials, with_stimuli(trials, self._weights), window).window
        self._erp_question = ErpQuestion(unanswered(trials.totals, pair, "erp"), self._weights, window, is_early=True)
        self._erp = ErpResult(Verdict(), self._window) if any(pair.delays) else judge_person(trials, self._erp_question)
        self._wavelets: WindowWavelets | None = None
        self._early_wavelets: EarlyWavelets | None = None
        self._baseline_wavelets: WindowWavelets | None = None
        if measures != ("erp",):
            self._prepare_oscillations(window)

    def _prepare_oscillations(self, window: tuple[float, float]) -> None:
        trials = self._trials
        blank = self._blanks["amplitude"]
        with_any_blank = self._weights if blank is None else self._weights | {blank: 1.0}
        self._problems = problems_of_plain_tests(trials, with_any_blank, window)[1]
        analysis = trials.plan.analysis
        sfreq = self._waveforms.sfreq
        spec = _choose_wavelets(analysis, window, sfreq)
        self._wavelet_problem = spec if isinstance(spec, Reason) else None
        if not isinstance(spec, Reason):
            self._wavelets = WindowWavelets(self._waveforms, spec, window)
            if self._window:
                self._early_wavelets = EarlyWavelets(self._waveforms, spec, self._window)
            if analysis.time_frequency and not wavelet_problem(analysis, sfreq, spec, spec.baseline):
                # Only its mean is used, which a few times give as well as many.
                sparse = spec.model_copy(update={"every": _BASELINE_STEP_S})
                self._baseline_wavelets = WindowWavelets(self._waveforms, sparse, spec.baseline)

    def run(self) -> list[MeasureTest]:
        task = f"Additive model of {self._pair.redundant}"
        outcomes = self._trials.each_channel(task, self._test_channel)
        return [
            self._gather(measure, {name: by_measure[measure] for name, by_measure in outcomes.items()})
            for measure in self._measures
        ]

    def _test_channel(self, number: int, channel: str) -> dict[AdditiveMeasure, _Outcome]:
        waves = {name: self._waveforms.of(name, number) for name in self._pair.conditions}
        problem = (
            ASYNCHRONY if any(self._pair.delays) else too_few_trials({name: len(kept) for name, kept in waves.items()})
        )
        if problem:
            return dict.fromkeys(MEASURES, _Outcome(problem))
        if self._measures == ("erp",):
            return {"erp": self._test_erp(number)}
        oscillations = self._test_oscillations(number, list(waves.values()), self._problems[number])
        return {"erp": self._test_erp(number), **oscillations}

    def _test_erp(self, channel: int) -> _Outcome:
        waves = {name: self._waveforms.of(name, channel)[:, self._inside] for name in self._weights}
        outcome = _Outcome(published=self._test_as_published([waves[name] for name in self._pair.conditions], "erp"))
        early = self._erp.channels[channel]
        if not isinstance(early, OnChannel):
            outcome = replace(outcome, reason=early)
        else:
            times, difference, error = early.curve
            mean = self._waveforms.early_of(self._pair.redundant, channel).mean(axis=0)
            together = np.interp(times, self._waveforms.early_times, mean)
            outcome = replace(outcome, early_erp=early, erps=(Erps(times, together, together - difference, error),))
        if min(map(len, waves.values())) < MIN_TRIALS or self._trials.only is not None:
            return outcome

        whole = contrast([(self._weights[name], kept) for name, kept in waves.items()])
        times = self._waveforms.times[self._inside]
        later = times > (outcome.erps[0].times[-1] + 1e-6 if outcome.erps else -math.inf)
        together = waves[self._pair.redundant].mean(axis=0)[later]
        rest = [Erps(times[later], together, together - whole.value[later], whole.error[later])] if later.any() else []
        return replace(outcome, whole=whole.test, erps=(*outcome.erps, *rest))

    def _test_oscillations(
        self, channel: int, waves: list[Floats], problem: Reason | None
    ) -> dict[AdditiveMeasure, _Outcome]:
        """`waves` are of the two single conditions and the pair."""
        if not self._wavelets:
            return dict.fromkeys(MEASURES[1:], _Outcome(self._wavelet_problem))
        z = [self._wavelets(of_condition) for of_condition in waves]
        baselines = (
            [self._baseline_wavelets(of_condition) for of_condition in waves] if self._baseline_wavelets else None
        )
        published: dict[AdditiveMeasure, Published] = {
            "amplitude": self._test_as_published(z, "power", baselines),
            "phase_concentration": self._test_as_published(z, "phase_concentration"),
        }
        blank = self._blanks["amplitude"]
        if blank is None or len(blanks := self._waveforms.of(blank, channel)) < MIN_TRIALS:
            return {
                measure: _Outcome(_NO_BLANKS, published=as_published) for measure, as_published in published.items()
            }

        whole = _Trials._make([*z, self._wavelets(blanks)])
        outcomes = {
            measure: _Outcome(problem, None, noise_matched_test(*whole, measure), as_published)
            for measure, as_published in published.items()
        }
        if problem or not self._early_wavelets:
            return outcomes
        names = (*self._pair.conditions, blank)
        early = _Trials(*(self._early_wavelets(self._waveforms.early_of(name, channel)) for name in names))
        matched = ~common_power_change(early.first, early.second, early.blank)
        for measure in outcomes:
            test = noise_matched_test(*early, measure)
            outcomes[measure] = replace(outcomes[measure], early=MaxTest(test.statistic * matched, test.null))
        return outcomes

    def _test_as_published(
        self, trials: Sequence[NDArray[Any]], measure: AdditiveMeasure, baselines: Sequence[Complexes] | None = None
    ) -> Published:
        first, second, both = trials
        if self._trials.only is not None:  # they give no verdict
            return Published(min(map(len, trials)), None, [], None)
        summed = None
        if baselines:
            joined = [np.concatenate(parts, axis=-1) for parts in zip(baselines, trials, strict=True)]
            summed = summed_pairs_test(joined[0], joined[1], joined[2], measure, baselines[0].shape[-1])
        elif measure != "power":
            summed = summed_pairs_test(first, second, both, measure)
        effects = self._effects("additive", measure, summed) if summed else []

        maximum = None
        analysis = self._trials.plan.analysis
        if analysis.time_frequency and analysis.additive:
            singles = dict(zip(self._pair.singles, (first, second), strict=True))
            against = analysis.additive.maximum_against or ""
            if against not in singles:
                against = max(singles, key=lambda name: response_size(singles[name], measure))
            compared = maximum_model_test(singles[against], both, measure)
            maximum = MaximumModel(_direction(_gains(compared)[compared.surviving]), against)
            effects += self._effects("maximum", measure, compared)

        counts = [len(of_condition) for of_condition in trials]
        if measure != "erp" and (blank := self._blanks["amplitude"]) is not None:
            counts.append(self._waveforms.count(blank))
        return Published(min(counts), bool(summed.surviving.any()) if summed else None, effects, maximum)

    def _effects(self, test: str, measure: AdditiveMeasure, compared: Comparison) -> list[BandEffect]:
        spec = self._trials.plan.analysis.time_frequency
        if not spec or not self._wavelets:
            return []
        if measure == "erp":
            return band_effects(
                test, measure, _gains(compared), compared.surviving, self._waveforms.times[self._inside]
            )
        wavelets = self._wavelets
        gains = _gains(compared) if test == "maximum" or measure != "power" else compared.pair - compared.other
        if measure == "power":
            gains = gains / wavelets.gains[:, None] ** 2
        return band_effects(test, measure, gains, compared.surviving, wavelets.times, wavelets.frequencies, spec.bands)

    def _departure(self, channel: int, outcome: _Outcome, p_all_channels: float | None) -> Departure | None:
        erp = outcome.early_erp
        if erp:
            return Departure(erp.t, erp.time, None, erp.p_all_channels, float(channel == self._erp.best))
        test = outcome.early
        if not test or not p_all_channels or not self._wavelets or not self._early_wavelets:
            return None
        row, column = np.unravel_index(np.abs(test.statistic).argmax(), test.statistic.shape)
        time, frequency = self._early_wavelets.times[column], self._wavelets.frequencies[row]
        return Departure(test.statistic[row, column], time, frequency, p_all_channels, test.largest)

    def _map(self, measure: AdditiveMeasure, outcome: _Outcome, limit: float) -> Map | None:
        if measure == "erp" or not outcome.whole or not self._wavelets:
            return None
        times, frequencies = self._wavelets.times, self._wavelets.frequencies
        if not outcome.early or not self._early_wavelets:
            return Map(times, frequencies, outcome.whole.statistic, np.zeros(outcome.whole.statistic.shape, dtype=bool))
        early_times = self._early_wavelets.times
        later = times > early_times[-1] + 1e-6
        statistic = np.concatenate([outcome.early.statistic, outcome.whole.statistic[..., later]], axis=-1)
        times = np.concatenate([early_times, times[later]])
        return Map(times, frequencies, statistic, (np.abs(statistic) > limit) & (times <= early_times[-1]))

    def _gather(self, measure: AdditiveMeasure, outcomes: dict[str, _Outcome]) -> MeasureTest:
        early_p = familywise_p({channel: outcome.early for channel, outcome in outcomes.items() if outcome.early})
        whole_p = familywise_p({channel: outcome.whole for channel, outcome in outcomes.items() if outcome.whole})
        limit = _limit([outcome.early for outcome in outcomes.values()])
        rows = [
            ChannelRow(
                redundant=self._pair.redundant,
                measure=measure,
                provisional=self._trials.provisional,
                blanks="stretches" if self._blanks[measure] == BLANK else self._blanks[measure],
                channel=channel,
                significant=outcome.p is not None and outcome.p <= ALPHA,
                p=outcome.p,
                reason=outcome.reason,
                window=self._window,
                whole_window_p=whole_p.get(channel),
                published=outcome.published,
                departure=self._departure(k, outcome, early_p.get(channel)),
                erps=outcome.erps,
                map=self._map(measure, outcome, limit),
            )
            for k, (channel, outcome) in enumerate(outcomes.items())
        ]
        if measure != "erp":
            return MeasureTest(_verdict(rows), rows)
        verdict = replace(_verdict(rows), size=self._erp.size, cluster_p=self._erp.cluster_p)
        return MeasureTest(verdict, rows, self._erp, self._erp_question)


def _limit(tests: Sequence[MaxTest | None]) -> float:
    made = [test for test in tests if test]
    return familywise_critical_value(made) if made else math.inf


def _gains(compared: Comparison) -> Floats:
    """In size, so that a deeper N1 is a larger response."""
    return np.asarray(np.abs(compared.pair) - np.abs(compared.other))


def _direction(gaps: Floats) -> str | None:
    if not len(gaps):
        return None
    return "above" if gaps[np.abs(gaps).argmax()] > 0 else "below"


def _verdict(rows: list[ChannelRow]) -> VerdictRow:
    """One over all channels, from the one that is furthest from the sum."""
    tested = [row for row in rows if row.departure]
    row = max(tested, key=lambda row: row.departure.largest if row.departure else 0) if tested else most_usual(rows)
    published = [each.published.published_significant for each in rows if each.published]
    counted = [differs for differs in published if differs is not None]
    p = None
    best = None
    departure = row.departure
    if departure and row.published:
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
        published_channels=sum(counted) if counted else None,
        window=row.window,
        whole_window_p=min((each.whole_window_p for each in rows if each.whole_window_p), default=None),
        best=best,
    )
