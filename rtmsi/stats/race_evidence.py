"""Anytime-valid tests of race-model inequalities. A miss is an infinite RT."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from rtmsi.criteria import ALPHA
from rtmsi.errors import BadArgument
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.sequential import EProcess, log_mean


class InequalityEvidence(EProcess):
    """The sequential verdict on a race inequality, from the k-th trial of each of its conditions.

    `signs` is +1 for each distribution on the side that may not be the larger, and −1 for the others. Let each
    trial's x be sign × [RT ≤ t]. Under any race, Σ x has a mean of at most 0 for every t that is chosen beforehand, so
    1 + λ Σ x is a fair bet. So is Π (1 + λx) for independent trials, and it allows larger stakes. t takes low quantiles
    of all earlier RTs, and E, the product of the bets over sets, is averaged over those and over both kinds of bet.

    Parameters
    ----------
    signs : list of 1 and −1
        One for each condition.
    quantiles : list of float
        The shares, from 0 to under 1, at which bets are placed.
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
    violated : bool
        The verdict.
    """

    _WARM_UP = 2
    _SUM_STAKES = np.array([0.1, 0.2, 0.35])
    _PRODUCT_STAKES = np.array([0.6, 0.9])

    def __init__(self, signs: Sequence[int], quantiles: Sequence[float] = QUANTILES, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        if not set(signs) <= {1, -1} or not all(0 <= q < 1 for q in quantiles):
            raise BadArgument(f"signs are 1 or -1, and quantiles from 0 to under 1; found {signs} and {quantiles}")
        self._signs = np.array(signs)
        self._quantiles = quantiles
        # No bet may lose everything, even when every term goes against it.
        self._sum_stakes = self._SUM_STAKES * 2 / max(-self._signs[self._signs < 0].sum(), 2)
        self._earlier: list[float] = []
        self._log_wealth = np.zeros((len(quantiles), len(self._SUM_STAKES) + len(self._PRODUCT_STAKES)))

    def add(self, *rts: float) -> None:
        """Take in the next trial of each condition.

        Parameters
        ----------
        rts : float
            One for each sign, in any one unit. A miss is infinite.
        """
        if len(rts) != len(self._signs):
            raise BadArgument(f"add takes one RT of each of the {len(self._signs)} conditions; found {len(rts)}")
        rts = tuple(math.inf if math.isnan(rt) else rt for rt in rts)
        if self.n >= self._WARM_UP:
            t = np.array([self._quantile(q) for q in self._quantiles])
            x = (np.array(rts) <= t[:, None]) * self._signs  # quantiles × conditions
            on_sum = np.log1p(np.outer(x.sum(axis=1), self._sum_stakes))
            on_product = np.log1p(x[..., None] * self._PRODUCT_STAKES).sum(axis=1)
            self._log_wealth += np.hstack([on_sum, on_product])
        for rt in rts:
            bisect.insort(self._earlier, rt)
        self._observe(log_mean(self._log_wealth))

    @property
    def violated(self) -> bool:
        return bool(self.decided)

    def _quantile(self, q: float) -> float:
        index, part = divmod(q * (len(self._earlier) - 1), 1)
        low = self._earlier[int(index)]
        high = self._earlier[int(index) + 1]
        # Among the misses there is no time to bet on.
        return low + part * (high - low) if math.isfinite(high) else -math.inf


class RaceEvidence(InequalityEvidence):
    """The sequential verdict on Miller's bound. Call `add(first, second, redundant)` with one RT of each.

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
    violated : bool
        The verdict.
    """

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__((-1, -1, 1), alpha=alpha)
