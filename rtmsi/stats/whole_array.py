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
_RELEARN_AFTER = 1.1  # The filters are made anew when the trials have grown by this factor.
_EXPONENTS = (-0.5, -1.0)  # of S, for the two sets of virtual channels


def _filters_from(covariance: Floats, trials: int) -> list[Floats]:
    """Return S^−½ and S^−1 for one frequency. Both are 0 unless every channel has some noise."""
    sds = np.sqrt(np.diag(covariance))
    if not len(sds) or not sds.all():
        return [np.zeros_like(covariance) for _ in _EXPONENTS]
    correlation = covariance / np.outer(sds, sds)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    shrunk = eigenvalues + _LEAST_SHRINKAGE + len(sds) / (_CHANNELS_PER_TRIAL * trials)
    relative = shrunk / shrunk.mean()

    filters = []
    for exponent in _EXPONENTS:
        matrix_power = (eigenvectors * relative**exponent) @ eigenvectors.T
        filters.append(matrix_power * sds.mean() / sds)
    return filters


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
        self._is_measured: Bools = np.zeros((), dtype=bool)  # the channels that the filters were made for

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
        # The last axis holds the frequency, and then its neighbours.
        recorded = np.concatenate([np.asarray(z, dtype=complex)[..., None], np.asarray(neighbours)], axis=-1)
        by_frequency = np.ascontiguousarray(np.nan_to_num(recorded).transpose(1, 0, 2))
        parts = by_frequency.view(float)  # A real filter treats the real and imaginary parts alike.

        noise = parts[..., 2:]
        noise_power = np.maximum((noise**2).mean(axis=(1, 2), keepdims=True), 1e-300)
        self._covariance = self._covariance + noise @ noise.transpose(0, 2, 1) / noise_power
        self.n += 1
        is_measured = np.asarray(noise.any(axis=(0, 2)))
        is_outdated = self.n >= _RELEARN_AFTER * self._learnt_at
        if is_outdated or not np.array_equal(is_measured, self._is_measured):
            self._learn(is_measured)

        filtered = (self._filters @ parts[:, None]).view(complex)
        virtual = filtered.transpose(1, 2, 0, 3)  # filters × channels × frequencies × bins
        virtual = np.where(np.isnan(recorded), np.nan, virtual)
        all_channels = np.concatenate([recorded[None], virtual])
        return all_channels[..., 0], all_channels[..., 1:]

    def _learn(self, is_measured: Bools) -> None:
        """Make the filters anew. A channel that is excluded from this trial has no part in them."""
        self._learnt_at = self.n
        self._is_measured = is_measured
        channels = len(is_measured)
        self._filters = np.zeros((len(self._covariance), len(_EXPONENTS), channels, channels))
        measured = np.ix_(is_measured, is_measured)
        for frequency, covariance in enumerate(self._covariance):
            for index, matrix in enumerate(_filters_from(covariance[measured], self.n)):
                self._filters[frequency, index][measured] = matrix


def noise_covariance(virtual: VirtualChannels) -> Floats:
    """Return the covariance of the noise up to a factor, as frequencies × channels × channels."""
    return virtual._covariance


def whitening_filters(virtual: VirtualChannels) -> Floats:
    """Return S^−½ as it was last learnt, as frequencies × virtual channels × channels."""
    return virtual._filters[:, 0]


def pickup_channel(mean: Complexes, neighbour_means: Complexes, whitening: Floats) -> int | None:
    """Return the channel that explains nearly all of a clear response by itself, as pickup would, or None.

    `mean` has a value for each channel, and `neighbour_means` is channels × neighbours.
    """
    is_skipped = np.isnan(neighbour_means).all(axis=0)
    bins = np.column_stack([mean, neighbour_means[:, ~is_skipped]])  # the frequency, and then its neighbours
    whitened = whitening @ np.nan_to_num(bins)
    total_power = (np.abs(whitened[:, 0]) ** 2).sum()
    noise_power = (np.abs(whitened[:, 1:]) ** 2).sum(axis=0).mean()

    # Each column of the whitening is the map of a signal on one channel alone. This is the power that each explains.
    squared_lengths = np.maximum((whitening**2).sum(axis=0), 1e-300)
    explained = np.abs(whitening.T @ whitened) ** 2 / squared_lengths[:, None]  # channels × bins
    channel = int(explained[:, 0].argmax())
    channel_power = explained[channel, 0]
    channel_noise = max(explained[channel, 1:].mean(), noise_power / len(mean))

    if channel_power < criteria.PICKUP_F * channel_noise:
        return None
    if channel_power > criteria.PICKUP_SHARE * (total_power - noise_power):
        return channel
    return None


class ArrayEvidence(EProcess):
    """An anytime-valid test for one response, over real and virtual channels and over the frequencies given.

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
        self._channel_evidence = PhaseEvidence()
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
        # The accumulators are replaced and not changed, so that a shallow copy of this object stays as it is.
        self._channel_evidence = copy.copy(self._channel_evidence)
        self._means = copy.copy(self._means)
        self._channel_evidence.add(z, neighbours)
        self._means.add(z, neighbours)

        log_evidence = self._channel_evidence.log_evidence
        may_decide = is_peak(self._means, log_evidence, channel_axis=1) & np.asarray(allowed)
        strongest = np.argmax(log_evidence)
        self._observe(log_mean(log_evidence), allowed=bool(may_decide.flat[strongest]))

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
        whitened_set = 1  # after the real channels
        mean = np.nan_to_num(self._means.mean[whitened_set])
        noise = np.nan_to_num(self._means.noise[whitened_set])
        # Squaring doubles each phase, so that channels of opposite polarity agree.
        doubled_phase = np.angle((mean**2).sum(axis=0))
        in_phase = (mean * np.exp(-0.5j * doubled_phase)).real
        in_phase *= np.where(in_phase.sum(axis=0) < 0, -1, 1)  # The sign is arbitrary, so the sum is made positive.
        error = np.sqrt(np.maximum(noise.mean(axis=0), 1e-300) / 2)
        return np.asarray(in_phase / error)
