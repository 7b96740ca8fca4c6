"""Time-shift PCA, which removes environmental noise from MEG (de Cheveigné & Simon, 2007)."""

import numpy as np

from rtmsi.arrays import Floats


class TimeShiftPca:
    """Removes what time-shifted reference sensors predict (de Cheveigné & Simon, 2007).

    The regression is fitted to this epoch and all earlier ones.
    """

    def __init__(self, shifts: int) -> None:
        self._shifts = shifts  # samples, each way
        self._among: Floats = np.zeros(())
        self._across: Floats = np.zeros(())

    def clean(self, data: Floats, references: Floats, learn: bool = True) -> Floats:
        edges = np.pad(references.astype(float), ((0, 0), (self._shifts,) * 2), mode="edge")
        shifted = np.lib.stride_tricks.sliding_window_view(edges, data.shape[1], axis=1).reshape(-1, data.shape[1])
        shifted = shifted - shifted.mean(axis=1, keepdims=True)
        # Each epoch has an equal say, so that one with an artefact cannot spoil the rest.
        weight = 1 / max(float(data.var(axis=1, dtype=float).sum()), 1e-30)
        among = self._among + weight * shifted @ shifted.T
        across = self._across + weight * data @ shifted.T
        if learn:
            self._among = among
            self._across = across
        # The pseudo-inverse is the PCA: it drops the components that hold next to no variance.
        prediction = across @ np.linalg.pinv(among, rcond=1e-9, hermitian=True) @ shifted
        return np.asarray(data - prediction, dtype=data.dtype)
