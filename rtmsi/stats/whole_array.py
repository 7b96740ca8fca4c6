"""A phase-locked response on the array as a whole, whose channels share much of their noise.

`z` is channels × frequencies, and `neighbours` has one more axis, as in `steady_state`.
"""

import copy

import numpy as np
from numpy.typing import ArrayLike

from rtmsi import criteria
from rtmsi.arrays import Bools, Complexes, Floats
from rtmsi.criteria import ALPHA
from rtmsi.stats.sequential import EProcess, log_mean
from rtmsi.stats.steady_state import FRatio, PhaseEvidence, is_peak

# Each eigenvalue is raised by this share of their mean, and by more while trials are few for so many channels.
_LEAST_SHRINKAGE = 0.02
_CHANNELS_PER_TRIAL = 60
_RELEARN_AFTER = 1.1  # the filters are made anew when the trials have grown by this factor


class VirtualChannels:
    """Combinations of channels that cancel the noise that they share, learnt from the neighbour bins.

    S is the sum over trials of Re(N Nᴴ) / mean |N|², where N is channels × neighbours. Scaled to a correlation matrix,
    so that units do not matter, it gives the filters S^−½ and S^−1. Neither depends on a trial's common phase, so with
    no response the phase of each virtual channel is uniform too.

    Attributes
    ----------
    n : int
        The trials so far.
    """

    def __init__(self) -> None:
        self.n = 0
        self._covariance: Floats = np.zeros(())  # frequencies × channels × channels
        self._filters: Floats = np.zeros(())  # frequencies × 2 × channels × channels
        self._learnt_at = 0
        self._live: Bools = np.zeros((), dtype=bool)

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> tuple[Complexes, Complexes]:
        """Learn from one trial, and filter it.

        Parameters
        ----------
        z : complex array
            One trial's coefficients: channels × frequencies.
        neighbours : complex array
            Channels × frequencies × the bins beside each, with NaN for one that is skipped.

        Returns
        -------
        tuple of two complex arrays
            `z` and `neighbours`, each with a first axis of three more: real, S^−½ and S^−1.
        """
        both = np.concatenate([np.asarray(z, dtype=complex)[..., None], np.asarray(neighbours)], axis=-1)
        # Real and imaginary parts side by side, by frequency: a real filter treats them alike.
        parts = np.ascontiguousarray(np.nan_to_num(both).transpose(1, 0, 2)).view(float)
        noise = parts[..., 2:]
        power = np.maximum((noise**2).mean(axis=(1, 2), keepdims=True), 1e-300)
        self._covariance = self._covariance + noise @ noise.transpose(0, 2, 1) / power
        self.n += 1
        live = np.asarray(noise.any(axis=(0, 2)))
        if self.n >= _RELEARN_AFTER * self._learnt_at or not np.array_equal(live, self._live):
            self._learn(live)
        virtual = (self._filters @ parts[:, None]).view(complex).transpose(1, 2, 0, 3)
        every = np.concatenate([both[None], np.where(np.isnan(both), np.nan, virtual)])
        return every[..., 0], every[..., 1:]

    def _learn(self, live: Bools) -> None:
        """A channel that sits this trial out has no part in the filters."""
        self._learnt_at = self.n
        self._live = live
        self._filters = np.zeros((len(self._covariance), 2, len(live), len(live)))
        among_live = np.ix_(live, live)
        for filters, covariance in zip(self._filters, self._covariance, strict=True):
            size = np.sqrt(np.diag(covariance)[live])
            if not len(size) or not size.all():
                continue
            values, vectors = np.linalg.eigh(covariance[among_live] / np.outer(size, size))
            values = values + _LEAST_SHRINKAGE + len(size) / (_CHANNELS_PER_TRIAL * self.n)
            for one_filter, exponent in zip(filters, (-0.5, -1.0), strict=True):
                matrix = (vectors * (values / values.mean()) ** exponent) @ vectors.T
                one_filter[among_live] = matrix * size.mean() / size


