"""The decision rule shared by every sequential verdict."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import ALPHA, POWER
from rtmsi.errors import BadArgument

_FEWEST_FOR_RATE = 4  # This many looks are needed to tell how quickly the evidence grows.
_LEAST_EVIDENCE = 2  # Noise often gives an e-value a little over 1, where a forecast would raise false hopes.
_FURTHEST_FORECAST = 5  # A forecast reaches at most this many times the trials so far.


def log_mean(log_values: Floats, axis: int | None = None) -> Floats:
    """Return the log of the mean of e-values, from their logs. That mean is again an e-value."""
    largest = np.max(log_values, axis=axis, keepdims=True)  # Taking it out first avoids an overflow.
    relative_mean = np.mean(np.exp(log_values - largest), axis=axis)
    return np.asarray(np.log(relative_mean) + np.squeeze(largest, axis=axis))


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise BadArgument(f"alpha must lie between 0 and 1; found {alpha}")


class EProcess:
    """Evidence that may be read after every trial.

    With no effect it reaches 1/α with probability at most α, however long it is watched (Ville's
    inequality). The verdict stands from then on, even if the evidence falls again.
    """

    def __init__(self, alpha: float = ALPHA) -> None:
        check_alpha(alpha)
        self._threshold = -math.log(alpha)
        self.n = 0
        self.log_evidence: Floats = np.zeros(())
        self.decided_at: Ints = np.zeros((), dtype=int)  # the count at the verdict, or 0
        self._log_largest: Floats = np.zeros(())

    @property
    def decided(self) -> Bools:
        return self.decided_at > 0

    @property
    def p(self) -> Floats:
        """1 over the largest evidence so far, which is a p-value whenever one stops."""
        return np.exp(-self._log_largest)

    def _observe(self, log_evidence: Floats, allowed: Bools | bool = True) -> None:
        self.n += 1
        self.log_evidence = log_evidence
        self._log_largest = np.where(allowed, np.maximum(self._log_largest, log_evidence), self._log_largest)
        is_newly_decided = ~self.decided & (self._log_largest >= self._threshold)
        self.decided_at = np.where(is_newly_decided, self.n, self.decided_at)


class GatedEvidence(EProcess):
    """Evidence that counts only at the looks that a further condition allows. That can only lower the error rate."""

    def add(self, log_evidence: Floats, allowed: Bools | bool = True) -> None:
        self._observe(log_evidence, allowed)


class PooledEvidence(EProcess):
    """One verdict from many e-processes, such as channels and harmonics, with no further correction."""

    def add(self, log_evidence: Floats, allowed: Bools | None = None) -> None:
        """Take a look. With `allowed`, it counts only if the e-process with the most evidence is allowed."""
        counts = True
        if allowed is not None:
            counts = bool(allowed.flat[np.argmax(log_evidence)])
        self._observe(log_mean(log_evidence), counts)


def errors_for_power(alpha: float) -> float:
    """Return how many standard errors an effect must be, for a two-sided test to find it with `POWER`."""
    return NormalDist().inv_cdf(1 - alpha / 2) + NormalDist().inv_cdf(POWER)


def trials_to_go(log_evidence: Sequence[float], alpha: float = ALPHA) -> int | None:
    """Return roughly how many more trials a verdict needs, if the evidence grows as in the later half of this history.

    Return None where it has hardly grown, or so slowly that the answer would be a guess.
    """
    n = len(log_evidence)
    if n < _FEWEST_FOR_RATE:
        return None
    latest = log_evidence[-1]
    shortfall = -math.log(alpha) - latest
    if shortfall <= 0 or latest < math.log(_LEAST_EVIDENCE):
        return None

    later_half = log_evidence[n // 2 - 1 :]
    growth_per_trial = float(np.polyfit(np.arange(len(later_half)), later_half, 1)[0])
    if growth_per_trial * _FURTHEST_FORECAST * n <= shortfall:
        return None
    return math.ceil(shortfall / growth_per_trial)
