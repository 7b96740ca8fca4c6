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
    """Return the log of the mean of exp(Σ scores), over every choice of k scores along the first axis."""
    # Taking out the largest score prevents overflow, and the floor keeps a product of k weights from underflowing.
    largest = scores.max(axis=0)
    weights = np.exp(np.maximum(scores - largest, -600 / k))

    # Row j sums the products of every choice of j among the weights so far.
    sums = np.zeros((k + 1, *largest.shape))
    sums[0] = 1
    for weight in weights:
        sums[1:] += weight * sums[:-1]
    mean = sums[k] / math.comb(len(scores), k)
    return np.asarray(np.log(mean) + k * largest)


class PowerEvidence(EProcess):
    """An anytime-valid test of whether power at a frequency stands out more in one condition than in its controls.

    It takes sets of consecutive trials. A trial's score is s = log(1 + r), where r is its power over that of its
    neighbours. If the conditions come in random order and there is no response, any k trials of a set are as likely
    to be the condition's own as the k that are. So exp(λ Σ s) over those, divided by its mean over every choice of k,
    is an e-value. E is the product over sets, averaged over λ, over channels and over the mean r of all channels.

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

    _LAMBDAS = np.array([0.5, 1.0, 2.0, 4.0])

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._log_products: Floats = np.zeros(())

    def add(self, own: Sequence[ArrayLike], controls: Sequence[ArrayLike]) -> None:
        """Take in one set of consecutive trials.

        Parameters
        ----------
        own : list
            The r of each of the condition's trials: a number, channels, or channels × harmonics. NaN marks a channel
            that is excluded from the trial.
        controls : list
            The power ratios of its controls' trials, in the shape of `own`'s.
        """
        if not len(own) or not len(controls):
            raise BadArgument("a set needs at least one trial of the condition, and one of a control")
        ratios = np.array([np.atleast_1d(trial) for trial in (*own, *controls)], dtype=float)  # trials × channels × …
        # A channel that any trial lacks gets equal scores, which leaves its evidence as it is.
        is_in_every_trial = np.isfinite(ratios).all(axis=0)
        ratios = np.where(is_in_every_trial, ratios, 0)
        mean_over_channels = ratios.sum(axis=1, keepdims=True) / np.maximum(is_in_every_trial.sum(axis=0), 1)
        ratios = np.concatenate([ratios, mean_over_channels], axis=1)

        k = len(own)
        scores = np.log1p(ratios)[..., None] * self._LAMBDAS
        self._log_products = self._log_products + scores[:k].sum(axis=0) - _log_mean_over_choices(scores, k)
        self._observe(log_mean(self._log_products))

    @property
    def present(self) -> bool:
        return bool(self.decided)
