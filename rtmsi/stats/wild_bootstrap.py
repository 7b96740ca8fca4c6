"""A weighted sum of condition means, and what it would be by chance: the wild bootstrap under the null hypothesis.

A trial's residual is taken from the best means whose sum is 0. So the residuals hold the effect, and the observation
is one of the draws. A filter may then be learnt from them with no bias, since flipping their signs would not change it.
"""

from collections.abc import Sequence

import numpy as np

from rtmsi.arrays import Bools, Floats, Ints


def _sum_over_trials(weights: Floats, trials: Floats) -> Floats:
    """Return the weighted sum in the precision of the trials, which would otherwise be copied."""
    return np.tensordot(weights.astype(trials.dtype), trials, 1)


class WeightedSum:
    """The contrast Σ weight × condition mean, as a weighted least-squares model of the trials.

    `conditions` gives each trial's index into `weights`, and `precisions` weigh the trials within a condition. Each
    trial is scaled by the root of its precision, so that all have the same noise. `scale` is the contrast's standard
    error where that noise has an SD of 1.
    """

    def __init__(self, weights: Sequence[float], conditions: Ints, precisions: Floats | None = None) -> None:
        if precisions is None:
            precisions = np.ones(len(conditions))
        self._weights = np.asarray(weights)
        self._conditions = conditions
        self._root_precisions = np.sqrt(precisions)

        # The full model has a mean for each condition. Its orthonormal basis is conditions × trials.
        root_totals = np.sqrt(np.bincount(conditions, precisions))
        self._is_member = conditions == np.arange(len(weights))[:, None]
        self._full_model = self._is_member * self._root_precisions / root_totals[:, None]

        # The contrast is one direction in that model: a unit vector over the trials.
        coordinates = self._weights / root_totals
        self.scale = float(np.linalg.norm(coordinates))
        unit_coordinates = coordinates / self.scale
        self._contrast = unit_coordinates @ self._full_model

        # The null hypothesis projects that direction out, and leaves the means otherwise free.
        self._null_model = self._full_model - np.outer(unit_coordinates, self._contrast)

    def residuals(self, trials: Floats) -> Floats:
        """Return the residuals from the null model, each times the root of its precision. Both are trials × …."""
        scaled = trials.reshape(len(trials), -1) * self._root_precisions[:, None].astype(trials.dtype)
        null_model = self._null_model.astype(trials.dtype)
        scaled -= null_model.T @ (null_model @ scaled)
        return np.asarray(scaled.reshape(trials.shape))

    @property
    def effective_n(self) -> float:
        """How many trials of equal weight would give a t with as many degrees of freedom."""
        return float(1 / (self._contrast**4).sum())

    def coefficients(self, subsets: Bools) -> Floats:
        """Return subsets × trials. Times the trials themselves, each row gives the contrast in that subset."""
        precisions = subsets * self._root_precisions**2
        totals = precisions @ self._is_member.T  # subsets × conditions
        weight_per_precision = self._weights / totals
        return np.asarray(precisions * weight_per_precision[:, self._conditions], dtype=np.float32)

    def errors_of(self, coefficients: Floats) -> Floats:
        """Return the standard error for each row of `coefficients`, where a trial of precision 1 has an SD of 1."""
        return np.asarray(np.linalg.norm(coefficients / self._root_precisions, axis=1))

    def draws(self, flips: Floats) -> Floats:
        """Return draws × trials, from as many signs. Times the residuals, each row gives one draw of the contrast.

        A row that flips no sign gives the observed contrast over `scale`.
        """
        flipped = self._contrast * flips
        # The residuals lack what lies in the null model. That takes variance from a draw, but not the observation.
        variance_left = 1 - ((flipped @ self._null_model.T) ** 2).sum(axis=1, keepdims=True)
        return np.asarray(flipped / np.sqrt(np.maximum(variance_left, 1e-6)), dtype=np.float32)

    def null_sd(self, residuals: Floats) -> Floats:
        """Return the SD of the draws, which is the same whatever the signs."""
        variance = _sum_over_trials(self._contrast**2, residuals**2)
        return np.asarray(np.sqrt(variance))

    def value(self, residuals: Floats) -> Floats:
        """Return the observed contrast, which the residuals still hold."""
        return np.asarray(self.scale * _sum_over_trials(self._contrast, residuals))

    def full_model_residuals(self, residuals: Floats) -> Floats:
        """Return each trial less its condition's mean. Unlike the null model's residuals, these hold no effect."""
        effect = np.multiply.outer(self._contrast.astype(residuals.dtype), self.value(residuals) / self.scale)
        return np.asarray(residuals - effect)

    def error(self, residuals: Floats) -> Floats:
        """Return the standard error of the contrast. It allows unequal variances, by the HC2 estimator."""
        leverage = (self._full_model**2).sum(axis=0)
        weights = self._contrast**2 / np.maximum(1 - leverage, 1e-6)
        variance = _sum_over_trials(weights, self.full_model_residuals(residuals) ** 2)
        return np.asarray(self.scale * np.sqrt(variance))
