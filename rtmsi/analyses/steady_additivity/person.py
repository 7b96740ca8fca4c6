"""The fixed-sample test of one person's AV against A + V, on the complex steady-state coefficients.

Three kinds of test share α, by a weighted Bonferroni correction. Welch's t tests the size and the phase of the whole
array's response, at each frequency that a stimulus drives. Hotelling's T² tests each channel at each frequency, and so
also sees a change in the response's map.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi import criteria
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.statistical_tests import HOTELLING, STEADY_CHANNEL, STEADY_PHASE, STEADY_SIZE
from rtmsi.analyses.steady_additivity.guards import design_problem
from rtmsi.analyses.steady_additivity.result import (
    Amplitudes,
    ChangeOfSize,
    ChannelAdditivity,
    PairAdditivity,
    Phasors,
    SteadyAdditivity,
)
from rtmsi.analyses.steady_additivity.sequential import sequential_at
from rtmsi.analyses.steady_state.pairs import Single
from rtmsi.analyses.steady_state.running import SteadyStates, pairs_with_trials
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.analyses.verdict import Effect, Verdict
from rtmsi.arrays import Complexes, Floats
from rtmsi.criteria import ALPHA
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.additive import HotellingTest, hotelling_additivity
from rtmsi.stats.sequential import errors_for_power
from rtmsi.stats.steady_change import Change, Term, steady_change
from rtmsi.stats.whole_array import noise_covariance

# These are the shares of α that the three kinds of test get.
_SIZE_SHARE = 0.9
_PHASE_SHARE = 0.05
_CHANNELS_SHARE = 0.05
_ENOUGH_SNR = 100  # A response of ten standard errors can show a change of a third.

_NOT_SIZE_ALONE = "it is of the response's size alone, while the test also sees a change of its phase or its map"
_NO_PEAK = Reason(
    Cause.NO_PEAK, "the neighbouring frequencies differ about as much, as with a transient that all stimuli evoke"
)


class _Coefficients(NamedTuple):
    """One condition's coefficients, at the phase that its stimulus has in the pair."""

    trials: Complexes  # trials × channels × bins
    neighbours: Complexes  # trials × channels × bins × neighbours
    mean: Complexes  # channels × bins
    neighbour_means: Complexes  # channels × bins × neighbours

    def as_term(self, weight: float, column: int) -> Term:
        return Term(weight, z=self.trials[:, :, column], neighbours=self.neighbours[:, :, column])


class _PairTrials(NamedTuple):
    name: str
    together: _Coefficients
    alone: list[tuple[Single, _Coefficients]]  # the two single conditions


class _Place(NamedTuple):
    channel: int
    column: int


class _ArrayTest(NamedTuple):
    """The test of the whole array's response at one frequency."""

    place: _Place  # the channel is the one on which the response is clearest
    share: float  # this frequency's part of the α for size and phase
    verdict: Verdict
    size: ChangeOfSize


def _coefficients(sums: ConditionSums, phase_shift: Complexes) -> _Coefficients:
    """Return a condition's coefficients, with each bin multiplied by its `phase_shift`."""
    trials = np.array([step.z for step in sums.steps])
    neighbours = np.array([step.neighbours for step in sums.steps])
    neighbour_shift = phase_shift[:, None]
    return _Coefficients(
        trials=trials * phase_shift,
        neighbours=neighbours * neighbour_shift.astype(np.complex64),
        mean=sums.f_ratio.mean * phase_shift,
        neighbour_means=sums.f_ratio.neighbour_means * neighbour_shift,
    )


def _pair_trials(states: SteadyStates, name: str, singles: Sequence[Single]) -> _PairTrials:
    hz = np.array([fourier_bin.frequency for fourier_bin in states.bins])
    together = _coefficients(states.conditions[name], np.ones(len(hz), dtype=complex))
    alone = []
    for single in singles:
        alone.append((single, _coefficients(states.conditions[single.name], single.phase_shift(hz))))
    return _PairTrials(name, together, alone)


