"""Is the response to two senses the sum of the responses to each? Arrays are trials × …, in the order recorded."""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.errors import BadArgument, choices
from rtmsi.stats.averaging import AdditiveMeasure, features
from rtmsi.stats.resampling import (
    MaxTest,
    sign_flip_test,
    signs,
    with_identity_flip,
)

_LENIENT_Z = 1.3  # `common_power_change` says why it is so low.
_POINTS_AT_A_TIME = 256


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
    flips = with_identity_flip(signs(draws, n, seed))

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


def _hotelling_t2(mean: Complexes, residuals: Complexes) -> Floats:
    """Return T² = mᵀ S⁻¹ m on the complex plane. S sums the residuals' outer products over the first axis."""
    xx = (residuals.real**2).sum(axis=0)
    yy = (residuals.imag**2).sum(axis=0)
    xy = (residuals.real * residuals.imag).sum(axis=0)
    determinant = np.maximum(xx * yy - xy**2, 1e-120)
    t2 = (mean.real**2 * yy + mean.imag**2 * xx - 2 * mean.real * mean.imag * xy) / determinant
    return np.asarray(np.maximum(t2, 0))


class HotellingTest(NamedTuple):
    """Each array has the shape of one trial."""

    difference: Complexes
    p: Floats
    f: Floats  # T² as an F, with 2 and `error_df` degrees of freedom
    error_df: Ints
    n: Ints  # the trials of all three conditions


def hotelling_additivity(first: ArrayLike, second: ArrayLike, both: ArrayLike) -> HotellingTest:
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
    p = np.asarray(special.fdtrc(2, n - 2, f))
    return HotellingTest(difference=difference, p=p, f=f, error_df=n - 2, n=np.sum(counts, axis=0))
