"""What can pass for a difference between waveforms: blocks, a wrong asynchrony, unequal rejection and blinks."""

import math
from collections.abc import Collection, Mapping

import numpy as np
from scipy import special

from rtmsi import criteria
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.asynchrony import median_asynchrony_error
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.arrays import Ints
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import BLANK, Waveforms
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.order import is_interleaved

IN_BLOCKS = Reason(Cause.NOT_INTERLEAVED, "the conditions came in blocks, so habituation could pass for a difference")
UNEQUAL_REJECTION = Reason(
    Cause.UNEQUAL_REJECTION, "the conditions lost different shares of their trials, which biases their sum"
)
OCULAR = Reason(
    Cause.BLINKS,
    "stimuli make the eyes move within the early window, which would pass for an interaction. "
    "End the window earlier, or soften the stimuli",
)


def in_blocks(totals: Totals, conditions: Collection[str]) -> bool:
    order = [trial.condition for trial in totals.trials if trial.condition in conditions]
    return not is_interleaved(order)


def blocked_warnings(totals: Totals) -> list[Alert]:
    """Return a warning if the conditions whose waveforms are compared come in blocks."""
    if not totals.waveforms or not in_blocks(totals, totals.waveforms.trials):
        return []
    message = (
        "The conditions come in blocks, so a slow change over the session can pass for a difference between their "
        "waveforms. Their contrasts get no verdict. Mix the conditions if you can."
    )
    return [Alert("not_interleaved", message)]


def asynchrony_problem(totals: Totals, conditions: Collection[str]) -> Reason | None:
    """Return a reason to withhold the verdict if a condition's stimuli did not have their planned asynchrony.

    A sum of the single responses holds the planned asynchrony, so it would differ from a pair that had another.
    """
    for name in conditions:
        error_ms = 1000 * abs(median_asynchrony_error(totals.trials, [name]))
        if error_ms:
            detail = f"the asynchrony of {name} was off by {error_ms:.0f} ms. Run rtmsi calibrate"
            return Reason(Cause.STIMULUS_OFFSET, detail)
    return None


def with_stimuli(trials: AllTrials, weights: Mapping[str, float]) -> list[str]:
    """Return the contrast's conditions other than its blank."""
    blanks = (trials.plan.evoking.blank, BLANK)
    return [name for name in weights if name not in blanks]


def _is_rejection_unequal(totals: Totals, conditions: Collection[str], kept_counts: Ints) -> bool:
    """Return whether the conditions kept clearly different shares of their trials, by a χ² test.

    A limit that cuts into large responses keeps the trials whose noise opposes them, and so shrinks the largest.
    """
    seen_counts = np.array([totals.tallies[name].total() for name in conditions])
    shares = kept_counts / seen_counts
    if np.ptp(shares) < criteria.UNEQUAL_REJECTION_SHARE:
        return False
    overall = kept_counts.sum() / seen_counts.sum()
    chi2 = (seen_counts * (shares - overall) ** 2).sum() / (overall * (1 - overall))
    p = special.chdtrc(len(seen_counts) - 1, chi2)
    return bool(p < criteria.UNEQUAL_REJECTION_P)


def _measured_counts(trials: AllTrials, condition: str) -> Ints:
    """Return how many of a condition's trials each channel has. An interpolated trial does not count."""
    counts = np.zeros(len(trials.layout.names), dtype=int)
    for waveform in trials.waveforms.trials.get(condition, ()):
        counts += waveform.measured
    return counts


def channel_problems(trials: AllTrials, weights: Mapping[str, float], is_early: bool = True) -> list[Reason | None]:
    """Return for each channel why it cannot be tested, or None if it can."""
    counts = {name: _measured_counts(trials, name) for name in weights}
    stimulated = with_stimuli(trials, weights)
    problems = []
    for channel in range(len(trials.layout.names)):
        problem = too_few_trials({name or "the blank": counts[name][channel] for name in weights})
        if is_early and not problem:
            kept_counts = np.array([counts[name][channel] for name in stimulated])
            if _is_rejection_unequal(trials.totals, stimulated, kept_counts):
                problem = UNEQUAL_REJECTION
        problems.append(problem)
    return problems


def reason_for_channel(channel_reason: Reason | None, shared_reason: Reason | None) -> Reason | None:
    """Return the reason to give for one channel. Its lack of trials comes first, since that will pass."""
    if channel_reason and channel_reason.cause is not Cause.UNEQUAL_REJECTION:
        return channel_reason
    return shared_reason or channel_reason


def stimuli_evoke_blinks(waveforms: Waveforms, conditions: Collection[str], window: tuple[float, float]) -> bool:
    """Return whether the mean at the eyes is both large and reliable at any time in the window."""
    inside = within(waveforms.early_times, window)
    eye_waves = []
    for name in conditions:
        for waveform in waveforms.trials.get(name, ()):
            eye_waves.append(waveform.early_eyes[:, inside])
    eyes = np.array(eye_waves)  # trials × eye rows × times

    size = np.abs(eyes.mean(axis=0))
    error = eyes.std(axis=0) / math.sqrt(len(eyes))
    is_blink = (size > criteria.EVOKED_BLINK_UV) & (size > criteria.EVOKED_BLINK_T * error)
    return bool(is_blink.any())
