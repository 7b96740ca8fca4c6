"""Is the response to two senses the sum of the responses to each? Arrays are trials × …, in the order recorded."""

import functools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rtmsi.arrays import Bools, Complexes, Floats, Ints, in_batches
from rtmsi.errors import BadArgument, choices
from rtmsi.stats.resampling import MaxTest, count_above, fdr_of_draws, sign_flip_test, signs
from rtmsi.stats.wavelets import unit

# "erp" takes waveforms, and the others take wavelet coefficients.
AdditiveMeasure = Literal["erp", "amplitude", "power", "phase_concentration"]
_LENIENT_Z = 1.3
_POINTS_AT_A_TIME = 256
_CACHED = 40_000  # about as many values as fit the processor's cache


def features(trials: NDArray[Any], measure: AdditiveMeasure) -> NDArray[Any]:
    """What is averaged over trials."""
    if measure == "erp":
        return trials
    if trials.size > 2 * _CACHED and len(trials) > 1:
        return in_batches(lambda rows: features(trials[rows], measure), len(trials), max(_CACHED // trials[0].size, 1))
    if measure == "phase_concentration":
        return unit(trials)
    amplitude = np.asarray(np.abs(trials))
    return amplitude**2 if measure == "power" else amplitude


def _sums(weights: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    kind = np.complex64 if np.iscomplexobj(values) else np.float32
    flat = np.ascontiguousarray(values.reshape(len(values), -1), kind).view(np.float32)
    return np.asarray(weights.astype(np.float32) @ flat).view(kind).reshape(len(weights), *values.shape[1:])


def _size(means: NDArray[Any]) -> Floats:
    return np.asarray(np.abs(means) if np.iscomplexobj(means) else means)


def averages(weights: NDArray[Any], values: NDArray[Any]) -> Floats:
    """The measure for each row of weights over trials."""
    return _size(_sums(weights, values))


def average(values: NDArray[Any]) -> Floats:
    return np.asarray(averages(np.full((1, len(values)), 1 / len(values)), values)[0])


def noise_matched_test(
    first: ArrayLike,
    second: ArrayLike,
    both: ArrayLike,
    blank: ArrayLike,
    measure: AdditiveMeasure,
    draws: int = 999,
    seed: int = 0,
) -> MaxTest:
    """AV + blank against A + V, so that each side holds noise twice.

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
    groups = [np.asarray(trials) for trials in (both, blank, first, second)]
    if measure not in get_args(AdditiveMeasure):
        raise BadArgument(f"There is no measure {measure!r}. {choices(str(measure), get_args(AdditiveMeasure))}")
    if measure == "erp" and any(map(np.iscomplexobj, groups)):
        raise BadArgument('The measure "erp" takes waveforms, and these are complex. Choose another measure.')
    if measure == "phase_concentration" and not all(map(np.iscomplexobj, groups)):
        raise BadArgument('"phase_concentration" takes complex coefficients, as Morlet gives them.')
    n = min(map(len, groups))
    # Surplus trials are dropped evenly, so that each set stays together in time.
    av, o, a, v = (trials[np.linspace(0, len(trials) - 1, n).round().astype(int)] for trials in groups)
    together = features(av + o, measure)
    apart = features(a + v, measure)
    if measure != "phase_concentration":
        return sign_flip_test(together - apart, draws, seed)
    middle = (together + apart).mean(axis=0).ravel() / 2
    half = np.ascontiguousarray((together - apart).reshape(n, -1) / (2 * n), np.complex64)
    flips = np.vstack([np.ones(n, np.float32), signs(draws, n, seed)])
    statistic = np.empty(len(middle), np.float32)
    null = np.zeros(draws, np.float32)
    for start in range(0, len(middle), _POINTS_AT_A_TIME):
        some = slice(start, start + _POINTS_AT_A_TIME)
        swings = (flips @ half[:, some].view(np.float32)).view(np.complex64)
        gaps = np.abs(swings + middle[some])
        gaps -= np.abs(np.subtract(swings, middle[some], out=swings))
        gaps /= np.maximum(np.sqrt(np.einsum("kp,kp->p", gaps, gaps) / len(gaps)), 1e-30)
        statistic[some] = gaps[0]
        null = np.maximum(null, np.abs(gaps[1:], out=gaps[1:]).max(axis=1))
    return MaxTest(statistic.reshape(together.shape[1:]), null)


def common_power_change(first: Complexes, second: Complexes, blank: Complexes) -> Bools:
    """The points at which either stimulus alone seems to change the ongoing activity, and both in the same direction.

    A + V holds such a change twice and AV + blank once, so their noise is not matched there. This sees the change
    twice as clearly as the additive test does, so a lenient limit clears the test of it.
    """

    def ongoing(z: Complexes) -> tuple[Floats, Floats]:
        """The mean amplitude about the evoked response, and the variance of that mean."""
        size = np.abs(z - z.mean(axis=0)) * np.sqrt(len(z) / (len(z) - 1))
        return size.mean(axis=0), size.var(axis=0, ddof=1) / len(z)

    rest, rest_variance = ongoing(blank)
    a, v = (
        (mean - rest) / np.sqrt(variance + rest_variance + 1e-30) for mean, variance in map(ongoing, (first, second))
    )
    return np.asarray((np.minimum(a, v) > _LENIENT_Z) | (np.maximum(a, v) < -_LENIENT_Z))


def at_points(values: NDArray[Any], points: Ints) -> NDArray[Any]:
    flat = values.reshape(len(values), -1)
    return flat if len(points) == flat.shape[1] else flat.take(points, axis=1)


@functools.lru_cache(maxsize=16)  # the measures of a channel share them
def _pair_draws(first: int, second: int, both: int, draws: int, seed: int) -> tuple[Ints, Ints, NDArray[Any]]:
    """The trials of each sum in the pool, and how often each draw takes each sum."""
    rng = np.random.default_rng(seed)
    size = 3 * max(first, second)
    of_first, of_second = (rng.permutation(np.arange(size) % count) for count in (first, second))
    places = rng.integers(size, size=(draws, both)) + size * np.arange(draws)[:, None]
    return (
        of_first,
        of_second,
        np.bincount(places.ravel(), minlength=draws * size).reshape(draws, size).astype(np.uint16),
    )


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
    """The additive model as Mercier et al. (2013) test it: where AV lies outside the bootstrap of A + V trials.

    The sums hold noise twice and AV once, so this finds differences in additive data. The draws come from a pool
    of sums in which every trial has an equal part, which stands in for all pairs. For power, the first `baseline`
    times are a baseline, whose mean is subtracted from each trial.
    """

    def measured(trials: NDArray[Any]) -> NDArray[Any]:
        values = features(trials, measure)
        return values[..., baseline:] - values[..., :baseline].mean(axis=-1, keepdims=True) if baseline else values

    a = np.asarray(first)
    v = np.asarray(second)
    av = np.asarray(both)
    of_first, of_second, times_drawn = _pair_draws(len(a), len(v), len(av), draws, seed)
    pool = in_batches(lambda rows: measured(a[of_first[rows]] + v[of_second[rows]]), len(of_first))
    observed = average(measured(av))

    def reached(some: slice, points: Ints) -> Ints:
        null = averages(times_drawn[some], at_points(pool, points)) / len(av)
        at_these = observed.ravel()[points]
        return np.array([count_above(null, at_these), count_above(-null, -at_these)])

    return Comparison(observed, average(pool), fdr_of_draws(reached, observed.size, draws).reshape(observed.shape))


@functools.lru_cache(maxsize=16)
def _sides(both: int, stronger: int, draws: int, seed: int) -> Bools:
    """Which trials each draw takes for those of the pair."""
    labels = np.arange(both + stronger) < both
    return np.random.default_rng(seed).permuted(np.tile(labels, (draws, 1)), axis=1)


def response_size(trials: NDArray[Any], measure: AdditiveMeasure) -> float:
    return float(np.abs(average(features(trials, measure))).max())


def maximum_model_test(
    single: ArrayLike, both: ArrayLike, measure: AdditiveMeasure, draws: int = 1000, seed: int = 0
) -> Comparison:
    """AV against one unisensory response, by unpaired permutation (Mercier)."""
    av, stronger = (features(np.asarray(trials), measure) for trials in (both, single))
    pool = np.concatenate([av, stronger])
    sides = _sides(len(av), len(stronger), draws, seed)
    gaps = average(av) - average(stronger)

    def reached(some: slice, points: Ints) -> Ints:
        values = at_points(pool, points)
        one_side = _sums(sides[some], values)
        null = _size(one_side / len(av)) - _size((_sums(np.ones((1, len(pool))), values) - one_side) / len(stronger))
        return count_above(np.abs(null), np.abs(gaps.ravel()[points]))[None]

    return Comparison(average(av), average(stronger), fdr_of_draws(reached, gaps.size, draws).reshape(gaps.shape))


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


def contrast(terms: Sequence[tuple[float, ArrayLike]], draws: int = 999, seed: int = 0) -> Contrast:
    """A weighted sum of ERPs, from pairs of a weight and trials × times (Gondan & Röder, 2006).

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
    groups = [(weight, np.asarray(trials, dtype=float)) for weight, trials in terms]
    value = np.sum([weight * x.mean(axis=0) for weight, x in groups], axis=0)
    variances = [weight**2 * x.var(axis=0, ddof=1) / len(x) for weight, x in groups]
    variance = np.maximum(np.sum(variances, axis=0), 1e-60)
    spread = np.sum([part**2 / (len(x) - 1) for part, (_, x) in zip(variances, groups, strict=True)], axis=0)
    t = value / (error := np.sqrt(variance))
    p = 2 * special.stdtr(np.maximum(variance**2 / np.maximum(spread, 1e-120), 1), -np.abs(t))
    null, null_variance = np.zeros((2, draws, *value.shape))
    for k, (weight, x) in enumerate(groups):
        residuals = x - x.mean(axis=0)
        # In standard errors, so that single precision will do for a waveform of any size.
        means = signs(draws, len(x), seed + k) @ (residuals / error).astype(np.float32) * (error / len(x))
        null += weight * means
        null_variance += weight**2 * ((residuals**2).mean(axis=0) - means**2) / (len(x) - 1)
    largest = np.abs(null / np.sqrt(np.maximum(null_variance, 1e-60))).max(axis=1)
    return Contrast(value, error, p, MaxTest(t, largest))


def complex_additivity(first: ArrayLike, second: ArrayLike, both: ArrayLike) -> tuple[NDArray[Any], Floats]:
    """AV − (A + V) on steady-state coefficients (Jenkins et al., 2011), and its p by Hotelling's T².

    The smallest condition sets the degrees of freedom, which errs on the safe side. A coefficient of exactly 0 means
    that its channel sat the trial out.
    """
    groups = [np.asarray(trials, dtype=complex) for trials in (both, first, second)]
    counts = [np.maximum(np.count_nonzero(z, axis=0), 2) for z in groups]
    means = [z.sum(axis=0) / n for z, n in zip(groups, counts, strict=True)]
    d = means[0] - means[1] - means[2]
    r = np.concatenate(
        [(z - mean) * (z != 0) / np.sqrt(n * (n - 1)) for z, mean, n in zip(groups, means, counts, strict=True)]
    )
    xx = (r.real**2).sum(axis=0)
    yy = (r.imag**2).sum(axis=0)
    xy = (r.real * r.imag).sum(axis=0)
    t2 = (d.real**2 * yy + d.imag**2 * xx - 2 * d.real * d.imag * xy) / np.maximum(xx * yy - xy**2, 1e-120)
    n = np.maximum(np.min(counts, axis=0), 3)
    return d, np.asarray(special.fdtrc(2, n - 2, np.maximum(t2, 0) * (n - 2) / (2 * (n - 1))))
