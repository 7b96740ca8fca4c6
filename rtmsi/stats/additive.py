"""Is the response to two senses the sum of the responses to each? Arrays are trials × …, in the order recorded."""

import functools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rtmsi.arrays import Bools, Complexes, Floats, Ints, in_batches
from rtmsi.errors import BadArgument, choices
from rtmsi.stats.resampling import (
    MaxTest,
    after_observation,
    count_above,
    count_both_tails,
    fdr_of_draws,
    sign_flip_test,
    signs,
)
from rtmsi.stats.wavelets import unit

# "erp" takes waveforms, and the others take wavelet coefficients.
AdditiveMeasure = Literal["erp", "amplitude", "power", "phase_concentration"]
_CACHE_VALUES = 40_000  # About this many values fit the processor's cache.
_LENIENT_Z = 1.3  # `common_power_change` says why it is so low.
_POINTS_AT_A_TIME = 256


def features(trials: NDArray[Any], measure: AdditiveMeasure) -> NDArray[Any]:
    """Return what this measure averages over trials: the waveform, z/|z|, |z| or |z|²."""
    if measure == "erp":
        return trials
    if trials.size > 2 * _CACHE_VALUES and len(trials) > 1:
        batch_size = max(_CACHE_VALUES // trials[0].size, 1)
        return in_batches(lambda rows: features(trials[rows], measure), len(trials), batch_size)
    if measure == "phase_concentration":
        return unit(trials)
    amplitude = np.asarray(np.abs(trials))
    return amplitude**2 if measure == "power" else amplitude


def weighted_sums(weights: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    """Return a sum of `values`, which is trials × …, for each row of `weights`, in single precision."""
    dtype = np.complex64 if np.iscomplexobj(values) else np.float32
    flat = np.ascontiguousarray(values.reshape(len(values), -1), dtype)
    # The weights are real, so one real product serves the real and imaginary parts side by side.
    sums = np.asarray(weights.astype(np.float32) @ flat.view(np.float32))
    return sums.view(dtype).reshape(len(weights), *values.shape[1:])


def measure_of_means(means: NDArray[Any]) -> Floats:
    """Return the measure from mean `features`. That is the length of a mean of phases, and otherwise the mean."""
    return np.asarray(np.abs(means) if np.iscomplexobj(means) else means)


def average(values: NDArray[Any]) -> Floats:
    """Return the measure over all trials, from their `features`."""
    equal_weights = np.full((1, len(values)), 1 / len(values))
    return measure_of_means(weighted_sums(equal_weights, values)[0])


def at_points(values: NDArray[Any], points: Ints) -> NDArray[Any]:
    """Return trials × points, where `points` are ascending indices into a flattened trial."""
    flat = values.reshape(len(values), -1)
    if len(points) == flat.shape[1]:
        return flat
    return flat.take(points, axis=1)


def _check_measure(measure: AdditiveMeasure, conditions: Sequence[NDArray[Any]]) -> None:
    if measure not in get_args(AdditiveMeasure):
        raise BadArgument(f"There is no measure {measure!r}. {choices(str(measure), get_args(AdditiveMeasure))}")
    is_complex = [np.iscomplexobj(trials) for trials in conditions]
    if measure == "erp" and any(is_complex):
        raise BadArgument('The measure "erp" takes waveforms, and these are complex. Choose another measure.')
    if measure == "phase_concentration" and not all(is_complex):
        raise BadArgument('"phase_concentration" takes complex coefficients, as Morlet gives them.')


def _thinned(trials: NDArray[Any], n: int) -> NDArray[Any]:
    """Return n evenly spaced trials, so that the conditions' k-th trials stay together in time."""
    indices = np.linspace(0, len(trials) - 1, n).round().astype(int)
    return np.asarray(trials[indices])


def _concentration_swap_test(together: Complexes, apart: Complexes, draws: int, seed: int) -> MaxTest:
    """Test the difference in phase concentration between paired phases, by swapping the two within pairs.

    With m the mean of both sides and s half of their mean difference, the sides' means are m + s and m − s. A swap
    flips the sign of one pair's part in s. Each point's difference is scaled by its RMS over the draws.
    """
    n = len(together)
    middle = (together + apart).mean(axis=0).ravel() / 2
    parts_of_shift = np.ascontiguousarray((together - apart).reshape(n, -1) / (2 * n), np.complex64)
    flips = after_observation(signs(draws, n, seed))

    statistic = np.empty(len(middle), np.float32)
    null = np.zeros(draws, np.float32)
    for start in range(0, len(middle), _POINTS_AT_A_TIME):
        points = slice(start, start + _POINTS_AT_A_TIME)
        # These are (1 + draws) × points, and are overwritten in place for speed.
        shifts = (flips @ parts_of_shift[:, points].view(np.float32)).view(np.complex64)
        differences = np.abs(shifts + middle[points])
        shifts -= middle[points]
        differences -= np.abs(shifts)
        rms = np.sqrt(np.einsum("kp,kp->p", differences, differences) / len(differences))
        differences /= np.maximum(rms, 1e-30)

        statistic[points] = differences[0]
        drawn_sizes = np.abs(differences[1:], out=differences[1:])
        null = np.maximum(null, drawn_sizes.max(axis=1))
    return MaxTest(statistic.reshape(together.shape[1:]), null)


def noise_matched_test(
    first: ArrayLike,
    second: ArrayLike,
    both: ArrayLike,
    blank: ArrayLike,
    measure: AdditiveMeasure,
    draws: int = 999,
    seed: int = 0,
) -> MaxTest:
    """Test AV + blank against A + V, so that each side holds noise twice.

    If the response is additive, the two sides of the k-th set of four trials are exchangeable, and the draws swap
    them. The statistic is positive where AV exceeds the sum.

    Parameters
    ----------
    first, second, both, blank : array
        Trials × …, in the order recorded: the two single conditions, their combination, and no stimulus.
    measure : str
        "erp" for waveforms. "amplitude", "power" or "phase_concentration" for complex coefficients.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    MaxTest
        Its statistic has the shape of one trial.
    """
    conditions = [np.asarray(trials) for trials in (both, blank, first, second)]
    _check_measure(measure, conditions)
    n = min(len(trials) for trials in conditions)
    av, no_stimulus, a, v = (_thinned(trials, n) for trials in conditions)
    together = features(av + no_stimulus, measure)
    apart = features(a + v, measure)
    if measure == "phase_concentration":
        return _concentration_swap_test(together, apart, draws, seed)
    return sign_flip_test(together - apart, draws, seed)


def _ongoing_amplitude(z: Complexes) -> tuple[Floats, Floats]:
    """Return the mean amplitude about the evoked response, and the variance of that mean."""
    n = len(z)
    amplitudes = np.abs(z - z.mean(axis=0)) * np.sqrt(n / (n - 1))
    return amplitudes.mean(axis=0), amplitudes.var(axis=0, ddof=1) / n


def common_power_change(first: Complexes, second: Complexes, blank: Complexes) -> Bools:
    """Return the points at which each stimulus alone seems to change the ongoing activity, in the same direction.

    A + V holds such a change twice and AV + blank once, so their noise is not matched there. This sees the change
    twice as clearly as the additive test does, so a lenient limit clears the test of it.
    """
    blank_mean, blank_variance = _ongoing_amplitude(blank)

    def z_against_blank(trials: Complexes) -> Floats:
        mean, variance = _ongoing_amplitude(trials)
        return np.asarray((mean - blank_mean) / np.sqrt(variance + blank_variance + 1e-30))

    first_z = z_against_blank(first)
    second_z = z_against_blank(second)
    both_raise = np.minimum(first_z, second_z) > _LENIENT_Z
    both_lower = np.maximum(first_z, second_z) < -_LENIENT_Z
    return np.asarray(both_raise | both_lower)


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

    surviving = fdr_of_draws(count_in_tails, observed.size, draws)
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

    surviving = fdr_of_draws(count_as_large, observed.size, draws)
    return Comparison(pair=pair_average, other=single_average, surviving=surviving.reshape(pair_average.shape))


class Contrast(NamedTuple):
    """A weighted sum of ERPs.

    Attributes
    ----------
    value : array
        At each time, in the unit of the trials.
    error : array
        Its standard error, from all of its terms.
    p : array
        Of Welch's t at each time, uncorrected.
    test : MaxTest
        Corrected over all times.
    """

    value: Floats
    error: Floats
    p: Floats
    test: MaxTest


def _largest_t_of_flips(terms: Sequence[tuple[float, Floats]], error: Floats, draws: int, seed: int) -> Floats:
    """Return each draw's largest |t| over the times, when the signs of the trials' residuals are flipped."""
    values = np.zeros((draws, *error.shape))
    variances = np.zeros((draws, *error.shape))
    for index, (weight, trials) in enumerate(terms):
        n = len(trials)
        residuals = trials - trials.mean(axis=0)
        # They are put in standard errors, so that single precision will do for a waveform of any size.
        scaled = (residuals / error).astype(np.float32)
        means = signs(draws, n, seed + index) @ scaled * (error / n)
        mean_squares = (residuals**2).mean(axis=0)
        values += weight * means
        variances += weight**2 * (mean_squares - means**2) / (n - 1)
    t = values / np.sqrt(np.maximum(variances, 1e-60))
    return np.asarray(np.abs(t).max(axis=1))


def contrast(terms: Sequence[tuple[float, ArrayLike]], draws: int = 999, seed: int = 0) -> Contrast:
    """Test a weighted sum of ERPs, from pairs of a weight and trials × times (Gondan & Röder, 2006).

    The corrected test flips the sign of each trial's departure from its own condition's mean.

    Parameters
    ----------
    terms : list of pairs
        Each is a weight, and an array of trials × times in any one unit.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    Contrast
        Σ weight × mean, with its tests.
    """
    conditions = [(weight, np.asarray(trials, dtype=float)) for weight, trials in terms]
    means = []
    variances = []
    variances_squared_per_df = []
    for weight, trials in conditions:
        n = len(trials)
        term_variance = weight**2 * trials.var(axis=0, ddof=1) / n
        means.append(weight * trials.mean(axis=0))
        variances.append(term_variance)
        variances_squared_per_df.append(term_variance**2 / (n - 1))

    value = np.sum(means, axis=0)
    variance = np.maximum(np.sum(variances, axis=0), 1e-60)
    error = np.sqrt(variance)
    t = value / error
    welch_df = variance**2 / np.maximum(np.sum(variances_squared_per_df, axis=0), 1e-120)
    p = 2 * special.stdtr(np.maximum(welch_df, 1), -np.abs(t))
    null = _largest_t_of_flips(conditions, error, draws, seed)
    return Contrast(value=value, error=error, p=p, test=MaxTest(t, null))


def _hotelling_t2(mean: Complexes, residuals: Complexes) -> Floats:
    """Return T² = mᵀ S⁻¹ m on the complex plane. S sums the residuals' outer products over the first axis."""
    xx = (residuals.real**2).sum(axis=0)
    yy = (residuals.imag**2).sum(axis=0)
    xy = (residuals.real * residuals.imag).sum(axis=0)
    determinant = np.maximum(xx * yy - xy**2, 1e-120)
    t2 = (mean.real**2 * yy + mean.imag**2 * xx - 2 * mean.real * mean.imag * xy) / determinant
    return np.asarray(np.maximum(t2, 0))


def complex_additivity(first: ArrayLike, second: ArrayLike, both: ArrayLike) -> tuple[NDArray[Any], Floats]:
    """Return AV − (A + V) of steady-state coefficients (Jenkins et al., 2011), and its p by Hotelling's T².

    The smallest condition sets the degrees of freedom, which errs on the safe side. A coefficient of exactly 0 means
    that its channel is excluded from the trial.
    """
    counts = []
    means = []
    residuals = []  # scaled so that their squares add up to the variance of the mean
    for trials in (both, first, second):
        z = np.asarray(trials, dtype=complex)
        count = np.maximum(np.count_nonzero(z, axis=0), 2)
        mean = z.sum(axis=0) / count
        is_measured = z != 0
        counts.append(count)
        means.append(mean)
        residuals.append((z - mean) * is_measured / np.sqrt(count * (count - 1)))

    av, a, v = means
    difference = av - a - v
    t2 = _hotelling_t2(difference, np.concatenate(residuals))
    n = np.maximum(np.min(counts, axis=0), 3)
    f = t2 * (n - 2) / (2 * (n - 1))
    return difference, np.asarray(special.fdtrc(2, n - 2, f))
