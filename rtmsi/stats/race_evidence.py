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
    """An anytime-valid test of a race inequality, from the k-th trial of each of its conditions.

    `signs` is +1 for each distribution on the side that may not be the larger, and −1 for the others. Let each
    trial's x be sign × [RT ≤ t]. Under any race, Σ x has a mean of at most 0 for every t that is chosen beforehand, so
    1 + λ Σ x is an e-value. So is Π (1 + λx) for independent trials, and it allows a larger λ. t takes low quantiles
    of all earlier RTs. E is the product of the e-values over sets, averaged over t, over λ and over both forms.

    Parameters
    ----------
    signs : list of 1 and −1
        One for each condition.
    quantiles : list of float
        The shares, from 0 to under 1, at which the inequality is tested.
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

    _WARM_UP = 2  # sets that only provide the first quantiles
    _SUM_LAMBDAS = np.array([0.1, 0.2, 0.35])
    _PRODUCT_LAMBDAS = np.array([0.6, 0.9])

    def __init__(self, signs: Sequence[int], quantiles: Sequence[float] = QUANTILES, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        if not set(signs) <= {1, -1} or not all(0 <= q < 1 for q in quantiles):
            raise BadArgument(f"signs are 1 or -1, and quantiles from 0 to under 1; found {signs} and {quantiles}")
        self._signs = np.array(signs)
        self._quantiles = quantiles
        # 1 + λ Σ x must stay above 0, even when every negative term is −1.
        negative_terms = np.count_nonzero(self._signs < 0)
        self._sum_lambdas = self._SUM_LAMBDAS * 2 / max(negative_terms, 2)
        self._earlier_rts: list[float] = []  # in ascending order
        self._log_products = np.zeros((len(quantiles), len(self._SUM_LAMBDAS) + len(self._PRODUCT_LAMBDAS)))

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
            times = np.array([self._earlier_quantile(q) for q in self._quantiles])
            has_responded = np.array(rts) <= times[:, None]  # quantiles × conditions
            x = has_responded * self._signs
            log_sum_form = np.log1p(np.outer(x.sum(axis=1), self._sum_lambdas))
            log_product_form = np.log1p(x[..., None] * self._PRODUCT_LAMBDAS).sum(axis=1)
            self._log_products += np.hstack([log_sum_form, log_product_form])
        for rt in rts:
            bisect.insort(self._earlier_rts, rt)
        self._observe(log_mean(self._log_products))

    @property
    def violated(self) -> bool:
        return bool(self.decided)

    def _earlier_quantile(self, q: float) -> float:
        index, fraction = divmod(q * (len(self._earlier_rts) - 1), 1)
        low = self._earlier_rts[int(index)]
        high = self._earlier_rts[int(index) + 1]
        if not math.isfinite(high):
            return -math.inf  # The quantile lies among the misses. No RT is under −∞, so the evidence stays as it is.
        return low + fraction * (high - low)


class RaceEvidence(InequalityEvidence):
    """An anytime-valid test of Miller's bound. Call `add(first, second, redundant)` with one RT of each.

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
