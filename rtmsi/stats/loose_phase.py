"""A steady-state response whose phase is not locked to the markers, found against control conditions."""

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Floats
from rtmsi.stats.sequential import ALPHA, EProcess, log_mean


class PowerEvidence(EProcess):
    """The sequential verdict that power at a frequency stands out more in one condition than in its controls.

    A trial's score is s = log(1 + r), where r is its power over that of its neighbours. With no response, a trial is
    exchangeable with control trials that are close to it in time, so exp(λ s) over the mean of the same in the whole
    set is a fair bet. E is the product over sets, averaged over λ, over channels and over the mean r of all channels.
    The conditions must come in random order.
    """

    _STAKES = np.array([0.5, 1.0, 2.0, 4.0])

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._log_wealth: Floats = np.zeros(())

    def add(self, own: ArrayLike, *controls: ArrayLike) -> None:
        """Each is one trial's r: a number, channels, or channels × harmonics. NaN marks a channel that sat it out."""
        if not controls:
            raise ValueError("give at least one control trial")
        ratios = np.array([np.atleast_1d(trial) for trial in (own, *controls)], dtype=float)
        in_all = np.isfinite(ratios).all(axis=0)
        ratios = np.where(in_all, ratios, 0)
        overall = ratios.sum(axis=1, keepdims=True) / np.maximum(in_all.sum(axis=0), 1)
        scores = np.log1p(np.concatenate([ratios, overall], axis=1))[..., None] * self._STAKES
        self._log_wealth = self._log_wealth + scores[0] - log_mean(scores, axis=0)
        self._observe(log_mean(self._log_wealth))

    @property
    def present(self) -> bool:
        return bool(self.decided)
