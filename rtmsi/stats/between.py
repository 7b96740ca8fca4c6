"""A linear model over people that does not pool their variances, since patients and children are more variable."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Floats, Ints
from rtmsi.stats.linear import Cell, LinearTest, weighted_sum

_PERMUTATIONS = 9999
_VALUES_AT_A_TIME = 2_000_000  # of the permuted data, which bounds their memory


class PeopleModel(NamedTuple):
    """A design, and the one contrast of its coefficients that is asked about."""

    design: Floats  # people × coefficients
    contrast: Floats  # of the coefficients
    groups: Ints  # of each person, from 0. Each group has a variance of its own

    @property
    def weights(self) -> Floats:
        """Each person's weight in the contrast's least-squares estimate."""
        return np.asarray(self.contrast @ np.linalg.pinv(self.design))


def contrast_test(values: Floats, model: PeopleModel) -> LinearTest:
    """Test the model's contrast of one value for each person.

    The standard error is HC2 (MacKinnon & White, 1985), with Satterthwaite's degrees of freedom. With two groups and
    no covariate, that is exactly Welch's t-test, and with one group Student's.
    """
    inverse = np.linalg.pinv(model.design)  # coefficients × people
    weights = model.contrast @ inverse
    residuals = values - model.design @ (inverse @ values)
    free_share = np.maximum(1 - np.einsum("ij,ji->i", model.design, inverse), 1e-12)  # 1 less each person's leverage
    variance = float(weights**2 @ (residuals**2 / free_share))

    # Satterthwaite: df = (Σ v)² / Σ (v² / (1 − leverage)), where v is a person's expected part of the variance.
    group_variances = np.bincount(model.groups, residuals**2) / np.bincount(model.groups, free_share)
    expected_parts = weights**2 * group_variances[model.groups]
    df = expected_parts.sum() ** 2 / max(float((expected_parts**2 / free_share).sum()), 1e-300)
    # A few people of high leverage must not have more degrees of freedom than the model leaves.
    df = float(np.clip(df, 1, max(free_share.sum(), 1)))
    cell = Cell(float(weights @ values), variance, len(values), df=df, sd=math.sqrt(group_variances.mean()))
    return weighted_sum([(1.0, cell)])


def score_contributions(data: Floats, model: PeopleModel) -> Floats:
    """Return what each person adds to the contrast, from people × anything. Their mean is its estimate.

    With no effect their signs may be flipped, whatever the groups' variances (Hemerik et al., 2020). So a test of one
    sample against 0 then tests the contrast. A missing value stays NaN.
    """
    flat = data.reshape(len(data), -1)
    is_known = ~np.isnan(flat)
    known_mean = np.where(is_known, flat, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
    filled = np.where(is_known, flat, known_mean)

    # These are the residuals of the nearest model whose contrast is 0.
    weights = model.weights
    residuals = filled - model.design @ (np.linalg.pinv(model.design) @ filled)
    residuals += np.outer(weights, weights @ filled) / (weights @ weights)
    contributions = len(data) * weights[:, None] * residuals
    return np.asarray(np.where(is_known, contributions, np.nan).reshape(data.shape), dtype=np.float32)


class Correlation(NamedTuple):
    r: float
    interval: tuple[float, float]
    statistic: float  # r over its robust standard error
    p: float
    pearson_t: float
    pearson_p: float
    df: int


def _standardized_residuals(values: Floats, covariates: Floats) -> Floats:
    residuals = values - covariates @ np.linalg.lstsq(covariates, values, rcond=None)[0]
    return np.asarray(residuals / max(float(residuals.std()), 1e-300))


def _studentized(products: Floats) -> Floats:
    """Return the statistic of each row of the products of two standardized variables."""
    return np.asarray(products.sum(axis=-1) / np.sqrt(np.maximum((products**2).sum(axis=-1), 1e-300)))


def correlation_test(first: Floats, second: Floats, covariates: Floats) -> Correlation:
    """Test the correlation of two values of each person, with people × covariates held constant. One must be all 1.

    Pearson's t is too often significant if the same people are noisy in both values. The permutation test of the
    studentized r is not (DiCiccio & Romano, 2017).
    """
    x = _standardized_residuals(first, covariates)
    y = _standardized_residuals(second, covariates)
    n = len(x)
    r = float(np.clip(np.mean(x * y), -1 + 1e-12, 1 - 1e-12))
    statistic = float(_studentized(x * y))

    rng = np.random.default_rng(0)
    batch = max(_VALUES_AT_A_TIME // n, 1)
    as_extreme = 0
    for done in range(0, _PERMUTATIONS, batch):
        shuffled = rng.permuted(np.tile(y, (min(batch, _PERMUTATIONS - done), 1)), axis=1)
        as_extreme += int((np.abs(_studentized(x * shuffled)) >= abs(statistic) - 1e-12).sum())

    df = n - covariates.shape[1] - 1
    influence = x * y - r * (x**2 + y**2) / 2  # of each person on r
    robust_error = math.sqrt(float((influence**2).sum()) / (n * df)) / (1 - r**2)  # on Fisher's z scale
    reach = float(special.stdtrit(df, 0.975)) * max(robust_error, 1 / math.sqrt(df))
    pearson_t = r * math.sqrt(df / (1 - r**2))
    return Correlation(
        r=r,
        interval=(math.tanh(math.atanh(r) - reach), math.tanh(math.atanh(r) + reach)),
        statistic=statistic,
        p=(1 + as_extreme) / (1 + _PERMUTATIONS),
        pearson_t=pearson_t,
        pearson_p=float(2 * special.stdtr(df, -abs(pearson_t))),
        df=df,
    )