def _neighbours_power_of_difference(pair: _PairTrials) -> Floats:
    """Return the mean power of AV − (A + V) at the neighbouring frequencies, as channels × bins."""
    difference = pair.together.neighbour_means
    for _, coefficients in pair.alone:
        difference = difference - coefficients.neighbour_means
    power = np.abs(difference) ** 2
    neighbour_counts = np.maximum(np.isfinite(power).sum(axis=-1), 1)
    return np.asarray(np.nansum(power, axis=-1) / neighbour_counts)


def _channel_verdicts(states: SteadyStates, pair: _PairTrials, hotelling: HotellingTest) -> dict[_Place, Verdict]:
    """Return Hotelling's verdict on each channel and frequency, corrected over all of them.

    A difference counts only where it is a spectral peak, since transients that all stimuli evoke do not add up either.
    """
    interference = states.conditions[pair.name].interference
    reasons = [interference.problem(fourier_bin) for fourier_bin in states.bins]
    least_peak_power = criteria.STRICT_PEAK_F * _neighbours_power_of_difference(pair)
    is_no_peak = np.abs(hotelling.difference) ** 2 < least_peak_power

    verdicts = {}
    for channel, column in np.ndindex(hotelling.p.shape):
        place = _Place(channel, column)
        p = min(float(hotelling.p[place]) * hotelling.p.size / _CHANNELS_SHARE, 1.0)
        reason = reasons[column]
        if not reason and p <= ALPHA and is_no_peak[place]:
            reason = _NO_PEAK
        verdicts[place] = replace(_uncorrected_hotelling(hotelling, place), test=STEADY_CHANNEL, p=p, reason=reason)
    return verdicts


def _terms_at(states: SteadyStates, pair: _PairTrials, column: int) -> list[Term]:
    """Return the terms of AV − (A + V) in one bin. A single condition with no response there would only add noise."""
    fourier_bin = states.bins[column]
    terms = [pair.together.as_term(1.0, column)]
    for single, coefficients in pair.alone:
        is_detected = states.conditions[single.name].pooled[fourier_bin.fundamental].decided
        if single.drives(fourier_bin) or is_detected:
            terms.append(coefficients.as_term(-1.0, column))
    return terms


def _alpha_shares(changes: Mapping[int, Change]) -> dict[int, float]:
    """Return each frequency's share of α, by its column.

    A weak response cannot show a change, so it gets little. Its strength is independent of whether it has changed.
    """
    weights = {column: min(change.snr, _ENOUGH_SNR) ** 2 + 1 for column, change in changes.items()}
    total = sum(weights.values())
    return {column: weight / total for column, weight in weights.items()}


def _size_or_phase_verdict(change: Change, share: float, trials: int) -> Verdict:
    """Return the verdict on size or that on phase, whichever has the smaller corrected p."""
    size_p = change.p_of(change.in_phase) / _SIZE_SHARE / share
    phase_p = change.p_of(change.quadrature) / _PHASE_SHARE / share
    if phase_p < size_p:
        test, t, p = STEADY_PHASE, change.t_of(change.quadrature), phase_p
    else:
        test, t, p = STEADY_SIZE, change.t_of(change.in_phase), size_p
    return Verdict(test=test, statistic=t, df=change.df, n=trials, p=min(p, 1.0))


def _change_of_size(change: Change, alpha: float, unit: str) -> ChangeOfSize:
    critical_t = -float(special.stdtrit(change.df, alpha / 2))
    half_width = critical_t * change.error
    phase_change = math.atan2(change.quadrature, change.amplitude + change.in_phase)
    return ChangeOfSize(
        estimate=change.in_phase,
        estimate_ci=(change.in_phase - half_width, change.in_phase + half_width),
        unit=unit,
        detectable=errors_for_power(alpha) * change.error,
        share_of_sum=change.in_phase / change.amplitude if change.amplitude else math.nan,
        phase_change_deg=math.degrees(phase_change),
        sum_amplitude=change.amplitude,
    )


