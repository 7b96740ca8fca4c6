"""The additive and the maximum model, as Mercier et al. (2013) test them. Arrays are trials × …."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmsi.arrays import Bools, Floats, Ints, in_batches
from rtmsi.stats.averaging import AdditiveMeasure, at_points, average, features, measure_of_means, weighted_sums
from rtmsi.stats.resampling import (
    count_above,
    count_both_tails,
    resampling_fdr,
)


@functools.lru_cache(maxsize=16)  # The measures of a channel share the draws.
def _pair_draws(n_first: int, n_second: int, n_both: int, draws: int, seed: int) -> tuple[Ints, Ints, NDArray[Any]]:
    """Return the first and the second trial of each sum in a pool, and how often each draw takes each sum."""
    rng = np.random.default_rng(seed)
    pool_size = 3 * max(n_first, n_second)
    first_trials = rng.permutation(np.arange(pool_size) % n_first)
    second_trials = rng.permutation(np.arange(pool_size) % n_second)

    picks = rng.integers(pool_size, size=(draws, n_both))
    # Each draw gets its own range of numbers, so that one count serves them all.
    picks += pool_size * np.arange(draws)[:, None]
    times_drawn = np.bincount(picks.ravel(), minlength=draws * pool_size).reshape(draws, pool_size)
    return first_trials, second_trials, times_drawn.astype(np.uint16)


class Comparison(NamedTuple):
    """A published test of the pair, at each point."""

    pair: Floats
    other: Floats  # what it is set against
    surviving: Bools  # after FDR


def summed_pairs_test(
    first: ArrayLike,
    second: ArrayLike,
    both: ArrayLike,
    measure: AdditiveMeasure,
    baseline: int = 0,
    draws: int = 1000,
    seed: int = 0,
) -> Comparison:
    """Test the additive model as Mercier et al. (2013) do: find where AV lies outside the bootstrap of A + V trials.

    The sums hold noise twice and AV once, so this finds differences in additive data. The draws come from a pool
    of sums in which every trial has an equal part, which stands in for all pairs. For power, the first `baseline`
    times are a baseline, whose mean is subtracted from each trial.
    """

    def baseline_corrected(trials: NDArray[Any]) -> NDArray[Any]:
        values = features(trials, measure)
        if not baseline:
            return values
        return np.asarray(values[..., baseline:] - values[..., :baseline].mean(axis=-1, keepdims=True))

    a = np.asarray(first)
    v = np.asarray(second)
    av = np.asarray(both)
    a_trials, v_trials, times_drawn = _pair_draws(len(a), len(v), len(av), draws, seed)
    pool = in_batches(lambda rows: baseline_corrected(a[a_trials[rows]] + v[v_trials[rows]]), len(a_trials))
    observed = average(baseline_corrected(av))

    def count_in_tails(some_draws: slice, points: Ints) -> Ints:
        sums = weighted_sums(times_drawn[some_draws], at_points(pool, points))
        null = measure_of_means(sums) / len(av)
        return count_both_tails(null, observed.ravel()[points])

    surviving = resampling_fdr(count_in_tails, observed.size, draws)
    return Comparison(pair=observed, other=average(pool), surviving=surviving.reshape(observed.shape))


@functools.lru_cache(maxsize=16)
def _permuted_labels(n_both: int, n_single: int, draws: int, seed: int) -> Bools:
    """Return draws × trials, which is True where a draw labels a trial as one of the pair's."""
    labels = np.arange(n_both + n_single) < n_both
    return np.random.default_rng(seed).permuted(np.tile(labels, (draws, 1)), axis=1)


def response_size(trials: NDArray[Any], measure: AdditiveMeasure) -> float:
    """Return the measure's largest magnitude at any point."""
    response = average(features(trials, measure))
    return float(np.abs(response).max())


def maximum_model_test(
    single: ArrayLike, both: ArrayLike, measure: AdditiveMeasure, draws: int = 1000, seed: int = 0
) -> Comparison:
    """Test AV against one unisensory response, by unpaired permutation (Mercier et al., 2013)."""
    pair_trials = features(np.asarray(both), measure)
    single_trials = features(np.asarray(single), measure)
    pool = np.concatenate([pair_trials, single_trials])
    is_pair = _permuted_labels(len(pair_trials), len(single_trials), draws, seed)
    pair_average = average(pair_trials)
    single_average = average(single_trials)
    observed = np.abs(pair_average - single_average).ravel()

    def count_as_large(some_draws: slice, points: Ints) -> Ints:
        values = at_points(pool, points)
        total = weighted_sums(np.ones((1, len(pool))), values)
        pair_sums = weighted_sums(is_pair[some_draws], values)
        null = measure_of_means(pair_sums / len(pair_trials))
        null -= measure_of_means((total - pair_sums) / len(single_trials))
        return count_above(np.abs(null), observed[points])[None]

    surviving = resampling_fdr(count_as_large, observed.size, draws)
    return Comparison(pair=pair_average, other=single_average, surviving=surviving.reshape(pair_average.shape))
