"""Slow activity that begins before the onset, like a wave of expectation.

It is in every condition, so AV − (A + V) holds it once with a minus sign, where it would pass for an interaction.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from rtmsi import criteria
from rtmsi.arrays import Floats
from rtmsi.engine.trials.waveforms import BLANK, EARLY_BASELINE, Waveforms
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.erp_sample import mean_of_known
from rtmsi.stats.groups import pointwise_t
from rtmsi.stats.resampling import familywise_p
from rtmsi.stats.waveform_contrast import contrast

BEFORE_ONSET = Reason(
    Cause.ACTIVITY_BEFORE_ONSET,
    "expectation or the last trial is in every condition, and would pass for an "
    "interaction. Add a condition with no stimuli, which a question of your own must weigh as the pair, or lengthen "
    "and vary the ISI",
)

_BINS = 4  # Slow activity shows better in a few long bins than in single samples.


def holds_expectation(weights: Mapping[str, float]) -> bool:
    """Return whether activity before the onset stays in the contrast.

    It cancels if the weights sum to 0, unless stimulus-free stretches stand in for blank trials.
    """
    return BLANK in weights or not math.isclose(sum(weights.values()), 0, abs_tol=1e-9)


def _bins_before_onset(waves: Floats, times: Floats) -> Floats:
    """Return … × bins: the means of these … × times in a few bins before the onset."""
    bins = np.array_split(np.flatnonzero(times <= 0), _BINS)
    return np.stack([waves[..., samples].mean(axis=-1) for samples in bins], axis=-1)


def has_activity_before_onset(waveforms: Waveforms, weights: Mapping[str, float], channels: Iterable[int]) -> bool:
    """Return whether the conditions share activity before the onset on any of these channels, beyond the blanks'.

    The pooled trials show such activity three times as clearly as the contrast would.
    """
    times = waveforms.early_times
    conditions = [name for name in weights if name != BLANK]
    tests = {}
    for channel in channels:
        pooled = np.concatenate([waveforms.early_of(name, channel) for name in conditions])
        terms = [(1.0, _bins_before_onset(pooled, times))]
        if BLANK in weights:
            blanks = waveforms.early_of(BLANK, channel)
            terms.append((-1.0, _bins_before_onset(blanks, times)))
        tests[str(channel)] = contrast(terms).test
    smallest_p = min(familywise_p(tests).values(), default=1)
    return smallest_p <= criteria.SLOPE_BEFORE_ONSET_P


def slopes_before_onset(waves: Floats, times: Floats) -> Floats:
    """Return the least-squares slope of each of these … × times up to the onset."""
    is_before = times <= 1e-6
    centred_times = times[is_before] - times[is_before].mean()
    slope_weights = centred_times / (centred_times @ centred_times)
    return np.asarray(waves[..., is_before] @ slope_weights.astype(waves.dtype))


def has_clear_drift(slopes: Floats, is_region: bool) -> bool:
    """Return whether the slopes differ from 0 on any channel, or in a region on average.

    `slopes` is trials × channels, or people × channels. The channels' t-tests get Bonferroni's correction.
    """
    if is_region:
        slopes = mean_of_known(slopes, axis=1)[:, None]
    p_values = []
    for channel_slopes in slopes.T:
        known_slopes = channel_slopes[~np.isnan(channel_slopes)]
        if len(known_slopes) > 1:
            _, _, p = pointwise_t(known_slopes)
            p_values.append(float(p))
    return min(p_values, default=1) * len(p_values) <= criteria.SHARED_DRIFT_P


def drift_of(slopes: Floats, times: Floats) -> Floats:
    """Return … × times: the lines with these slopes that are 0 in the middle of the early baseline."""
    return np.multiply.outer(slopes, times - np.mean(EARLY_BASELINE)).astype(np.float32)
