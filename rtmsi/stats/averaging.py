"""The measures that are averaged over trials, for the additive and baseline tests. Arrays are trials × …."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from rtmsi.arrays import Floats, Ints, in_batches
from rtmsi.stats.wavelets import unit

# "erp" takes waveforms, and the others take wavelet coefficients.
AdditiveMeasure = Literal["erp", "amplitude", "power", "phase_concentration"]
_CACHE_VALUES = 40_000  # About this many values fit the processor's cache.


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
