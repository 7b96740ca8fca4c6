"""One person's verdict on a weighted sum of ERPs: in the early window, or in any."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData
from rtmsi.analyses.erp.judging import judge_array, judge_region
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult, Focus, ForGroup, OnChannel, withheld_result
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared import confounds, early_window, prestimulus
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import slice_of, within
from rtmsi.engine.trials.waveforms import TrialWaveform
from rtmsi.reasons import Reason
from rtmsi.stats.downsampling import block_means
from rtmsi.stats.erp_contrast import FEWEST_FOR_BLINDNESS, ErpTrials, Rise, WhitenedTest
from rtmsi.stats.erp_sample import ErpSample
from rtmsi.stats.resampling import permutation_p, signs, with_identity_flip
from rtmsi.stats.templates import mains_waves

DRAWS = 999
_RISEN_S = 0.025
_LONGEST_BASELINE_S = 0.2
_SHOWN_AROUND_S = 0.2  # of the waveforms, before the onset and after the window
_MOST_SAMPLES = 200  # in the window of a test over the array. A longer one is read in means of a few samples


@dataclass(frozen=True)
class _Contrast:
    """The trials of a contrast's conditions, one condition after another."""

    trials: AllTrials
    weights: Mapping[str, float]
    is_early: bool  # then it reads the unfiltered early copies
    focus: Focus
    problems: list[Reason | None]  # of each channel

    @property
    def kept(self) -> list[TrialWaveform]:
        return [trial for name in self.weights for trial in self.trials.waveforms.trials[name]]

    @property
    def terms(self) -> Ints:
        return np.repeat(np.arange(len(self.weights)), [self.trials.waveforms.count(name) for name in self.weights])

    @property
    def times(self) -> Floats:
        return self.trials.waveforms.early_times if self.is_early else self.trials.waveforms.times

    @property
    def usable(self) -> Bools:
        return np.array([not problem for problem in self.problems])

    @property
    def used(self) -> Bools:
        return self.usable & self.focus.covers(self.trials.layout)

    @property
    def flips(self) -> Floats:
        return with_identity_flip(signs(DRAWS, len(self.terms), 0))

    def layout_of(self, channels: Bools) -> Layout:
        return replace(self.trials.layout, picks=self.trials.layout.picks[channels])

    def waves(self, channels: Bools, samples: Bools | slice, step: int) -> tuple[Floats, Floats]:
        """Return trials × rows × times, of these channels and of the eyes, as means of `step` samples."""
        rows = [(kept.early, kept.early_eyes) if self.is_early else (kept.data, kept.eyes) for kept in self.kept]
        return (
            np.array([block_means(data[:, samples][channels], step) for data, _ in rows]),
            np.array([block_means(eyes[:, samples], step) for _, eyes in rows]),
        )

    def withheld(self, window: tuple[float, float] | None, reason: Reason | None) -> ErpResult:
        return withheld_result(window, self.focus.narrowed(self.trials.layout, self.problems), reason)


def _for_whitening(contrast: _Contrast, samples: Bools, step: int = 1) -> ErpTrials:
    used = contrast.used
    layout = contrast.layout_of(used)
    data, eyes = contrast.waves(used, samples, step)
    return ErpTrials(
        data=data,
        measured=np.array([kept.measured[used] for kept in contrast.kept]),
        # Activity all over the head shows at the eyes too, so only the early test can afford to ignore what does.
        eyes=eyes if contrast.is_early else eyes[:, :0],
        terms=contrast.terms,
        weights=list(contrast.weights.values()),
        times=block_means(contrast.times[samples], step),
        units=layout.units,
        likely=contrast.focus.likely(layout),
    )


def _fill_gaps(waves: Floats, valid: Bools) -> None:
    """Fill in the channels that sat some of a condition's trials out, keeping their mean and its standard error."""
    for channel in np.flatnonzero(~valid.all(axis=0)):
        present = valid[:, channel]
        mean = waves[present, channel].mean(axis=0)
        waves[:, channel] = mean + (waves[:, channel] - mean) * present[:, None] / present.mean()


def _plain_data(contrast: _Contrast, window: tuple[float, float], samples: slice, step: int = 1) -> ErpData:
    usable = contrast.usable
    terms = contrast.terms
    waves, eyes = contrast.waves(usable, samples, step)
    valid = np.array([kept.valid[usable] for kept in contrast.kept])
    boundaries = np.cumsum(np.bincount(terms))[:-1]
    of_conditions = np.split(waves, boundaries)
    for own_waves, own_valid in zip(of_conditions, np.split(valid, boundaries), strict=True):
        _fill_gaps(own_waves, own_valid)

    sample = ErpSample(waves, terms, list(contrast.weights.values()), block_means(contrast.times[samples], step))
    return ErpData(
        sample=sample,
        eyes=replace(sample, data=eyes),
        means=np.array([[own_waves.mean(axis=0) for own_waves in of_conditions]]),
        weights=contrast.weights,
        layout=contrast.layout_of(usable),
        window=window,
        focus=contrast.focus,
        is_early=contrast.is_early,
    )


