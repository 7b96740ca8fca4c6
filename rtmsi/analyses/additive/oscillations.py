"""A pair's oscillatory amplitude and phase concentration against the sum, by the noise-matched test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtmsi.analyses.additive.published import PublishedTests
from rtmsi.analyses.additive.questions import PairQuestion
from rtmsi.analyses.additive.result import OSCILLATION_MEASURES, Departure, MeasureTest, StatisticMap
from rtmsi.analyses.additive.rows import ChannelOutcome, measure_test, no_verdict, strongest_channel
from rtmsi.analyses.additive.wavelets import PairWavelets
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.early_window import problems_of_plain_tests
from rtmsi.analyses.shared.wavelets import EarlyWavelets
from rtmsi.analyses.statistical_tests import NOISE_MATCHED_AMPLITUDE, NOISE_MATCHED_PHASE
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Floats
from rtmsi.criteria import MIN_TRIALS
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.additive import common_power_change, noise_matched_test
from rtmsi.stats.averaging import AdditiveMeasure
from rtmsi.stats.resampling import MaxTest, familywise_critical_value, familywise_p

_TESTS = {"amplitude": NOISE_MATCHED_AMPLITUDE, "phase_concentration": NOISE_MATCHED_PHASE}
_NO_BLANKS = Reason(
    Cause.NO_BLANKS, "there are too few stimulus-free stretches; lengthen the ISI or add a condition with no stimuli"
)


class OscillationAdditivity:
    def __init__(
        self, trials: AllTrials, question: PairQuestion, published: PublishedTests, wavelets: PairWavelets | Reason
    ) -> None:
        self._trials = trials
        self._question = question
        self._published = published
        self._wavelets = wavelets
        weights = dict(question.erp.weights)
        if question.oscillation_blank is not None:
            weights[question.oscillation_blank] = 1.0
        _, self._channel_problems = problems_of_plain_tests(trials, weights, question.window)

    def test_channel(self, channel: int, waves: Sequence[Floats]) -> dict[AdditiveMeasure, ChannelOutcome]:
        """Return one channel's outcome for each measure. `waves` are trials × times, of A, V and AV."""
        wavelets = self._wavelets
        if isinstance(wavelets, Reason):
            return dict.fromkeys(OSCILLATION_MEASURES, ChannelOutcome(reason=wavelets))
        first, second, both = (wavelets.whole(condition_waves) for condition_waves in waves)
        published = self._published.of_oscillations(waves, [first, second, both])

        blank = self._question.oscillation_blank
        blank_waves = None if blank is None else self._trials.waveforms.of(blank, channel)
        if blank is None or blank_waves is None or len(blank_waves) < MIN_TRIALS:
            return {measure: ChannelOutcome(reason=_NO_BLANKS, published=published[measure]) for measure in published}

        problem = self._channel_problems[channel]
        if problem or not wavelets.early:
            outcomes = dict.fromkeys(OSCILLATION_MEASURES, ChannelOutcome(reason=problem))
        else:
            outcomes = self._early_outcomes(channel, blank, wavelets.early)
        no_stimulus = wavelets.whole(blank_waves)
        for measure in OSCILLATION_MEASURES:
            whole = noise_matched_test(first, second, both, no_stimulus, measure)
            outcomes[measure] = replace(outcomes[measure], whole=whole, published=published[measure])
        return outcomes

    def _early_outcomes(
        self, channel: int, blank: str, transform: EarlyWavelets
    ) -> dict[AdditiveMeasure, ChannelOutcome]:
        """Test the early window, without the points at which the noise of the two sides is not matched."""
        conditions = (*self._question.pair.conditions, blank)
        coefficients = [transform(self._trials.waveforms.early_of(condition, channel)) for condition in conditions]
        first, second, both, no_stimulus = coefficients
        is_matched = ~common_power_change(first, second, no_stimulus)
        # The test takes as many trials from each condition as the smallest one has.
        trials_in_test = len(conditions) * min(map(len, coefficients))

        outcomes = {}
        for measure in OSCILLATION_MEASURES:
            at_all_points = noise_matched_test(first, second, both, no_stimulus, measure)
            early = MaxTest(at_all_points.statistic * is_matched, at_all_points.null)
            outcomes[measure] = ChannelOutcome(p=early.p, early=early, trials_in_test=trials_in_test)
        return outcomes

    def over_channels(self, measure: AdditiveMeasure, outcomes: Mapping[str, ChannelOutcome]) -> MeasureTest:
        if not isinstance(self._wavelets, Reason):
            outcomes = _corrected_over_channels(outcomes, self._wavelets)
        return measure_test(self._trials, self._question, measure, _verdict(measure, outcomes), outcomes)


def _verdict(measure: AdditiveMeasure, outcomes: Mapping[str, ChannelOutcome]) -> Verdict:
    """Return the verdict over all channels, which is the corrected test of the one that is furthest from the sum."""
    channel = strongest_channel(outcomes)
    if channel is None:
        return no_verdict(outcomes)
    strongest = outcomes[channel]
    assert strongest.departure
    return Verdict(
        test=_TESTS[measure],
        statistic=float(strongest.departure.statistic),
        n=strongest.trials_in_test,
        p=strongest.departure.p_all_channels,
    )


def _corrected_over_channels(
    outcomes: Mapping[str, ChannelOutcome], wavelets: PairWavelets
) -> dict[str, ChannelOutcome]:
    """Give each outcome its departure and its map, both of which need the tests of all channels."""
    early_tests = {channel: outcome.early for channel, outcome in outcomes.items() if outcome.early}
    corrected_p = familywise_p(early_tests)
    critical_value = familywise_critical_value(early_tests.values()) if early_tests else np.inf

    corrected = {}
    for channel, outcome in outcomes.items():
        departure = None
        if outcome.early:
            departure = _departure(outcome.early, corrected_p[channel], wavelets)
        statistic_map = _statistic_map(outcome, critical_value, wavelets)
        corrected[channel] = replace(outcome, departure=departure, map=statistic_map)
    return corrected


def _departure(early: MaxTest, p_all_channels: float, wavelets: PairWavelets) -> Departure:
    assert wavelets.early
    row, column = np.unravel_index(np.abs(early.statistic).argmax(), early.statistic.shape)
    return Departure(
        statistic=early.statistic[row, column],
        time=wavelets.early.times[column],
        frequency=wavelets.whole.frequencies[row],
        p_all_channels=p_all_channels,
        priority=early.largest,
    )


def _statistic_map(outcome: ChannelOutcome, critical_value: float, wavelets: PairWavelets) -> StatisticMap | None:
    """Join the early test's statistic to that of the whole window. Only early points can be significant."""
    if not outcome.whole:
        return None
    times = wavelets.whole.times
    statistic = outcome.whole.statistic
    is_significant = np.zeros(statistic.shape, dtype=bool)
    if outcome.early and wavelets.early:
        early_end = wavelets.early.times[-1]
        is_later = times > early_end + 1e-6
        times = np.concatenate([wavelets.early.times, times[is_later]])
        statistic = np.concatenate([outcome.early.statistic, statistic[..., is_later]], axis=-1)
        is_significant = (np.abs(statistic) > critical_value) & (times <= early_end)
    return StatisticMap(times, wavelets.whole.frequencies, statistic, is_significant)
