"""Noise that channels share: how to cancel it, and what it says of a channel that is missing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats

_LEAST_SHRINKAGE = 0.003  # It keeps the inverse finite where a common reference has taken a dimension away.


class Whitening(NamedTuple):
    """Two matrices of channels × channels. `forward @ x` has noise of about 1 in all directions. `back` undoes it."""

    forward: Floats
    back: Floats


def channel_covariance(trials: Floats) -> Floats:
    """Return channels × channels: the covariance of these trials × channels × samples, taking their mean to be 0."""
    rows = trials.transpose(1, 0, 2).reshape(trials.shape[1], -1)
    return np.asarray(rows @ rows.T / rows.shape[1], dtype=float)


def whitening(covariance: Floats, trials: int) -> Whitening:
    """Return the whitening of noise with this covariance, which was estimated from so many trials.

    The covariance is shrunk toward its diagonal, and more so while trials are few for so many channels.
    """
    sds = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    correlation = covariance / np.outer(sds, sds)
    values, vectors = np.linalg.eigh(correlation)
    channels_per_trial = len(sds) / trials
    values = np.maximum(values, 0) + _LEAST_SHRINKAGE + 0.3 * channels_per_trial**2
    forward = (vectors * values**-0.5) @ vectors.T / sds
    back = sds[:, None] * (vectors * values**0.5) @ vectors.T
    return Whitening(forward, back)


def fill_missing(parts: Sequence[Floats], measured: Bools, covariance: Floats) -> None:
    """Give each channel that was not measured what the others predict of it, which adds nothing to a whitened test.

    Each part is trials × channels × samples, and is changed in place. `measured` is trials × channels.
    """
    forward = whitening(covariance, len(measured)).forward
    precision = forward.T @ forward
    for trial in np.flatnonzero(~measured.all(axis=1)):
        known = measured[trial]
        missing = ~known
        # This is the conditional mean of a Gaussian, written with its precision matrix.
        weights = -np.linalg.solve(precision[np.ix_(missing, missing)], precision[np.ix_(missing, known)])
        for part in parts:
            part[trial, missing] = weights @ part[trial, known]
