"""Wavelet coefficients of the kept waveforms, for the analyses that work on them."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Complexes, Floats
from rtmsi.design.paradigm.analysis import AnalysisTables, TimeFrequencySettings
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.engine.trials.waveforms import Waveforms
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.wavelets import Morlet, reach

# The highest frequency, as a share of the sampling rate. A wavelet's band is wide, so it must stay well below half.
HIGHEST_SHARE = 0.4
_LARGEST_MATRIX = 5_000_000  # entries
_NEGLIGIBLE = 2e-5  # as a share of a wavelet's peak
_TILE_POINTS = 160  # in a tile of several frequencies
_TILE_TIMES = 24  # in a tile of one frequency

# From trials × samples to trials × frequencies × times.
_Transform = Callable[[Floats], Complexes]


def wavelet_problem(
    analysis: AnalysisTables, sfreq: float, spec: TimeFrequencySettings, *windows: tuple[float, float]
) -> Reason | None:
    """Return why these wavelets cannot be computed over these windows, if they cannot."""
    lowest, highest = spec.frequencies
    start, stop = widened(covering(*windows), reach(lowest, spec.cycles))
    if not analysis.has_room_for(start, stop):
        return Reason(Cause.SHORT_EPOCH, f"the {lowest:g} Hz wavelet needs an epoch from {start:.2f} to {stop:.2f} s")
    if highest > HIGHEST_SHARE * sfreq:
        return Reason(Cause.LOW_RATE, f"{highest:g} Hz needs a sampling rate over {highest / HIGHEST_SHARE:g} Hz")
    return None


def covering(*windows: tuple[float, float]) -> tuple[float, float]:
    """Return the shortest window that holds all of these."""
    return min(start for start, _ in windows), max(stop for _, stop in windows)


class _Tile(NamedTuple):
    """A block of coefficients that one matrix product gives. Real and imaginary parts alternate in its columns."""

    samples: slice  # that its wavelets reach
    matrix: Floats  # these samples × its columns
    columns: slice  # its place among those of all tiles


def _tiles(impulse_responses: Complexes) -> list[_Tile]:
    """Cut a transform's matrix, which is samples × frequencies × times, into tiles that leave out its zeros."""
    _, n_frequencies, n_times = impulse_responses.shape
    magnitudes = np.abs(impulse_responses)
    is_reached = magnitudes > _NEGLIGIBLE * magnitudes.max(axis=(0, 2), keepdims=True)

    # A tile is some frequencies at all times, or one frequency at some times. Either way its columns are adjacent.
    if n_times <= 2 * _TILE_TIMES:
        frequency_step = max(_TILE_POINTS // n_times, 1)
        time_step = n_times
    else:
        frequency_step = 1
        time_step = _TILE_TIMES

    tiles = []
    for frequency, time in itertools.product(range(0, n_frequencies, frequency_step), range(0, n_times, time_step)):
        block = np.s_[:, frequency : frequency + frequency_step, time : time + time_step]
        reached = np.flatnonzero(is_reached[block].any(axis=(1, 2)))
        samples = slice(reached[0], reached[-1] + 1) if len(reached) else slice(0, 1)
        responses = np.ascontiguousarray(impulse_responses[block][samples])
        matrix = responses.reshape(len(responses), -1).view(np.float32)
        first_column = 2 * (frequency * n_times + time)
        tiles.append(_Tile(samples, matrix, columns=slice(first_column, first_column + matrix.shape[1])))
    return tiles


def _as_matrix_products(transform: _Transform, n_samples: int, n_points: int) -> _Transform:
    """Return the same linear transform as matrix products, which are faster, unless its matrix would be too large."""
    if n_samples * n_points > _LARGEST_MATRIX:
        return transform
    impulse_responses = transform(np.eye(n_samples, dtype=np.float32))
    _, n_frequencies, n_times = impulse_responses.shape
    tiles = _tiles(impulse_responses)

    def by_tiles(waves: Floats) -> Complexes:
        waves = waves.astype(np.float32, copy=False)
        parts = np.empty((len(waves), 2 * n_points), np.float32)  # real and imaginary in turn
        for samples, matrix, columns in tiles:
            np.matmul(waves[:, samples], matrix, out=parts[:, columns])
        return parts.view(np.complex64).reshape(-1, n_frequencies, n_times)

    return by_tiles


def _step_in_samples(spec: TimeFrequencySettings, waveforms: Waveforms) -> int:
    return max(round(spec.every * waveforms.rate), 1)


class WindowWavelets:
    """Coefficients within one window, from no more of the waveforms than that needs."""

    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings, window: tuple[float, float]) -> None:
        step = _step_in_samples(spec, waveforms)
        reached_window = widened(window, reach(spec.hz[0], spec.cycles))
        inner = np.flatnonzero(within(waveforms.times, window))
        outer = np.flatnonzero(within(waveforms.times, reached_window))
        # The first sample is chosen so that a step falls on the window's start.
        first_sample = outer[0] + (inner[0] - outer[0]) % step
        self._samples = slice(first_sample, outer[-1] + 1)
        sample_times = waveforms.times[self._samples]

        self._morlet = Morlet(waveforms.rate, len(sample_times), spec.hz, spec.cycles, step)
        self._in_window = within(sample_times[::step], window)
        self.times = sample_times[::step][self._in_window]
        self.frequencies = self._morlet.frequencies
        # MNE scales a wavelet by its energy. A sinusoid of 1 then gives a coefficient this large.
        self.gains = np.sqrt(np.sqrt(np.pi) * spec.cycles / (2 * np.pi * self.frequencies) * waveforms.rate)
        n_points = len(self.times) * len(self.frequencies)
        self._transform = _as_matrix_products(self._convolve, len(sample_times), n_points)

    def _convolve(self, waves: Floats) -> Complexes:
        return np.ascontiguousarray(self._morlet(waves)[..., self._in_window])

    def __call__(self, waves: Floats) -> Complexes:
        """Return trials × frequencies × times, from trials × the epoch's times."""
        reached = waves[:, self._samples]
        return self._transform(reached - reached.mean(axis=1, keepdims=True))


class EarlyWavelets:
    """Coefficients of the early waveforms, which are cut off where the window ends so that nothing later smears in.

    That distorts them, but every trial alike, and a sum of trials still gives the sum of their coefficients.
    """

    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings, window: tuple[float, float]) -> None:
        step = _step_in_samples(spec, waveforms)
        inner = np.flatnonzero(within(waveforms.early_times, window))
        # The first sample is chosen so that a step falls on the window's start.
        self._samples = slice(inner[0] % step, inner[-1] + 1)
        self._sample_times = waveforms.early_times[self._samples]

        self._morlet = Morlet(waveforms.rate, len(self._sample_times), spec.hz, spec.cycles, step)
        self._in_window = within(self._sample_times[::step], window)
        self.times = self._sample_times[::step][self._in_window]
        n_points = len(self.times) * len(spec.hz)
        self._transform = _as_matrix_products(self._convolve, len(self._sample_times), n_points)

    def _convolve(self, waves: Floats) -> Complexes:
        detrended = regress_out(waves, self._sample_times)
        return np.ascontiguousarray(self._morlet(detrended)[..., self._in_window])

    def __call__(self, waves: Floats) -> Complexes:
        """Return trials × frequencies × times, from trials × the early times."""
        return self._transform(waves[:, self._samples])
