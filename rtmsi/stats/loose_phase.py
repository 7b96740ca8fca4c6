"""A steady-state response whose phase is not locked to the markers, found against control conditions."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.criteria import ALPHA
from rtmsi.errors import BadArgument
from rtmsi.stats.sequential import EProcess, log_mean


def _log_mean_over_choices(scores: Floats, k: int) -> Floats:
    """Of exp(the sum of k of the scores), which lie along the first axis."""
    top = scores.max(axis=0)
    sums = np.zeros((k + 1, *top.shape))  # row j: over every choice of j among the scores so far
    sums[0] = 1
    for weight in np.exp(np.maximum(scores - top, -600 / k)):
        sums[1:] += weight * sums[:-1]
    return np.asarray(np.log(sums[k] / math.comb(len(scores), k)) + k * top)


class PowerEvidence(EProcess):
    """The sequential verdict that power at a frequency stands out more in one condition than in its controls.

    It takes sets of consecutive trials. A trial's score is s = log(1 + r), where r is its power over that of its
    neighbours. If the conditions come in random order and there is no response, any k trials of a set are as likely
    to be the condition's own as the k that are. So exp(λ Σ s) over those, divided by its mean over every choice of k,
    is a fair bet. E is the product over sets, averaged over λ, over channels and over the mean r of all channels.

    Parameters
    ----------
    alpha : float
        The chance of a false verdict, however long one watches.

    Attributes
    ----------
    n : int
        The sets so far.
    log_evidence : array
        The natural log of the e-value.
    p : array
        1 over the largest evidence so far, which is a p-value whenever one stops.
    decided : array of bool
        Whether the evidence has ever reached 1/α.
    decided_at : array of int
        The count at the verdict, or 0.
    present : bool
        The verdict.
    """

    _STAKES = np.array([0.5, 1.0, 2.0, 4.0])

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._log_wealth: Floats = np.zeros(())

    def add(self, own: Sequence[ArrayLike], controls: Sequence[ArrayLike]) -> None:
        """Take in one set of consecutive trials.

        Parameters
        ----------
        own : list
            The r of each of the condition's trials: a number, channels, or channels × harmonics. NaN marks a channel
            that sat out.
        controls : list
            The power ratios of its controls' trials, in the shape of `own`'s.
        """
        if not len(own) or not len(controls):
            raise BadArgument("a set needs at least one trial of the condition, and one of a control")
        ratios = np.array([np.atleast_1d(trial) for trial in (*own, *controls)], dtype=float)
        in_all = np.isfinite(ratios).all(axis=0)
        ratios = np.where(in_all, ratios, 0)
        overall = ratios.sum(axis=1, keepdims=True) / np.maximum(in_all.sum(axis=0), 1)
        scores = np.log1p(np.concatenate([ratios, overall], axis=1))[..., None] * self._STAKES
        self._log_wealth = self._log_wealth + scores[: len(own)].sum(axis=0) - _log_mean_over_choices(scores, len(own))
        self._observe(log_mean(self._log_wealth))

    @property
    def present(self) -> bool:
        return bool(self.decided)