def noise_covariance(virtual: VirtualChannels) -> Floats:
    """Frequencies × channels × channels, up to a factor."""
    return virtual._covariance


def whitening_filters(virtual: VirtualChannels) -> Floats:
    """Frequencies × virtual channels × channels: S^−½ as it was last learnt."""
    return virtual._filters[:, 0]


def on_one_channel(mean: Complexes, neighbour_means: Complexes, whitening: Floats) -> int | None:
    """The channel that explains nearly all of a clear response by itself, if one does."""
    both = whitening @ np.nan_to_num(
        np.column_stack([mean, neighbour_means[:, ~np.isnan(neighbour_means).all(axis=0)]])
    )
    alone = np.abs(whitening.T @ both) ** 2 / np.maximum((whitening**2).sum(axis=0), 1e-300)[:, None]
    best = int(alone[:, 0].argmax())
    noise = (np.abs(both[:, 1:]) ** 2).sum(axis=0).mean()
    if alone[best, 0] < criteria.PICKUP_F * max(alone[best, 1:].mean(), noise / len(mean)):
        return None
    return best if alone[best, 0] > criteria.PICKUP_SHARE * ((np.abs(both[:, 0]) ** 2).sum() - noise) else None


class ArrayEvidence(EProcess):
    """The sequential verdict on one response, over real and virtual channels and over the frequencies given.

    It is the mean of `PhaseEvidence` over all of those, and counts only while the one with the most is a peak.
    Conditions can share one `VirtualChannels`: pass what its `add` gives to `add_filtered`.

    Parameters
    ----------
    alpha : float
        The chance of a false verdict, however long one watches.

    Attributes
    ----------
    n : int
        The trials so far.
    log_evidence : array
        The natural log of the e-value.
    p : array
        1 over the largest evidence so far, which is a p-value whenever one stops.
    decided : array of bool
        Whether the evidence has ever reached 1/α.
    decided_at : array of int
        The count at the verdict, or 0.
    detected : bool
        The verdict.
    pattern : array
        Channels × frequencies: where the response lies, in standard errors.
    """

    def __init__(self, alpha: float = ALPHA) -> None:
        super().__init__(alpha)
        self._virtual = VirtualChannels()
        self._each = PhaseEvidence()
        self._means = FRatio()

    def add(self, z: ArrayLike, neighbours: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            One trial's coefficients: channels × frequencies.
        neighbours : complex array
            Channels × frequencies × the bins beside each, with NaN for one that is skipped.
        """
        self.add_filtered(*self._virtual.add(z, neighbours))

    def add_filtered(self, z: Complexes, neighbours: Complexes, allowed: ArrayLike = True) -> None:
        """Take in one trial that has been filtered already.

        Parameters
        ----------
        z, neighbours : complex arrays
            As `VirtualChannels.add` gives them.
        allowed : bool or array of bool
            A frequency for which it is false cannot give the verdict at this look.
        """
        self._each, self._means = copy.copy(self._each), copy.copy(self._means)  # so that a copy of this stays as it is
        self._each.add(z, neighbours)
        self._means.add(z, neighbours)
        evidence = self._each.log_evidence
        peaks = is_peak(self._means, evidence, channel_axis=1) & np.asarray(allowed)
        self._observe(log_mean(evidence), bool(peaks.flat[np.argmax(evidence)]))

    @property
    def detected(self) -> bool:
        return bool(self.decided)

    @property
    def pattern(self) -> Floats:
        """Channels × frequencies: the mean of the S^−½ channels along its main phase, in standard errors.

        Each of those lies mostly on its own channel, so this can be drawn on the head.
        """
        if not self.n:
            return np.full((), np.nan)
        mean = np.nan_to_num(self._means.mean[1])
        noise = np.nan_to_num(self._means.noise[1])
        along = (mean * np.exp(-0.5j * np.angle((mean**2).sum(axis=0)))).real
        along *= np.where(along.sum(axis=0) < 0, -1, 1)
        return np.asarray(along / np.sqrt(np.maximum(noise.mean(axis=0), 1e-300) / 2))
