"""When AV − (A + V) can be read as an interaction.

Whatever any stimulus evokes, like a P3, a motor potential or a drop in alpha, is in AV once and in A + V twice. Blank
trials do not cancel it. So such a verdict covers an early window alone, on waveforms that no filter has smeared.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi import criteria
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.arrays import Floats, Ints
from rtmsi.design.paradigm.analysis import SHORTEST_WINDOW_S
from rtmsi.design.paradigm.combinations import COMMON_ACTIVITY
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import BLANK, EARLY_BASELINE, Waveforms
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_sample import mean_of_known
from rtmsi.stats.groups import pointwise_t
from rtmsi.stats.order import is_interleaved
from rtmsi.stats.resampling import familywise_p
from rtmsi.stats.waveform_contrast import contrast

IN_BLOCKS = Reason(Cause.NOT_INTERLEAVED, "the conditions came in blocks, so habituation could pass for a difference")
BEFORE_ONSET = Reason(
    Cause.ACTIVITY_BEFORE_ONSET,
    "expectation or the last trial is in every condition, and would pass for an "
    "interaction. Add a condition with no stimuli, which a question of your own must weigh as the pair, or lengthen "
    "and vary the ISI",
)
UNEQUAL_REJECTION = Reason(
    Cause.UNEQUAL_REJECTION, "the conditions lost different shares of their trials, which biases their sum"
)
OCULAR = Reason(
    Cause.BLINKS,
    "stimuli make the eyes move within the early window, which would pass for an interaction. "
    "End the window earlier, or soften the stimuli",
)
SMEARED = Reason(
    Cause.FILTERED_BEFORE,
    "the file's high-pass has spread later activity back in time, where it would pass for an "
    "interaction. Give the unfiltered recording, or --causal-filter if the amplifier did the filtering",
)
LATER = "Later activity may be common to all stimuli."

_FEWEST_RTS = 5
_BEFORE_BINS = 4


class EarlyWindow(NamedTuple):
    window: tuple[float, float] | None
    problem: Reason | None  # why there can be no verdict on any channel


def asynchrony_problem(totals: Totals, conditions: Collection[str]) -> Reason | None:
    """A sum of the single responses holds the planned asynchrony, so it would differ from a pair that had another."""
    for name in conditions:
        errors = [trial.asynchrony_error for trial in totals.trials if trial.condition == name]
        if errors and (error := abs(np.median(errors))):
            return Reason(
                Cause.STIMULUS_OFFSET, f"the asynchrony of {name} was off by {error * 1000:.0f} ms. Run rtmsi calibrate"
            )
    return None


def in_blocks(totals: Totals, conditions: Collection[str]) -> bool:
    return not is_interleaved([trial.condition for trial in totals.trials if trial.condition in conditions])


def _fastest_responses(totals: Totals, conditions: Collection[str]) -> float:
    """Of the fastest condition; infinite if nobody answers."""
    fastest = math.inf
    for name in conditions:
        rts = [rt for rt in totals.answers.rts.get(name, ()) if criteria.GUESS_RT_S <= rt < math.inf]
        if len(rts) >= max(_FEWEST_RTS, criteria.FASTEST_RT_SHARE * len(totals.answers.rts.get(name, ()))):
            fastest = min(fastest, float(np.quantile(rts, criteria.FASTEST_RT_SHARE)))
    return fastest


def has_responses(totals: Totals, conditions: Collection[str]) -> bool:
    return math.isfinite(_fastest_responses(totals, conditions))


def has_three_senses(totals: Totals) -> bool:
    """Whether Gondan's contrasts are tested, which cancel common activity and so give the verdict."""
    plan = totals.plan
    weights = totals.plan.evoking.contrasts.get(COMMON_ACTIVITY)
    if not weights or not plan.analysis.contrasts or not totals.waveforms:
        return False
    return bool(plan.paradigm) or all(map(totals.waveforms.count, weights))


