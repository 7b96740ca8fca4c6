"""The five-step bootstrap of Senkowski et al. (2007), on one frequency's coefficients: trials × times."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.errors import BadArgument
from rtmsi.stats.resampling import check_draws

SNR_FLOOR = 1.15  # (S + N)/N should reach this, and only then is the test repeated with added noise.
_DRAWS_AT_A_TIME = 200  # So many stay in the processor's cache.


class Bootstrap(NamedTuple):
    """Where the pair lies among the sums of its parts.

    Attributes
    ----------
    percentile : float
        Of the pair's mean among the samples, from 0 to 100.
    observed : array
        The extreme amplitude of each of the pair's trials, less its baseline, in the unit of the coefficients.
    samples : array
        The mean of each draw from the sums.
    """

    percentile: float
    observed: Floats
    samples: Floats


def extremes(z: Complexes, baseline: Bools, window: Bools, largest: bool = True) -> Floats:
    """Return each trial's extreme amplitude in the window, less its mean amplitude in the baseline."""
    amplitude = np.abs(z)
    in_window = amplitude[:, window]
    extreme = in_window.max(axis=1) if largest else in_window.min(axis=1)
    return np.asarray(extreme - amplitude[:, baseline].mean(axis=1))


def _by_time(columns: list[Floats]) -> Floats:
    """Stack arrays of trials × times as times × trials × columns, in single precision."""
    return np.ascontiguousarray(np.transpose(columns, (2, 1, 0)), np.float32)


def pair_extremes(first: Complexes, second: Complexes, baseline: Bools, window: Bools, largest: bool = True) -> Floats:
    """Return the `extremes` of every sum of a first and a second trial, as first trials × second trials.

    The transform is linear, so coefficients are summed in place of epochs. And |a + v|² = 2a·v + |a|² + |v|², which
    is one small matrix product for all pairs.
    """
    first_factors = _by_time([2 * first.real, 2 * first.imag, np.abs(first) ** 2, np.ones(first.shape)])
    second_factors = _by_time([second.real, second.imag, np.ones(second.shape), np.abs(second) ** 2])
    more_extreme = np.maximum if largest else np.minimum

    # These are updated in place for speed. Rounding can make a power slightly negative, hence the absolute values.
    shape = (len(first), len(second))
    baseline_sum = np.zeros(shape, np.float32)
    extreme_power = np.full(shape, -np.inf if largest else np.inf, np.float32)
    for time in np.flatnonzero(baseline | window):
        power = first_factors[time] @ second_factors[time].T
        if window[time]:
            more_extreme(extreme_power, power, out=extreme_power)
        if baseline[time]:
            np.abs(power, out=power)
            baseline_sum += np.sqrt(power, out=power)
    return np.asarray(np.sqrt(np.abs(extreme_power)) - baseline_sum / baseline.sum())


@functools.lru_cache(maxsize=2)  # Most channels have the same numbers of trials.
def _draw_batches(sums: int, trials: int, draws: int, seed: int) -> list[Ints]:
    """Return which of the sums each draw takes, in batches of draws × trials."""
    rng = np.random.default_rng(seed)
    batches: list[Ints] = []
    for start in range(0, draws, _DRAWS_AT_A_TIME):
        batch_size = min(_DRAWS_AT_A_TIME, draws - start)
        batches.append(rng.integers(sums, size=(batch_size, trials), dtype=np.int32))
    return batches


def _checked_mask(values: ArrayLike, shape: tuple[int, ...]) -> Bools:
    mask = np.asarray(values)
    if mask.shape != shape or not np.isin(mask, (0, 1)).all() or not mask.any():
        raise BadArgument("baseline and window are masks, with True or False for each time and at least one True")
    return mask.astype(bool)


def five_step_bootstrap(
    first: ArrayLike,
    second: ArrayLike,
    both: ArrayLike,
    baseline: ArrayLike,
    window: ArrayLike,
    largest: bool = True,
    draws: int = 10_000,
    seed: int = 0,
) -> Bootstrap:
    """Test the pair's extreme amplitude against a bootstrap of all sums of its parts (Senkowski et al., 2007).

    The sums hold noise twice and the pair once, which biases this test.

    Parameters
    ----------
    first, second, both : complex array
        Trials × times at one frequency: the two single conditions, and their combination.
    baseline, window : array of bool
        Masks over the times.
    largest : bool
        Whether the extreme is the maximum, or else the minimum.
    draws : int
        How many random draws p is found from.
    seed : int
        Of the draws.

    Returns
    -------
    Bootstrap
        With the percentile.
    """
    check_draws(draws)
    av = np.asarray(both)
    in_baseline = _checked_mask(baseline, av.shape[1:])
    in_window = _checked_mask(window, av.shape[1:])
    sums = pair_extremes(np.asarray(first), np.asarray(second), in_baseline, in_window, largest).ravel()
    observed = extremes(av, in_baseline, in_window, largest)

    batches = _draw_batches(len(sums), len(observed), draws, seed)
    samples = np.concatenate([sums.take(batch).mean(axis=1) for batch in batches])
    percentile = 100 * float(np.mean(samples < observed.mean()))
    return Bootstrap(percentile=percentile, observed=observed, samples=samples)


def signal_to_noise(z: Complexes, window: Bools, before: Bools) -> float:
    """Return (S + N)/N: the trials' mean peak amplitude in the window, over that in its mirror image `before` onset."""
    amplitude = np.abs(z)
    signal_and_noise = amplitude[:, window].max(axis=1).mean()
    noise = amplitude[:, before].max(axis=1).mean()
    return float(signal_and_noise / max(noise, 1e-30))


def pink_noise(rng: np.random.Generator, trials: int, n_times: int) -> Floats:
    """Return trials × times of noise whose power falls as 1/f."""
    spectrum = np.fft.rfft(rng.standard_normal((trials, n_times)))
    spectrum[:, 0] = 0
    frequencies = np.maximum(np.arange(spectrum.shape[1]), 1)
    return np.fft.irfft(spectrum / np.sqrt(frequencies), n_times)


def noise_gain(z: Complexes, noise: Complexes, window: Bools, before: Bools) -> float:
    """Return the multiple of `noise` that cuts the excess of (S + N)/N over 1 to a quarter, as the paper simulates."""
    target = 1 + (signal_to_noise(z, window, before) - 1) / 4
    gains = np.geomspace(0.1, 100, 60) * np.abs(z[:, before]).mean() / np.abs(noise).mean()
    for gain in gains:
        if signal_to_noise(z + gain * noise, window, before) <= target:
            return float(gain)
    return float(gains[-1])
