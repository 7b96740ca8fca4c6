"""Noise that channels share: how to cancel it, and what it says of a channel that is missing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats

_LEAST_SHRINKAGE = 0.003


class Whitening(NamedTuple):
    """Channels × channels. `forward @ x` has noise of about 1 in every direction, and `back` undoes it."""

    forward: Floats
    back: Floats


def channel_covariance(trials: Floats) -> Floats:
    """Of trials × channels × samples, about 0."""
    rows = trials.transpose(1, 0, 2).reshape(trials.shape[1], -1)
    return np.asarray(rows @ rows.T / rows.shape[1], dtype=float)


def whitening(covariance: Floats, trials: int) -> Whitening:
    """The covariance is shrunk toward its diagonal, and more so while trials are few for so many channels."""
    size = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    values, vectors = np.linalg.eigh(covariance / np.outer(size, size))
    values = np.maximum(values, 0) + _LEAST_SHRINKAGE + 0.3 * (len(size) / trials) ** 2
    return Whitening((vectors * values**-0.5) @ vectors.T / size, size[:, None] * (vectors * values**0.5) @ vectors.T)


def fill_missing(parts: Sequence[Floats], measured: Bools, covariance: Floats) -> None:
    """Gives each channel that was not measured what the others predict of it, which adds nothing to a whitened test.

    Each part is trials × channels × samples, and is changed in place. `measured` is trials × channels.
    """
    forward = whitening(covariance, len(measured)).forward
    precision = forward.T @ forward
    for k in np.flatnonzero(~measured.all(axis=1)):
        known, missing = measured[k], ~measured[k]
        weights = np.linalg.solve(precision[np.ix_(missing, missing)], precision[np.ix_(missing, known)])
        for trials in parts:
            trials[k, missing] = -weights @ trials[k, known]
