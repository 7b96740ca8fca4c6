"""Morlet wavelets, and running maps of phase concentration and power (Mercier et al., 2013)."""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtmsi.arrays import Complexes, Floats, Ints
from rtmsi.errors import BadArgument

# Where a wavelet's spectrum is weaker than this share of its peak, it is left out.
_NEGLIGIBLE = 1e-5


def reach(frequency: float, cycles: float) -> float:
    """Return how much signal a wavelet needs on each side, in seconds: three standard deviations."""
    return 3 * cycles / (2 * math.pi * frequency)


def _wavelet_spectrum(frequency: float, cycles: float, sfreq: float, n_fft: int) -> Floats:
    """Return the spectrum of a Morlet wavelet that is centred on sample 0. It is real, and has MNE's scale."""
    from scipy import fft

    sigma = cycles / (2 * np.pi * frequency)
    right_half = np.arange(0, 5 * sigma, 1 / sfreq)
    t = np.concatenate([-right_half[:0:-1], right_half])
    oscillation = np.exp(2j * np.pi * frequency * t) - np.exp(-(cycles**2) / 2)  # The offset gives it a mean of 0.
    envelope = np.exp(-(t**2) / (2 * sigma**2))
    wavelet = oscillation * envelope

    padded = np.pad(wavelet, (0, n_fft - len(t)))
    centred = np.roll(padded, 1 - len(right_half))
    return np.asarray(fft.fft(centred).real * np.sqrt(2) / np.linalg.norm(wavelet))


class _Band(NamedTuple):
    """Adjacent bins of one wavelet's spectrum."""

    row: int  # the index of the wavelet's frequency
    source: slice  # the bins in the epoch's spectrum
    target: slice  # the bins in the spectrum of the decimated output
    gain: Complexes


def _bands(row: int, gain: Floats, n_folded: int) -> list[_Band]:
    """Return the bands in which this spectrum is not negligible.

    Decimation folds the spectrum onto `n_folded` bins, so a band also ends where it would wrap around those.
    """
    bins = np.flatnonzero(np.abs(gain) > _NEGLIGIBLE * np.abs(gain).max())
    follows_gap = np.diff(bins) > 1
    wraps = bins[1:] % n_folded == 0
    band_starts = np.flatnonzero(follows_gap | wraps) + 1

    bands = []
    for band_bins in np.split(bins, band_starts):
        source = slice(band_bins[0], band_bins[-1] + 1)
        folded_start = band_bins[0] % n_folded
        target = slice(folded_start, folded_start + len(band_bins))
        bands.append(_Band(row=row, source=source, target=target, gain=gain[source].astype(np.complex64)))
    return bands


class Morlet:
    """The wavelet transform of epochs, at every `decim`-th of their `n_times` samples. It is MNE's, scale included.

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
        self._n_times = n_times
        self._n_output = math.ceil(n_times / decim)

        # The transform must hold the longest wavelet, and keep it from wrapping around the epoch's ends.
        sigmas = cycles / (2 * np.pi * self.frequencies)
        half_wavelet = math.ceil(5 * sigmas.max() * sfreq)
        least_length = max(n_times + half_wavelet, 2 * half_wavelet)
        self._n_folded = fft.next_fast_len(math.ceil(least_length / decim), real=True)
        self._n_fft = self._n_folded * decim

        self._bands: list[_Band] = []
        for row, frequency in enumerate(self.frequencies):
            gain = _wavelet_spectrum(frequency, cycles, sfreq, self._n_fft) / decim
            self._bands += _bands(row, gain, self._n_folded)
        bins_needed = max(band.source.stop for band in self._bands)
        self._is_one_sided = bins_needed <= self._n_fft // 2 + 1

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
        transform = fft.rfft if self._is_one_sided else fft.fft
        spectrum = transform(rows, self._n_fft)
        folded = np.zeros((len(rows), len(self.frequencies), self._n_folded), dtype=np.complex64)
        for row, source, target, gain in self._bands:
            folded[:, row, target] += spectrum[:, source] * gain
        coefficients = fft.ifft(folded, overwrite_x=True)[..., : self._n_output]
        return np.asarray(coefficients).reshape(*data.shape[:-1], len(self.frequencies), self._n_output)


def unit(z: Complexes) -> Complexes:
    """Return the unit phasor z/|z|, and 0 where there is no phase."""
    return np.asarray(z * (1 / np.maximum(np.abs(z), 1e-30)))


class TimeFrequency:
    """Running phase concentration and power. A channel whose coefficients are all 0 is excluded from that trial.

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
        self._phase_sum: Complexes = np.zeros((), dtype=np.complex64)
        self._power_sum: Floats = np.zeros((), dtype=np.float32)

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
        amplitude = np.abs(z)
        channel_peaks = amplitude.max(axis=(-2, -1), keepdims=True)
        self.n += len(z)
        self._counts = self._counts + np.count_nonzero(channel_peaks, axis=0)
        self._power_sum = self._power_sum + np.einsum("k...,k...->...", amplitude, amplitude)

        # This is `unit`, with the amplitudes overwritten in place for speed.
        np.maximum(amplitude, 1e-30, out=amplitude)
        phases = z * np.reciprocal(amplitude, out=amplitude)
        new_phase_sum = phases[0] if len(z) == 1 else phases.sum(axis=0)  # A sum of one trial would only copy it.
        self._phase_sum = self._phase_sum + new_phase_sum

    def channel(self, index: int) -> "TimeFrequency":
        """Return the maps of one channel alone.

        Parameters
        ----------
        index : int
            Its place on the first axis of `z`.

        Returns
        -------
        TimeFrequency
            With maps of frequencies × times.
        """
        single = copy.copy(self)
        single._counts = self._counts[index]
        single._phase_sum = self._phase_sum[index]
        single._power_sum = self._power_sum[index]
        return single

    @property
    def phase_concentration(self) -> Floats:
        return np.asarray(np.abs(self._phase_sum) / np.maximum(self._counts, 1).astype(np.float32))

    @property
    def power(self) -> Floats:
        return np.asarray(self._power_sum / np.maximum(self._counts, 1).astype(np.float32))
