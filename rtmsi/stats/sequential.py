"""The decision rule shared by every sequential verdict."""

import math

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints

ALPHA = 0.05


def log_mean(log_values: Floats, axis: int | None = None) -> Floats:
    """The log of the mean of e-values, which is again an e-value."""
    top = np.max(log_values, axis=axis, keepdims=True)
    return np.asarray(np.log(np.mean(np.exp(log_values - top), axis=axis)) + np.squeeze(top, axis=axis))


class EProcess:
    """Evidence that may be read after every trial.

    With no effect it reaches 1/α with probability at most α, however long it is watched (Ville's
    inequality). The verdict stands from then on, even if the evidence falls again.
    """

    def __init__(self, alpha: float = ALPHA) -> None:
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1; found {alpha}")
        self._threshold = -math.log(alpha)
        self.n = 0
        self.log_evidence: Floats = np.zeros(())
        self.decided_at: Ints = np.zeros((), dtype=int)  # the count at the verdict, or 0

    @property
    def decided(self) -> Bools:
        return self.decided_at > 0

    def _observe(self, log_evidence: Floats) -> None:
        self.n += 1
        self.log_evidence = log_evidence
        self.decided_at = np.where(~self.decided & (log_evidence >= self._threshold), self.n, self.decided_at)


class PooledEvidence(EProcess):
    """One verdict from many e-processes, such as channels and harmonics, with no further correction."""

    def add(self, log_evidence: Floats) -> None:
        self._observe(log_mean(log_evidence))