def early_window(trials: AllTrials, conditions: Collection[str], asked: tuple[float, float]) -> EarlyWindow:
    """The part of the asked window that ends by 0.15 s, and 0.1 s before the fastest twentieth of the responses."""
    if trials.totals.was_smeared:
        return EarlyWindow(None, SMEARED)
    if problem := asynchrony_problem(trials.totals, conditions):
        return EarlyWindow(None, problem)
    times = trials.waveforms.early_times
    if times[0] > -criteria.SHORTEST_BASELINE_S + 1e-6:
        return EarlyWindow(
            None,
            Reason(
                Cause.NO_BASELINE, f"the epoch must start {criteria.SHORTEST_BASELINE_S:g} s or more before the onset"
            ),
        )
    end = min(float(times[-1]), _fastest_responses(trials.totals, conditions) - criteria.MOTOR_LEAD_S)
    start = max(asked[0], 0.0)
    stop = min(asked[1], float(times[times <= max(end, 0) + 1e-6][-1]))
    if stop - start < SHORTEST_WINDOW_S - 1e-6:
        problem = Reason(
            Cause.TOO_LATE, f"after {end * 1000:.0f} ms, a P3 or a motor potential would pass for an interaction"
        )
        return EarlyWindow(None, problem)
    return EarlyWindow((start, stop), IN_BLOCKS if in_blocks(trials.totals, conditions) else None)


def enough_blanks(waveforms: Waveforms, blank: str, conditions: Collection[str]) -> bool:
    """Few blanks would add more noise than all the other trials have."""
    count = waveforms.count(blank)
    return not too_few_trials({blank: count}) and 2 * count >= min(map(waveforms.count, conditions))


def unequal_rejection(trials: AllTrials, conditions: Collection[str], kept: Ints) -> bool:
    """A limit that cuts into large responses keeps the trials whose noise opposes them, and so shrinks the largest."""
    seen = np.array([trials.totals.tallies[name].total() for name in conditions])
    shares = kept / seen
    overall = kept.sum() / seen.sum()
    if np.ptp(shares) < criteria.UNEQUAL_REJECTION_SHARE:
        return False
    chi2 = (seen * (shares - overall) ** 2).sum() / (overall * (1 - overall))
    return bool(special.chdtrc(len(seen) - 1, chi2) < criteria.UNEQUAL_REJECTION_P)


def before_onset(waves: Floats, times: Floats) -> Floats:
    """Means of a few stretches before the onset. Slow activity shows better in them than in single samples."""
    parts = np.array_split(np.flatnonzero(times <= 0), _BEFORE_BINS)
    return np.stack([waves[..., part].mean(axis=-1) for part in parts], axis=-1)


def common_terms(
    waveforms: Waveforms, weights: Mapping[str, float], blank: str | None, channel: int
) -> list[tuple[float, Floats]]:
    """What all stimulus conditions have in common beyond the blanks, as terms of a contrast."""
    pooled = np.concatenate([waveforms.early_of(name, channel) for name in weights if name != blank])
    return [(1.0, pooled)] if blank is None else [(1.0, pooled), (-1.0, waveforms.early_of(blank, channel))]


def holds_expectation(weights: Mapping[str, float]) -> bool:
    """Activity before the onset cancels if the weights sum to 0, unless stretches stand in for trials."""
    return BLANK in weights or not math.isclose(sum(weights.values()), 0, abs_tol=1e-9)


def slopes_before_onset(waves: Floats, times: Floats) -> Floats:
    """Return the slope of each of these … × times up to the onset."""
    before = times <= 1e-6
    centred = times[before] - times[before].mean()
    return np.asarray(waves[..., before] @ (centred / (centred @ centred)).astype(waves.dtype))


def has_clear_drift(slopes: Floats, is_region: bool) -> bool:
    """Return whether these trials or people × channels slope on any channel, or in a region on average."""
    if is_region:
        slopes = mean_of_known(slopes, axis=1)[:, None]
    known = [own[~np.isnan(own)] for own in slopes.T]
    p_values = [float(pointwise_t(own)[2]) for own in known if len(own) > 1]
    return min(p_values, default=1) * len(p_values) <= criteria.SHARED_DRIFT_P


