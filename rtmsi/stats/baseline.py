"""One condition against its own baseline (Mercier et al., 2013). Arrays are trials × … × times."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmsi.arrays import Bools, Floats
from rtmsi.stats.additive import Measure, average, averages, features
from rtmsi.stats.resampling import fdr, p_above, p_outside, sign_flip_test, signs


def erp_baseline_p(after: ArrayLike, baseline: ArrayLike, draws: int = 1000, seed: int = 0) -> Floats:
    """Each point against a random one of the same trial's baseline, by paired permutation."""
    x, before = np.asarray(after, dtype=np.float32), np.asarray(baseline, dtype=np.float32)
    picks = np.random.default_rng(seed).integers(before.shape[1], size=x.shape)
    d = x - np.take_along_axis(before, picks, axis=1)
    return p_above(np.abs(signs(draws, len(d), seed + 1) @ d), np.abs(d.sum(axis=0)))


def _baseline_null(baseline: NDArray[Any], measure: Measure, draws: int, seed: int) -> Floats:
    """Averages of one random baseline time from each trial: draws × frequencies × 1."""
    n, _, times = baseline.shape
    picks = np.random.default_rng(seed).integers(times, size=(draws, n)) + times * np.arange(n)
    weights = np.zeros((draws, n * times), np.float32)
    np.put_along_axis(weights, picks, 1 / n, axis=1)
    return averages(weights, features(baseline, measure).transpose(0, 2, 1).reshape(n * times, -1))[..., None]


class BaselineTests(NamedTuple):
    phase: Bools  # frequencies × times, after FDR
    power: Bools
    label: str | None  # "phase reset", "evoked power" or "power change"


def baseline_tests(after: ArrayLike, baseline: ArrayLike, draws: int = 1000, seed: int = 0) -> BaselineTests:
    """Phase concentration and power of wavelet coefficients against a bootstrap of the baseline.

    A gain in phase concentration is labelled "evoked power" if a paired test finds more power where it occurs, and
    else "phase reset". That only says that no power gain was shown: a small added response gets the same label.
    """
    z, before = np.asarray(after), np.asarray(baseline)
    null = _baseline_null(before, "phase_concentration", draws, seed)
    phase = fdr(p_above(null, average(features(z, "phase_concentration"))))
    power = features(z, "power")
    changed = fdr(p_outside(_baseline_null(before, "power", draws, seed), average(power)))
    if not phase.any():
        return BaselineTests(phase, changed, "power change" if changed.any() else None)
    # A reset moves power between frequencies, and adds none, so the points are summed as they are.
    rest = features(before, "power").mean(axis=2, keepdims=True)
    gain = sign_flip_test((power - rest)[:, phase].mean(axis=1), draws, seed)
    return BaselineTests(phase, changed, "evoked power" if gain.significant and gain.statistic > 0 else "phase reset")
