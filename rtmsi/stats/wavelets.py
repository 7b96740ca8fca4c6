"""Morlet wavelets, and running maps of phase concentration and power (Mercier et al., 2013)."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Complexes, Floats, Ints
from rtmsi.errors import BadArgument

# Where a wavelet's spectrum is weaker than this share of its peak, it is left out.
_NEGLIGIBLE = 1e-5


def reach(frequency: float, cycles: float) -> float:
    """How much signal a wavelet needs on each side, in seconds: three standard deviations."""
    return 3 * cycles / (2 * math.pi * frequency)


class Morlet:
    """The transform of epochs of `n_times` samples, kept at every `decim`-th. It is MNE's, scale included.

    Each epoch is transformed once, in single precision. A wavelet multiplies only the band that it occupies, and
    a short inverse transform gives the result directly at the output rate.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    n_times : int
        The samples of an epoch.
    frequencies : array
        In Hz, below half of the sampling rate.
    cycles : float
        Of each wavelet. Its Gaussian has an SD of cycles / (2π × frequency) seconds.
    decim : int
        Every so many samples are kept.

    Attributes
    ----------
    frequencies : array
        In Hz.
    """

    def __init__(self, sfreq: float, n_times: int, frequencies: ArrayLike, cycles: float = 5.0, decim: int = 1) -> None:
        from scipy import fft

        self.frequencies = np.atleast_1d(np.asarray(frequencies, dtype=float))
        if not 0 < self.frequencies.min() <= self.frequencies.max() < sfreq / 2:
            raise BadArgument(f"frequencies must lie between 0 and {sfreq / 2:g} Hz")
        sigmas = cycles / (2 * np.pi * self.frequencies)
        self._n_times = n_times
        self._kept = math.ceil(n_times / decim)
        longest = math.ceil(5 * sigmas.max() * sfreq)
        self._short = fft.next_fast_len(math.ceil(max(n_times + longest, 2 * longest) / decim), real=True)
        self._long = self._short * decim
        self._bands: list[tuple[int, slice, slice, Floats]] = []
        for row, (frequency, sigma) in enumerate(zip(self.frequencies, sigmas, strict=True)):
            side = np.arange(0, 5 * sigma, 1 / sfreq)
            t = np.concatenate([-side[:0:-1], side])
            wavelet = (np.exp(2j * np.pi * frequency * t) - np.exp(-(cycles**2) / 2)) * np.exp(-(t**2) / (2 * sigma**2))
            centred = np.roll(np.pad(wavelet, (0, self._long - len(t))), 1 - len(side))
            gain = fft.fft(centred).real * np.sqrt(2) / np.linalg.norm(wavelet) / decim
            bins = np.flatnonzero(np.abs(gain) > _NEGLIGIBLE * np.abs(gain).max())
            # Keeping every decim-th sample folds the spectrum onto the short one.
            for run in np.split(bins, np.flatnonzero((np.diff(bins) > 1) | (bins[1:] % self._short == 0)) + 1):
                source = slice(run[0], run[-1] + 1)
                at = run[0] % self._short
                self._bands.append((row, source, slice(at, at + len(run)), gain[source].astype(np.complex64)))
        self._one_sided = max(source.stop for _, source, _, _ in self._bands) <= self._long // 2 + 1

    def __call__(self, epochs: ArrayLike) -> Complexes:
        """Transform epochs.

        Parameters
        ----------
        epochs : array
            … × times, in any unit.

        Returns
        -------
        complex array
            … × frequencies × kept times.
        """
        from scipy import fft

        data = np.asarray(epochs, dtype=np.float32)
        if data.shape[-1] != self._n_times:
            raise BadArgument(f"epochs must have {self._n_times} samples on their last axis; found {data.shape[-1]}")
        rows = data.reshape(-1, self._n_times)
        spectrum = fft.rfft(rows, self._long) if self._one_sided else fft.fft(rows, self._long)
        folded = np.zeros((len(rows), len(self.frequencies), self._short), dtype=np.complex64)
        for row, source, target, gain in self._bands:
            folded[:, row, target] += spectrum[:, source] * gain
        result = fft.ifft(folded, overwrite_x=True)[..., : self._kept]
        return np.asarray(result).reshape(*data.shape[:-1], len(self.frequencies), self._kept)


def unit(z: Complexes) -> Complexes:
    """z/|z|, and 0 where there is no phase."""
    return np.asarray(z * (1 / np.maximum(np.abs(z), 1e-30)))


class TimeFrequency:
    """Running phase concentration and power. A channel whose coefficients are all 0 sits a trial out.

    Attributes
    ----------
    n : int
        The trials so far.
    phase_concentration : array
        |mean of z/|z||, from 0 to 1, in the shape of one trial's `z`.
    power : array
        The mean of |z|², in the unit of `z` squared.
    """

    def __init__(self) -> None:
        self.n = 0
        self._counts: Ints = np.zeros((), dtype=int)
        self._phases: Complexes = np.zeros((), dtype=np.complex64)
        self._power: Floats = np.zeros((), dtype=np.float32)

    def add(self, z: ArrayLike) -> None:
        """Take in one trial.

        Parameters
        ----------
        z : complex array
            … × frequencies × times, as `Morlet` gives it.
        """
        self.add_several(np.asarray(z)[None])

    def add_several(self, z: ArrayLike) -> None:
        """Take in several trials, which is quicker than one by one where each is small.

        Parameters
        ----------
        z : complex array
            Trials × … × frequencies × times.
        """
        z = np.asarray(z)
        size = np.abs(z)
        self.n += len(z)
        self._counts = self._counts + np.count_nonzero(size.max(axis=(-2, -1), keepdims=True), axis=0)
        self._power = self._power + np.einsum("k...,k...->...", size, size)
        phases = z * np.reciprocal(np.maximum(size, 1e-30, out=size), out=size)
        self._phases = self._phases + (phases[0] if len(z) == 1 else phases.sum(axis=0))

    def channel(self, index: int) -> "TimeFrequency":
        """The sums of one channel alone.

        Parameters
        ----------
        index : int
            Its place on the first axis of `z`.

        Returns
        -------
        TimeFrequency
            With maps of frequencies × times.
        """
        part = copy.copy(self)
        part._counts = self._counts[index]
        part._phases = self._phases[index]
        part._power = self._power[index]
        return part

    @property
    def phase_concentration(self) -> Floats:
        return np.asarray(np.abs(self._phases) / np.maximum(self._counts, 1).astype(np.float32))

    @property
    def power(self) -> Floats:
        return np.asarray(self._power / np.maximum(self._counts, 1).astype(np.float32))
