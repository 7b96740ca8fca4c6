"""One term of a factorial ANOVA over people, with factors between people, within them, or both."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from rtmsi.arrays import Floats


class FTest(NamedTuple):
    f: float
    df: tuple[float, float]
    p: float


class AnovaTerm(NamedTuple):
    classical: FTest  # Type III, with the groups' covariances pooled and the Greenhouse–Geisser correction
    unpooled: FTest  # each group keeps its own covariance. With one group it is the classical test
    partial_eta_squared: float


def term_contrasts(level_counts: Sequence[int], is_in_term: Sequence[bool]) -> Floats:
    """Return orthonormal contrasts × cells for a term of these crossed factors. The last factor varies fastest.

    A factor that is not in the term is averaged over, with equal weights.
    """
    contrasts: Floats = np.ones((1, 1))
    for count, is_in in zip(level_counts, is_in_term, strict=True):
        of_factor = linalg.helmert(count) if is_in else np.full((1, count), count**-0.5)
        contrasts = np.kron(contrasts, of_factor)
    return contrasts


def _f_test(f: float, df: tuple[float, float]) -> FTest:
    return FTest(f, df, float(special.fdtrc(*df, f)))


def _unpooled_test(means: Floats, covariances: Floats, sizes: Floats, between: Floats) -> FTest:
    """Return the ANOVA-type statistic with Box's approximation (Brunner et al., 1997).

    For two groups and one score it is the square of Welch's t.
    """
    projection = between.T @ between  # groups × groups
    of_means = covariances / sizes[:, None, None]
    own_weights = np.diag(projection)
    expected = float(own_weights @ np.trace(of_means, axis1=1, axis2=2))
    overlaps = np.einsum("gab,hba->gh", of_means, of_means)  # the trace of each product of two covariances
    numerator_df = expected**2 / max(float((projection**2 * overlaps).sum()), 1e-300)
    denominator_df = expected**2 / max(float((own_weights**2 * np.diag(overlaps) / (sizes - 1)).sum()), 1e-300)
    f = float(((between @ means) ** 2).sum()) / max(expected, 1e-300)
    return _f_test(f, (numerator_df, denominator_df))


def anova_term(groups: Sequence[Floats], between: Floats, within: Floats) -> AnovaTerm:
    """Test one term. Each group is people × cells, and `between` and `within` are from `term_contrasts`."""
    scores = [group @ within.T for group in groups]  # people × contrasts
    sizes = np.array([len(group) for group in groups], dtype=float)
    means = np.array([group.mean(axis=0) for group in scores])
    covariances = np.array([np.atleast_2d(np.cov(group, rowvar=False)) for group in scores])

    effects = between @ means
    effect_squares = float(np.trace(effects.T @ np.linalg.solve((between / sizes) @ between.T, effects)))
    error_products = np.tensordot(sizes - 1, covariances, 1)
    error_squares = max(float(np.trace(error_products)), 1e-300)

    effect_df = len(between) * len(within)
    error_df = (sizes.sum() - len(groups)) * len(within)
    epsilon = error_squares**2 / max(len(within) * float((error_products**2).sum()), 1e-300)
    f = (effect_squares / effect_df) / (error_squares / error_df)
    return AnovaTerm(
        classical=_f_test(f, (epsilon * effect_df, epsilon * error_df)),
        unpooled=_unpooled_test(means, covariances, sizes, between),
        partial_eta_squared=effect_squares / (effect_squares + error_squares),
    )
