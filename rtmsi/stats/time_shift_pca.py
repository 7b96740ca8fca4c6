"""Time-shift PCA, which removes environmental noise from MEG (de Cheveigné & Simon, 2007)."""

import numpy as np

from rtmsi.arrays import Floats


class TimeShiftPca:
    """Removes what time-shifted reference sensors predict. The regression is fitted to all epochs so far."""

    def __init__(self, shifts: int) -> None:
        self._shifts = shifts  # samples, each way
        self._covariance: Floats = np.zeros(())  # regressors × regressors
        self._cross_covariance: Floats = np.zeros(())  # channels × regressors

    def _regressors(self, references: Floats, n_times: int) -> Floats:
        """Return (references · shifts) × samples: each reference at each shift, without its mean."""
        padded = np.pad(references.astype(float), ((0, 0), (self._shifts, self._shifts)), mode="edge")
        shifted = np.lib.stride_tricks.sliding_window_view(padded, n_times, axis=1).reshape(-1, n_times)
        return np.asarray(shifted - shifted.mean(axis=1, keepdims=True))

    def clean(self, data: Floats, references: Floats, learn: bool = True) -> Floats:
        """Return the cleaned channels × samples. This epoch is always in the fit, and with `learn` it stays there."""
        regressors = self._regressors(references, data.shape[1])
        # Each epoch is scaled to the same variance, so that one with an artefact cannot spoil the rest.
        total_variance = float(data.var(axis=1, dtype=float).sum())
        weight = 1 / max(total_variance, 1e-30)
        covariance = self._covariance + weight * regressors @ regressors.T
        cross_covariance = self._cross_covariance + weight * data @ regressors.T
        if learn:
            self._covariance = covariance
            self._cross_covariance = cross_covariance

        # The pseudo-inverse is the PCA: it drops the components that hold next to no variance.
        coefficients = cross_covariance @ np.linalg.pinv(covariance, rcond=1e-9, hermitian=True)
        prediction = coefficients @ regressors
        return np.asarray(data - prediction, dtype=data.dtype)
