"""How large the difference from the sum is, at the node and time at which it is clearest.

An estimated potential has no physical unit, so the size is in SDs of one set's AV − (A + V) at that place.
"""

import numpy as np

from rtmsi.analyses.verdict import Effect
from rtmsi.arrays import Floats
from rtmsi.stats.erp_size import held_out_interval
from rtmsi.stats.linear import one_sample_t

METHOD = (
    "The size is the difference at the clearest node and time, in SDs of its single trials. It is cross-validated: "
    "each tenth of the trials is measured where the others are clearest (Esterman et al., 2010)."
)
_FOLDS = 10
_WHY_TEST_DIFFERS = "the size is cross-validated, and its interval allows for the choice of the node and the time"


def _standardized_at_clearest(training: Floats, measured: Floats, inverse: Floats) -> Floats:
    """Return the `measured` sets where the `training` sets have their largest |t|, with the sign that these have there.

    Both are sets × channels × times, and `inverse` is nodes × channels.
    """
    means = inverse @ training.mean(axis=0)  # nodes × times
    sds = np.empty_like(means)
    for sample in range(training.shape[2]):
        covariance = np.cov(training[..., sample], rowvar=False).astype(np.float32)
        variances = ((inverse @ covariance) * inverse).sum(axis=1)
        sds[:, sample] = np.sqrt(np.maximum(variances, 1e-30))
    node, sample = np.unravel_index(np.abs(means / sds).argmax(), means.shape)
    return np.asarray(measured[..., sample] @ inverse[node] * np.sign(means[node, sample]) / sds[node, sample])


def size_against_sum(differences: Floats, inverse: Floats, sign: float) -> Effect:
    """Return the cross-validated size of sets × channels × times. `sign` is that of the test's largest t."""
    inverse = inverse.astype(np.float32)
    held_out = np.empty(len(differences))
    fold_of_set = np.arange(len(differences)) % _FOLDS
    for fold in np.unique(fold_of_set):
        in_fold = fold_of_set == fold
        held_out[in_fold] = _standardized_at_clearest(differences[~in_fold], differences[in_fold], inverse)
    plain = _standardized_at_clearest(differences, differences, inverse)

    mean = one_sample_t((sign * held_out).tolist())
    interval = held_out_interval(mean, one_sample_t((sign * plain).tolist()))
    return Effect(mean.estimate, interval, unit="SD", why_test_differs=_WHY_TEST_DIFFERS)