def _for_group(contrast: _Contrast, data: ErpData, whitened: WhitenedTest | None) -> ForGroup:
    return ForGroup(
        usable=contrast.usable,
        used=contrast.used,
        times=data.sample.times,
        means=data.means[0],
        eye_difference=data.eyes.difference()[0].astype(np.float32),
        bumps=whitened.bump_sizes() if whitened else None,
    )


def _on_all_channels(result: ErpResult, contrast: _Contrast) -> ErpResult:
    """Turn a verdict on the usable channels into one on all."""
    if result.verdict.reason:
        return contrast.withheld(result.window, result.verdict.reason)
    usable = np.flatnonzero(contrast.usable)

    def spread(values: Floats) -> Floats:
        on_all = np.full(len(contrast.problems), math.nan)
        on_all[usable] = values
        return on_all

    channels: list[OnChannel | Reason | None] = list(contrast.problems)
    for channel, row in zip(usable, result.channels, strict=False):  # a region has no rows
        channels[channel] = row
    assert result.picture and result.map is not None
    return replace(
        result,
        channels=channels,
        best=None if result.best is None else int(usable[result.best]),
        map=spread(result.map),
        picture=replace(result.picture, map=spread(result.picture.map)),
    )


def _rise(contrast: _Contrast) -> Rise:
    """Return how far each row has moved by 150 ms, where a reflex blink is large, however soon the window ends."""
    times = contrast.times
    late = times > times[-1] - _RISEN_S
    soon = within(times, (0, times[-1] / 2))
    difference = (late / late.sum() - soon / soon.sum()).astype(np.float32)[:, None]
    return Rise(
        data=np.array([kept.early @ difference for kept in contrast.kept])[:, contrast.used],
        eyes=np.array([kept.early_eyes @ difference for kept in contrast.kept]),
    )


def _before_onset(contrast: _Contrast) -> WhitenedTest | None:
    """A straight drift does no harm. The pooled trials show a bend three times as clearly as the contrast would."""
    if not prestimulus.holds_expectation(contrast.weights):
        return None
    waveforms = contrast.trials.waveforms
    samples = contrast.times <= 1e-6
    before = _for_whitening(contrast, samples)
    pooled = replace(before, terms=np.zeros_like(before.terms), weights=[1.0])
    drift = waveforms.early_drifts[0, samples]
    ignored = [np.ones(len(drift)), drift, *mains_waves(pooled.times, waveforms.lines)]
    if len(pooled.times) < len(ignored) + 2:
        return None
    return WhitenedTest(pooled, (float(pooled.times[0]), 0.0), ignored, contrast.flips)


def _early_whitened_test(contrast: _Contrast, window: tuple[float, float]) -> WhitenedTest:
    waveforms = contrast.trials.waveforms
    samples = (contrast.times <= 1e-6) | within(contrast.times, window)
    gathered = replace(_for_whitening(contrast, samples), rise=_rise(contrast))
    # A wave of expectation is a drift, which may turn at the onset.
    ignored = [
        np.ones(len(gathered.times)),
        *waveforms.early_drifts[:, samples],
        *mains_waves(gathered.times, waveforms.lines),
    ]
    return WhitenedTest(gathered, window, ignored, contrast.flips)


def _without_shared_drift(data: ErpData) -> ErpData:
    """Subtract a drift that the conditions clearly share before the onset, if the contrast does not cancel it."""
    if not prestimulus.holds_expectation(data.weights):
        return data
    times = data.sample.times
    slopes = prestimulus.slopes_before_onset(data.sample.data, times)
    if not prestimulus.has_clear_drift(slopes[:, data.used], data.focus.is_region):
        return data
    terms = data.sample.terms
    weights = np.array(data.sample.weights)
    shared_slope = np.mean([slopes[terms == term].mean(axis=0) for term in range(len(weights))], axis=0)
    # Each trial loses a share of its own slope, so that the standard error knows how uncertain the drift is.
    shares = (weights.sum() / len(weights) / weights)[terms]
    waves = data.sample.data - prestimulus.drift_of(slopes * shares[:, None], times)
    shared_drift = prestimulus.drift_of(shared_slope, times)
    means = data.means - shared_drift
    return replace(data, sample=replace(data.sample, data=waves), means=means, drift=weights.sum() * shared_drift)


def _is_as_large_at_the_eyes(whitened: WhitenedTest, contrast: _Contrast) -> bool:
    """With few channels the whitened test cannot ignore blinks, so it compares what it found with the eyes."""
    if contrast.used.sum() >= FEWEST_FOR_BLINDNESS:
        return False
    (bump,) = whitened.clearest_bumps(np.ones((1, len(contrast.terms)), dtype=bool))
    is_electrode = contrast.layout_of(contrast.used).units[bump.channel] == "µV"
    return is_electrode and whitened.eye_size() > criteria.OCULAR_SHARE * abs(bump.map[bump.channel])


