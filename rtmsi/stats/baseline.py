"""One condition against its own baseline (Mercier et al., 2013). Arrays are trials × … × times."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.stats.additive import at_points, average, features
from rtmsi.stats.resampling import check_draws, count_above, fdr_of_draws, p_above, sign_flip_test, signs


def erp_baseline_p(after: ArrayLike, baseline: ArrayLike, draws: int = 1000, seed: int = 0) -> Floats:
    """Each point against a random one of the same trial's baseline, by paired permutation."""
    x = np.asarray(after, dtype=np.float32)
    before = np.asarray(baseline, dtype=np.float32)
    picks = np.random.default_rng(seed).integers(before.shape[1], size=x.shape)
    d = x - np.take_along_axis(before, picks, axis=1)
    return p_above(np.abs(signs(draws, len(d), seed + 1) @ d), np.abs(d.sum(axis=0)))


@functools.lru_cache(maxsize=16)  # channels and measures share them
def _picks(trials: int, times: int, draws: int, seed: int, start: int, stop: int) -> Any:
    """Some of the draws × (trials · times), as a sparse matrix that averages one random time from each trial."""
    from scipy import sparse

    picks = np.random.default_rng(seed).integers(times, size=(draws, trials))[start:stop]
    columns = (picks + times * np.arange(trials)).ravel()
    parts = np.full(len(columns), 1 / trials, np.float32), columns, np.arange(0, len(columns) + 1, trials)
    return sparse.csr_array(parts, (len(picks), trials * times)).tocsc()  # which reads the baseline in its order


def _against_baseline(observed: Floats, baseline: NDArray[Any], draws: int, seed: int, tails: int) -> Bools:
    """Frequencies × times that differ from averages of one random baseline time from each trial, after FDR.

    `baseline` holds the measure's features, as trials × times × frequencies.
    """
    n, times, _ = baseline.shape

    def reached(some: slice, points: Ints) -> Ints:
        frequencies, place = np.unique(points // observed.shape[1], return_inverse=True)
        weights = _picks(n, times, draws, seed, some.start, some.stop)
        values = at_points(baseline.reshape(n * times, -1), frequencies)
        means = (weights @ values.view(np.float32)).view(values.dtype)
        null = (np.abs(means) if np.iscomplexobj(means) else means)[:, place]
        at_these = observed.ravel()[points]
        above = count_above(null, at_these)
        return above[None] if tails == 1 else np.array([above, count_above(-null, -at_these)])

    return fdr_of_draws(reached, observed.size, draws).reshape(observed.shape)


class BaselineTests(NamedTuple):
    """Where a condition differs from its baseline.

    Attributes
    ----------
    phase, power : array of bool
        Frequencies × times, after control of the false discovery rate.
    label : str or None
        "phase reset", "evoked power" or "power change".
    """

    phase: Bools
    power: Bools
    label: str | None


def baseline_tests(after: ArrayLike, baseline: ArrayLike, draws: int = 1000, seed: int = 0) -> BaselineTests:
    """Phase concentration and power of wavelet coefficients against a bootstrap of the baseline.

    A gain in phase concentration is labelled "evoked power" if a paired test finds more power where it occurs, and
    else "phase reset". That only says that no power gain was shown: a small added response gets the same label.

    Parameters
    ----------
    after, baseline : complex array
        Trials × frequencies × times, after the onset and in the baseline.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    BaselineTests
        For the times of `after`.
    """
    return measured_against_baseline(np.asarray(after), np.asarray(baseline), draws, seed).tests


class AgainstBaseline(NamedTuple):
    """Each array is frequencies × times."""

    tests: BaselineTests
    phase_concentration: Floats
    phase_gain: Floats  # over the mean of the baseline
    power_gain: Floats


def measured_against_baseline(z: Complexes, baseline: Complexes, draws: int = 1000, seed: int = 0) -> AgainstBaseline:
    """`baseline_tests`, with the measures that it works out on its way."""
    check_draws(draws)
    before = np.ascontiguousarray(np.swapaxes(baseline, 1, 2), np.complex64)
    concentration = average(features(z, "phase_concentration"))
    phases_before = features(before, "phase_concentration")
    phase = _against_baseline(concentration, phases_before, draws, seed, 1)
    power = features(z, "power")
    power_before = features(before, "power")
    mean_power = average(power)
    changed = _against_baseline(mean_power, power_before, draws, seed, 2)
    label = "power change" if changed.any() else None
    if phase.any():
        # A reset moves power between frequencies, and adds none, so the points are summed as they are.
        rest = power_before.mean(axis=1)[:, np.nonzero(phase)[0]]
        gain = sign_flip_test((power[:, phase] - rest).mean(axis=1), draws, seed)
        label = "evoked power" if gain.significant and gain.statistic > 0 else "phase reset"
    return AgainstBaseline(
        tests=BaselineTests(phase, changed, label),
        phase_concentration=concentration,
        phase_gain=concentration - average(phases_before).mean(axis=0)[:, None],
        power_gain=mean_power - average(power_before).mean(axis=0)[:, None],
    )