def _array_tests(states: SteadyStates, layout: Layout, pair: _PairTrials) -> list[_ArrayTest]:
    """Test size and phase at each frequency that a stimulus drives, and that no interference could mimic."""
    interference = states.conditions[pair.name].interference
    covariances = noise_covariance(states.virtual)  # bins × channels × channels
    changes = {}
    trial_counts = {}
    for column, fourier_bin in enumerate(states.bins):
        is_driven = any(single.drives(fourier_bin) for single, _ in pair.alone)
        if is_driven and not interference.problem(fourier_bin):
            terms = _terms_at(states, pair, column)
            changes[column] = steady_change(terms, covariances[column])
            trial_counts[column] = sum(len(term.z) for term in terms)

    tests = []
    for column, share in _alpha_shares(changes).items():
        change = changes[column]
        verdict = _size_or_phase_verdict(change, share, trial_counts[column])
        size = _change_of_size(change, ALPHA * _SIZE_SHARE * share, layout.units[change.channel])
        tests.append(_ArrayTest(place=_Place(change.channel, column), share=share, verdict=verdict, size=size))
    return tests


def _rank(verdict: Verdict) -> tuple[bool, float]:
    """Order verdicts by p, with withheld ones last."""
    assert verdict.p is not None
    return verdict.reason is not None, verdict.p


def _test_with_reported_size(
    array_tests: Sequence[_ArrayTest], verdicts: Mapping[_Place, Verdict]
) -> _ArrayTest | None:
    """Return the frequency whose size is reported: that of the clearest departure, or else of the strongest response.

    There is none if the departure lies only on another channel, or at a frequency that no stimulus drives.
    """
    if not any(verdict.is_significant for verdict in verdicts.values()):
        return max(array_tests, key=lambda test: test.share, default=None)
    significant = [test for test in array_tests if verdicts[test.place].is_significant]
    return min(significant, key=lambda test: (verdicts[test.place].p, -test.share), default=None)


def _distance_from_sum(hotelling: HotellingTest, place: _Place, unit: str) -> Effect:
    """Return the length of AV − (A + V) at one place, which counts phase too.

    The interval is where the line from 0 through that difference crosses Hotelling's ellipse. The data chose the place,
    so the ellipse is corrected over all channels and frequencies.
    """
    distance = float(abs(hotelling.difference[place]))
    critical_f = float(special.fdtri(2, hotelling.error_df[place], 1 - ALPHA / hotelling.p.size))
    margin = distance * math.sqrt(critical_f / hotelling.f[place])
    return Effect(distance, interval=(max(distance - margin, 0.0), distance + margin), unit=unit)


def _uncorrected_hotelling(hotelling: HotellingTest, place: _Place) -> Verdict:
    return Verdict(
        test=HOTELLING,
        statistic=float(hotelling.f[place]),
        df=(2, int(hotelling.error_df[place])),
        n=int(hotelling.n[place]),
        p=float(hotelling.p[place]),
    )


def _phasors(pair: _PairTrials, place: _Place, unit: str) -> Phasors:
    trials = pair.together.trials[:, place.channel, place.column]
    single_means = {single.name: complex(coefficients.mean[place]) for single, coefficients in pair.alone}
    return Phasors(pair_trials=trials[trials != 0], single_means=single_means, unit=unit)  # 0 is an excluded trial


def _pair_row(
    states: SteadyStates,
    layout: Layout,
    pair: _PairTrials,
    hotelling: HotellingTest,
    array_tests: Sequence[_ArrayTest],
    verdicts: Mapping[_Place, Verdict],
) -> PairAdditivity:
    """Return the pair's row, whose verdict is the one with the smallest corrected p."""
    # The whole array's tests come first, so that they win a tie, as at p = 1.
    candidates = [test.place for test in array_tests] + list(verdicts)
    place = min(candidates, key=lambda candidate: _rank(verdicts[candidate]))
    verdict = verdicts[place]
    if verdict.reason:
        verdict = verdict.withheld(verdict.reason)

    size = None
    reported = _test_with_reported_size(array_tests, verdicts)
    if reported:
        place = reported.place
        size = reported.size
        effect = Effect(size.estimate, size.estimate_ci, size.unit, size.detectable, why_test_differs=_NOT_SIZE_ALONE)
        verdict = replace(verdict, effect=effect)
    elif verdict.is_significant:
        verdict = replace(verdict, effect=_distance_from_sum(hotelling, place, layout.units[place.channel]))
    if not verdict.reason:
        verdict = replace(verdict, standard=_uncorrected_hotelling(hotelling, place))
    return PairAdditivity(
        redundant=pair.name,
        significant=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        best_channel=layout.names[place.channel],
        frequency=states.bins[place.column].frequency,
        size=size,
        by_frequency={states.bins[test.place.column].frequency: test.size for test in array_tests},
        phasors=_phasors(pair, place, layout.units[place.channel]),
        verdict=verdict,
    )