def _judge_early(trials: AllTrials, question: ErpQuestion) -> ErpResult:
    """Judge a contrast that holds common activity. It reads unfiltered waveforms, up to the early window's end."""
    weights = question.weights
    contrast = _Contrast(trials, weights, True, question.focus, confounds.channel_problems(trials, weights))
    stimulated = confounds.with_stimuli(trials, contrast.weights)
    window, problem = early_window.early_window(trials, stimulated, question.window)
    if not window or not contrast.used.any():
        return contrast.withheld(window, problem)

    with ThreadPoolExecutor(min(trials.threads, 2)) as pool:
        testing_before = pool.submit(_before_onset, contrast)
        data = _plain_data(contrast, window, slice(None))
        if contrast.focus.is_region:
            whitened = None
            result = judge_region(_without_shared_drift(data))
        else:
            whitened = pool.submit(_early_whitened_test, contrast, window).result()
            result = judge_array(_without_shared_drift(data), whitened, contrast.flips)
    before = testing_before.result()

    # The whitened test ignores most of a blink, and a group may find the rest. A region's mean ignores none of it.
    blink_window = (0.0, float(contrast.times[-1])) if whitened else window
    blinks = confounds.stimuli_evoke_blinks(trials.waveforms, stimulated, blink_window)
    if whitened:
        has_passed = (
            result.verdict.is_significant or result.verdict.reason is not None
        )  # a verdict is withheld only once its test passes
        is_ocular = has_passed and _is_as_large_at_the_eyes(whitened, contrast)
    else:
        is_ocular = blinks
    if not problem and before and permutation_p(before.scores[1:], before.scores[0]) <= criteria.ERP_BEFORE_ONSET_P:
        problem = prestimulus.BEFORE_ONSET
    if not problem and is_ocular:
        problem = confounds.OCULAR

    for_group = replace(
        _for_group(contrast, data, whitened),
        before_onset=before.bump_sizes() if before else None,
        blinks_at_stimuli=blinks,
    )
    result = contrast.withheld(window, problem) if problem else _on_all_channels(result, contrast)
    return replace(result, weights=contrast.weights, for_group=for_group)


def _baseline_samples(trials: AllTrials, window: tuple[float, float], step: int) -> Ints:
    """Return the last samples of the baseline, in whole steps, if that comes before the window."""
    if not trials.plan.baseline or trials.plan.baseline[1] > window[0] + 1e-6:
        return np.empty(0, dtype=int)
    times = trials.waveforms.times
    start, stop = trials.plan.baseline
    baseline = np.flatnonzero(within(times, (max(start, stop - _LONGEST_BASELINE_S), stop)) & ~within(times, window))
    return baseline[len(baseline) % step :]


def _shown_samples(times: Floats, window: tuple[float, float], step: int) -> slice:
    """Return the window and some time around it. A step of samples starts where the window does."""
    shown = slice_of(times, (min(window[0], 0.0) - _SHOWN_AROUND_S, window[1] + _SHOWN_AROUND_S))
    return slice(shown.start + (slice_of(times, window).start - shown.start) % step, shown.stop)


def _judge_whole_window(trials: AllTrials, question: ErpQuestion) -> ErpResult:
    """Judge a contrast that cancels common activity. It reads the preprocessed waveforms."""
    weights = question.weights
    window = question.window
    focus = question.focus
    if len(weights) > 2:  # then it may set a pair against a sum
        reason = confounds.asynchrony_problem(trials.totals, weights)
        if reason:
            return ErpResult(Verdict(reason=reason), window, [reason] * len(trials.layout.names), weights)
    if not prestimulus.holds_expectation(weights) and not confounds.in_blocks(trials.totals, weights):
        # In a random order, the noise that neighbouring trials share falls to either side by chance, as any noise does.
        trials = replace(trials, waveforms=trials.waveforms.with_close_trials())
    contrast = _Contrast(trials, weights, False, focus, confounds.channel_problems(trials, weights, is_early=False))
    if not contrast.used.any():
        return contrast.withheld(window, None)

    samples = within(contrast.times, window)
    step = 1 if focus.is_region else math.ceil(samples.sum() / _MOST_SAMPLES)
    data = _plain_data(contrast, window, _shown_samples(contrast.times, window, step), step)
    if focus.is_region:
        whitened = None
        result = judge_region(data)
    else:
        baseline = _baseline_samples(trials, window, step)
        samples[baseline] = True
        gathered = _for_whitening(contrast, samples, step)
        ignored = [np.ones(len(gathered.times))] if len(baseline) else []
        whitened = WhitenedTest(gathered, window, ignored, contrast.flips)
        result = judge_array(data, whitened, contrast.flips)
    return replace(_on_all_channels(result, contrast), weights=weights, for_group=_for_group(contrast, data, whitened))


def judge_person(trials: AllTrials, question: ErpQuestion) -> ErpResult:
    """Return one person's result. Several analyses may ask the same thing, and it is judged once."""
    key = ("ERP", *question.weights.items(), question.window, question.is_early, repr(question.focus))
    if key not in trials.remembered:
        judge = _judge_early if question.is_early else _judge_whole_window
        trials.remembered[key] = judge(trials, question)
    result: ErpResult = trials.remembered[key]
    return result