def drift_of(slopes: Floats, times: Floats) -> Floats:
    """Return … × times: the lines with these slopes that are 0 in the middle of the early baseline."""
    return np.multiply.outer(slopes, times - np.mean(EARLY_BASELINE)).astype(np.float32)


def with_stimuli(trials: AllTrials, weights: Mapping[str, float]) -> list[str]:
    return [name for name in weights if name not in (trials.plan.evoking.blank, BLANK)]


def channel_problems(trials: AllTrials, weights: Mapping[str, float], is_early: bool = True) -> list[Reason | None]:
    """Why each channel cannot be tested, if it cannot. An interpolated trial does not count."""
    none = np.zeros(len(trials.layout.names), dtype=int)
    counts = {name: sum((kept.measured for kept in trials.waveforms.trials.get(name, ())), none) for name in weights}
    stimulated = with_stimuli(trials, weights)
    problems = []
    for k in range(len(none)):
        problem = too_few_trials({name or "the blank": count[k] for name, count in counts.items()})
        kept = np.array([counts[name][k] for name in stimulated])
        is_unequal = is_early and not problem and unequal_rejection(trials, stimulated, kept)
        problems.append(UNEQUAL_REJECTION if is_unequal else problem)
    return problems


def stimuli_evoke_blinks(waveforms: Waveforms, conditions: Collection[str], window: tuple[float, float]) -> bool:
    inside = within(waveforms.early_times, window)
    eyes = np.array([kept.early_eyes[:, inside] for name in conditions for kept in waveforms.trials.get(name, ())])
    size = np.abs(eyes.mean(axis=0))
    return bool(
        (
            (size > criteria.EVOKED_BLINK_UV)
            & (size > criteria.EVOKED_BLINK_T * eyes.std(axis=0) / math.sqrt(len(eyes)))
        ).any()
    )


def problems_of_plain_tests(
    trials: AllTrials, weights: Mapping[str, float], asked: tuple[float, float]
) -> tuple[EarlyWindow, list[Reason | None]]:
    """For tests that read the early waveforms as they are. Unlike the ERP's, they would see a drift or a blink."""
    waveforms = trials.waveforms
    stimulated = with_stimuli(trials, weights)
    early = early_window(trials, stimulated, asked)
    problems = channel_problems(trials, weights)
    problem = early.problem
    if early.window and not problem and not all(problems):
        before = {}
        for k in range(len(problems)):
            if holds_expectation(weights) and not problems[k]:
                terms = common_terms(waveforms, weights, BLANK if BLANK in weights else None, k)
                before[str(k)] = contrast([(w, before_onset(term, waveforms.early_times)) for w, term in terms]).test
        # The pooled trials show such activity three times as clearly as the contrast would.
        if min(familywise_p(before).values(), default=1) <= criteria.SLOPE_BEFORE_ONSET_P:
            problem = BEFORE_ONSET
        elif stimuli_evoke_blinks(waveforms, stimulated, early.window):
            problem = OCULAR
    return early._replace(problem=problem), [with_problem(own, problem) for own in problems]


def with_problem(channel_reason: Reason | None, shared_reason: Reason | None) -> Reason | None:
    """Return the reason to give for one channel. Its lack of trials comes first, since that will pass."""
    if channel_reason and channel_reason.cause is not Cause.UNEQUAL_REJECTION:
        return channel_reason
    return shared_reason or channel_reason


def blocked_warnings(totals: Totals) -> list[Alert]:
    """Of the conditions whose waveforms are compared."""
    if not totals.waveforms or not in_blocks(totals, totals.waveforms.trials):
        return []
    message = (
        "The conditions come in blocks, so a slow change over the session can pass for a difference between their "
        "waveforms. Their contrasts get no verdict. Mix the conditions if you can."
    )
    return [Alert("not_interleaved", message)]
