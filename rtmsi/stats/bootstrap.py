"""The five-step bootstrap of Senkowski et al. (2007), on one frequency's coefficients: trials × times."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.errors import BadArgument
from rtmsi.stats.resampling import check_draws

SNR_FLOOR = 1.15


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
    """Each trial's extreme amplitude in the window, less its mean in the baseline."""
    size = np.abs(z)
    return np.asarray((np.max if largest else np.min)(size[:, window], axis=1) - size[:, baseline].mean(axis=1))


def pair_extremes(first: Complexes, second: Complexes, baseline: Bools, window: Bools, largest: bool = True) -> Floats:
    """The same for every sum of a first and a second trial.

    The transform is linear, so coefficients are summed in place of epochs. And |a + v|² = |a|² + 2a·v + |v|², which
    is one small matrix product for all pairs.
    """

    def parts(z: Complexes, order: list[int], factor: float) -> NDArray[Any]:
        columns = [factor * z.real, factor * z.imag, np.abs(z) ** 2, np.ones(z.shape)]
        return np.ascontiguousarray(np.transpose([columns[k] for k in order], (2, 1, 0)), np.float32)

    left = parts(first, [0, 1, 2, 3], 2)
    right = parts(second, [0, 1, 3, 2], 1)
    rest = np.zeros((len(first), len(second)), np.float32)
    extreme = np.full(rest.shape, -np.inf if largest else np.inf, np.float32)
    for k in np.flatnonzero(baseline | window):
        squared = left[k] @ right[k].T
        if window[k]:
            (np.maximum if largest else np.minimum)(extreme, squared, out=extreme)
        if baseline[k]:
            rest += np.sqrt(np.abs(squared, out=squared), out=squared)
    return np.asarray(np.sqrt(np.abs(extreme)) - rest / baseline.sum())


@functools.lru_cache(maxsize=2)  # most channels have the same trials
def _draws(sums: int, trials: int, draws: int, seed: int) -> list[Ints]:
    """In batches that are small enough to stay in the processor's cache."""
    rng = np.random.default_rng(seed)
    return [rng.integers(sums, size=(n, trials), dtype=np.int32) for n in np.diff([*range(0, draws, 200), draws])]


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
    """The pair's extreme amplitude against a bootstrap of all sums of its parts (Senkowski et al., 2007).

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
    for mask in map(np.asarray, (baseline, window)):
        if mask.shape != np.shape(both)[1:] or not np.isin(mask, (0, 1)).all() or not mask.any():
            raise BadArgument("baseline and window are masks, with True or False for each time and at least one True")
    masks = np.asarray(baseline, dtype=bool), np.asarray(window, dtype=bool), largest
    sums = pair_extremes(np.asarray(first), np.asarray(second), *masks).ravel()
    observed = extremes(np.asarray(both), *masks)
    samples = np.concatenate([sums.take(batch).mean(axis=1) for batch in _draws(len(sums), len(observed), draws, seed)])
    return Bootstrap(100 * float(np.mean(samples < observed.mean())), observed, samples)


def signal_to_noise(z: Complexes, window: Bools, before: Bools) -> float:
    """(S + N)/N: the largest amplitude in the window over that in its mirror image before the stimulus."""
    size = np.abs(z)
    return float(size[:, window].max(axis=1).mean() / max(size[:, before].max(axis=1).mean(), 1e-30))


def pink_noise(rng: np.random.Generator, trials: int, n_times: int) -> Floats:
    spectrum = np.fft.rfft(rng.standard_normal((trials, n_times)))
    spectrum[:, 0] = 0
    return np.fft.irfft(spectrum / np.sqrt(np.maximum(np.arange(spectrum.shape[1]), 1)), n_times)


def noise_gain(z: Complexes, noise: Complexes, window: Bools, before: Bools) -> float:
    """How much of this noise cuts the excess of (S + N)/N over 1 to a quarter, as in the paper's simulation."""
    target = 1 + (signal_to_noise(z, window, before) - 1) / 4
    gains = np.geomspace(0.1, 100, 60) * np.abs(z[:, before]).mean() / np.abs(noise).mean()
    return float(next((g for g in gains if signal_to_noise(z + g * noise, window, before) <= target), gains[-1]))
