"""One condition against its own baseline (Mercier et al., 2013). Arrays are trials × … × times."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.stats.averaging import at_points, average, features, measure_of_means
from rtmsi.stats.resampling import (
    check_draws,
    count_above,
    count_both_tails,
    permutation_p,
    resampling_fdr,
    sign_flip_test,
    signs,
)


def erp_baseline_p(after: ArrayLike, baseline: ArrayLike, draws: int = 1000, seed: int = 0) -> Floats:
    """Return the p of each time against a random time of the same trial's baseline, by paired permutation."""
    responses = np.asarray(after, dtype=np.float32)
    before = np.asarray(baseline, dtype=np.float32)
    picks = np.random.default_rng(seed).integers(before.shape[1], size=responses.shape)
    differences = responses - np.take_along_axis(before, picks, axis=1)
    null = signs(draws, len(differences), seed + 1) @ differences
    observed = differences.sum(axis=0)
    return permutation_p(np.abs(null), np.abs(observed))


@functools.lru_cache(maxsize=16)  # Channels and measures share the draws.
def _bootstrap_weights(trials: int, times: int, draws: int, seed: int, start: int, stop: int) -> Any:
    """Return the draws from `start` to `stop`, as a sparse matrix of draws × (trials · times).

    Each row averages one random time from each trial.
    """
    from scipy import sparse

    picks = np.random.default_rng(seed).integers(times, size=(draws, trials))[start:stop]
    columns = (picks + times * np.arange(trials)).ravel()
    weights = np.full(len(columns), 1 / trials, np.float32)
    row_starts = np.arange(0, len(columns) + 1, trials)
    matrix = sparse.csr_array((weights, columns, row_starts), shape=(len(picks), trials * times))
    return matrix.tocsc()  # Stored by columns, it reads the baseline in the order in which that lies in memory.


def _differs_from_baseline(observed: Floats, baseline: NDArray[Any], draws: int, seed: int, tails: int) -> Bools:
    """Return the frequencies × times that differ from averages of one random baseline time a trial, after FDR.

    `baseline` holds the measure's features, as trials × times × frequencies. One tail tests only for a gain.
    """
    n_trials, n_times, _ = baseline.shape

    def count_in_tails(some_draws: slice, points: Ints) -> Ints:
        # All times of a frequency share its null distribution, so that is drawn once.
        frequencies, column_of_point = np.unique(points // observed.shape[1], return_inverse=True)
        weights = _bootstrap_weights(n_trials, n_times, draws, seed, some_draws.start, some_draws.stop)
        values = at_points(baseline.reshape(n_trials * n_times, -1), frequencies)
        means = (weights @ values.view(np.float32)).view(values.dtype)
        null = measure_of_means(means)[:, column_of_point]
        if tails == 1:
            return count_above(null, observed.ravel()[points])[None]
        return count_both_tails(null, observed.ravel()[points])

    return resampling_fdr(count_in_tails, observed.size, draws).reshape(observed.shape)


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
    """Test phase concentration and power of wavelet coefficients against a bootstrap of the baseline.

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
    """The tests against the baseline, with what they tested. Each array is frequencies × times."""

    tests: BaselineTests
    phase_concentration: Floats
    phase_gain: Floats  # over the mean of the baseline
    power_gain: Floats


def _gains_power(power: Floats, baseline_power: Floats, where: Bools, draws: int, seed: int) -> bool:
    """Return whether a paired test finds more power than in the baseline, over the frequencies × times in `where`.

    `power` is trials × frequencies × times, and `baseline_power` is trials × times × frequencies.
    """
    frequency_of_point = np.nonzero(where)[0]
    baseline_at_points = baseline_power.mean(axis=1)[:, frequency_of_point]
    # A reset moves power between frequencies, and adds none, so the points are summed as they are.
    trial_gains = (power[:, where] - baseline_at_points).mean(axis=1)
    test = sign_flip_test(trial_gains, draws, seed)
    return bool(test.significant and test.statistic > 0)


def measured_against_baseline(z: Complexes, baseline: Complexes, draws: int = 1000, seed: int = 0) -> AgainstBaseline:
    """Run `baseline_tests`, and also return the measures that it works out on its way."""
    check_draws(draws)
    before = np.ascontiguousarray(np.swapaxes(baseline, 1, 2), np.complex64)  # trials × times × frequencies

    concentration = average(features(z, "phase_concentration"))
    baseline_phases = features(before, "phase_concentration")
    is_concentrated = _differs_from_baseline(concentration, baseline_phases, draws, seed, tails=1)

    power = features(z, "power")
    mean_power = average(power)
    baseline_power = features(before, "power")
    power_differs = _differs_from_baseline(mean_power, baseline_power, draws, seed, tails=2)

    label = None
    if is_concentrated.any():
        has_gain = _gains_power(power, baseline_power, is_concentrated, draws, seed)
        label = "evoked power" if has_gain else "phase reset"
    elif power_differs.any():
        label = "power change"
    return AgainstBaseline(
        tests=BaselineTests(phase=is_concentrated, power=power_differs, label=label),
        phase_concentration=concentration,
        phase_gain=concentration - average(baseline_phases).mean(axis=0)[:, None],
        power_gain=mean_power - average(baseline_power).mean(axis=0)[:, None],
    )