def _channel_rows(
    states: SteadyStates,
    layout: Layout,
    pair: _PairTrials,
    hotelling: HotellingTest,
    verdicts: Mapping[_Place, Verdict],
) -> list[ChannelAdditivity]:
    names = layout.names
    sum_of_parts = np.sum([coefficients.mean for _, coefficients in pair.alone], axis=0)
    rows = []
    for place, verdict in verdicts.items():
        amplitudes = Amplitudes(
            amplitude=float(abs(pair.together.mean[place])),
            sum_amplitude=float(abs(sum_of_parts[place])),
            difference=float(abs(hotelling.difference[place])),
            p_all_channels=verdict.p,
        )
        row = ChannelAdditivity(
            redundant=pair.name,
            channel=names[place.channel],
            frequency=states.bins[place.column].frequency,
            significant=verdict.is_significant,
            p=float(hotelling.p[place]),
            reason=verdict.reason,
            amplitudes=amplitudes,
        )
        rows.append(row)
    return rows


def _untested_rows(states: SteadyStates, layout: Layout, name: str, reason: Reason) -> list[ChannelAdditivity]:
    rows = []
    for channel in layout.names:
        for fourier_bin in states.bins:
            rows.append(
                ChannelAdditivity(redundant=name, channel=channel, frequency=fourier_bin.frequency, reason=reason)
            )
    return rows


def _analyze_pair(
    totals: Totals, layout: Layout, states: SteadyStates, name: str, singles: Sequence[Single]
) -> tuple[list[ChannelAdditivity], PairAdditivity]:
    pair_count = states.conditions[name].n
    single_counts = [states.conditions[single.name].n for single in singles]
    reason = too_few_trials({name: pair_count, "each single condition": min(single_counts)})
    if not reason:
        reason = design_problem(totals, states.conditions)
    if reason:
        verdict = Verdict(n=pair_count + sum(single_counts), reason=reason)
        pair_row = PairAdditivity(redundant=name, reason=reason, verdict=verdict)
        return _untested_rows(states, layout, name, reason), pair_row

    pair = _pair_trials(states, name, singles)
    first, second = (coefficients.trials for _, coefficients in pair.alone)
    hotelling = hotelling_additivity(first, second, pair.together.trials)
    verdicts = _channel_verdicts(states, pair, hotelling)
    array_tests = _array_tests(states, layout, pair)
    # The whole array's verdict competes with Hotelling's for the channel on which the response is clearest.
    for test in array_tests:
        verdicts[test.place] = min(test.verdict, verdicts[test.place], key=_rank)

    channel_rows = _channel_rows(states, layout, pair, hotelling, verdicts)
    return channel_rows, _pair_row(states, layout, pair, hotelling, array_tests, verdicts)


def analyze_additivity(trials: AllTrials) -> SteadyAdditivity:
    totals = trials.totals
    states = totals.state(SteadyStates)
    if not states:
        return SteadyAdditivity(channels=[], pairs=[])
    channels = []
    pairs = []
    for name, singles in pairs_with_trials(totals).items():
        channel_rows, pair_row = _analyze_pair(totals, trials.layout, states, name, singles)
        channels += channel_rows
        pairs.append(replace(pair_row, sequential_at=sequential_at(totals, name)))
    return SteadyAdditivity(channels, pairs)
