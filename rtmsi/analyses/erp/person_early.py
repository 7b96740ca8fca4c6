"""One person's verdict on a contrast that holds common activity, like AV − (A + V).

It reads unfiltered waveforms up to the end of the early window, and guards against drifts and reflex blinks.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.erp.data import ErpData
from rtmsi.analyses.erp.judging import judge_array, judge_region
from rtmsi.analyses.erp.person_trials import ContrastTrials
from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared import confounds, prestimulus
from rtmsi.analyses.shared.early_window import early_window
from rtmsi.engine.trials.epochs import within
from rtmsi.stats.erp_contrast import WhitenedTest
from rtmsi.stats.erp_filters import FEWEST_TO_PROJECT_EYES, BlinkRise
from rtmsi.stats.resampling import permutation_p
from rtmsi.stats.templates import mains_waves

_RISEN_S = 0.025  # A blink's rise is measured in this last stretch of the early waveforms.


def _blink_rise(contrast: ContrastTrials) -> BlinkRise:
    """Return how far each trial has moved by 150 ms, where a reflex blink is large, however soon the window ends."""
    times = contrast.times
    is_late = times > times[-1] - _RISEN_S
    is_soon = within(times, (0, times[-1] / 2))
    late_less_soon = is_late / is_late.sum() - is_soon / is_soon.sum()
    weights = late_less_soon.astype(np.float32)[:, None]
    on_channels = np.array([waveform.early @ weights for waveform in contrast.waveforms])
    on_eyes = np.array([waveform.early_eyes @ weights for waveform in contrast.waveforms])
    return BlinkRise(data=on_channels[:, contrast.used], eyes=on_eyes)


def _early_whitened_test(contrast: ContrastTrials, window: tuple[float, float]) -> WhitenedTest:
    """Return the whitened test, with an offset, drifts and mains projected out."""
    waveforms = contrast.trials.waveforms
    samples = (contrast.times <= 1e-6) | within(contrast.times, window)
    trials = replace(contrast.for_whitening(samples), rise=_blink_rise(contrast))
    offset = np.ones(len(trials.times))
    drifts = waveforms.early_drifts[:, samples]  # A wave of expectation is a drift, which may turn at the onset.
    nuisance = [offset, *drifts, *mains_waves(trials.times, waveforms.lines)]
    return WhitenedTest(trials, window, nuisance, contrast.flips)


def _prestimulus_test(contrast: ContrastTrials) -> WhitenedTest | None:
    """Return the test for a bend before the onset, or None if the contrast cancels one or has too few samples there.

    A straight drift does no harm. The pooled trials show a bend three times as clearly as the contrast would.
    """
    if not prestimulus.holds_expectation(contrast.weights):
        return None
    waveforms = contrast.trials.waveforms
    samples = contrast.times <= 1e-6
    trials = contrast.for_whitening(samples)
    pooled = replace(trials, terms=np.zeros_like(trials.terms), weights=[1.0])
    offset = np.ones(len(pooled.times))
    drift = waveforms.early_drifts[0, samples]
    nuisance = [offset, drift, *mains_waves(pooled.times, waveforms.lines)]
    if len(pooled.times) < len(nuisance) + 2:
        return None
    return WhitenedTest(pooled, (float(pooled.times[0]), 0.0), nuisance, contrast.flips)


def _shows_a_bend(prestimulus_test: WhitenedTest) -> bool:
    scores = prestimulus_test.scores
    return bool(permutation_p(scores[1:], scores[0]) <= criteria.ERP_BEFORE_ONSET_P)


def _without_shared_drift(data: ErpData) -> ErpData:
    """Subtract a drift that the conditions clearly share before the onset, if the contrast does not cancel it."""
    if not prestimulus.holds_expectation(data.weights):
        return data
    sample = data.sample
    slopes = prestimulus.slopes_before_onset(sample.data, sample.times)  # trials × channels
    if not prestimulus.has_clear_drift(slopes[:, data.used], data.focus.is_region):
        return data

    weights = np.array(sample.weights)
    condition_slopes = [slopes[sample.terms == term].mean(axis=0) for term in range(len(weights))]
    shared_drift = prestimulus.drift_of(np.mean(condition_slopes, axis=0), sample.times)
    # Each trial loses a share of its own slope, so that the standard error knows how uncertain the drift is.
    condition_shares = weights.sum() / len(weights) / weights
    trial_drifts = prestimulus.drift_of(slopes * condition_shares[sample.terms, None], sample.times)
    return replace(
        data,
        sample=replace(sample, data=sample.data - trial_drifts),
        means=data.means - shared_drift,
        drift=weights.sum() * shared_drift,
    )


def _is_as_large_at_the_eyes(result: ErpResult, whitened: WhitenedTest, contrast: ContrastTrials) -> bool:
    """Return whether the test found something that the eyes show about as strongly.

    This matters only with few channels, where the whitened test cannot project blinks out.
    """
    has_passed = result.verdict.is_significant or result.verdict.reason  # Only a test that passed can have a reason.
    if not has_passed or contrast.used.sum() >= FEWEST_TO_PROJECT_EYES:
        return False
    all_trials = np.ones((1, len(contrast.terms)), dtype=bool)
    (template,) = whitened.clearest_templates(all_trials)
    unit = contrast.layout_of(contrast.used).units[template.channel]
    if unit != "µV":
        return False
    peak = abs(template.map[template.channel])
    return bool(whitened.eye_amplitude() > criteria.OCULAR_SHARE * peak)


def judge_early(trials: AllTrials, question: ErpQuestion) -> ErpResult:
    """Return the result of a contrast in the early part of its window."""
    contrast = ContrastTrials(
        trials=trials,
        weights=question.weights,
        is_early=True,
        focus=question.focus,
        problems=confounds.channel_problems(trials, question.weights),
    )
    stimulated = confounds.with_stimuli(trials, contrast.weights)
    window, problem = early_window(trials, stimulated, question.window)
    if not window or not contrast.used.any():
        return contrast.withheld(window, problem)

    # The test runs even where there is a problem, since a group may still use this person.
    with ThreadPoolExecutor(min(trials.threads, 2)) as pool:
        prestimulus_job = pool.submit(_prestimulus_test, contrast)
        data = contrast.plain_data(window, slice(None))
        if contrast.focus.is_region:
            whitened = None
            result = judge_region(_without_shared_drift(data))
        else:
            whitened = pool.submit(_early_whitened_test, contrast, window).result()
            result = judge_array(_without_shared_drift(data), whitened, contrast.flips)
    prestimulus_test = prestimulus_job.result()

    if whitened:
        # The whitened test projects most of a blink out, but a group may find the rest.
        after_onset = (0.0, float(contrast.times[-1]))
        blinks = confounds.stimuli_evoke_blinks(trials.waveforms, stimulated, after_onset)
        is_ocular = _is_as_large_at_the_eyes(result, whitened, contrast)
    else:
        # A region's mean holds all of a blink.
        blinks = confounds.stimuli_evoke_blinks(trials.waveforms, stimulated, window)
        is_ocular = blinks
    if not problem and prestimulus_test and _shows_a_bend(prestimulus_test):
        problem = prestimulus.BEFORE_ONSET
    if not problem and is_ocular:
        problem = confounds.OCULAR

    for_group = replace(
        contrast.for_group(data, whitened),
        before_onset=prestimulus_test.template_amplitudes() if prestimulus_test else None,
        blinks_at_stimuli=blinks,
    )
    result = contrast.withheld(window, problem) if problem else contrast.on_all_channels(result)
    return replace(result, weights=contrast.weights, for_group=for_group)
