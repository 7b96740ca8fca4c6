"""Wavelet coefficients of the kept waveforms, for the analyses that work on them."""

import itertools
from collections.abc import Callable

import numpy as np

from rtmsi.arrays import Complexes, Floats
from rtmsi.design.paradigm.analysis import AnalysisTables, TimeFrequencySettings
from rtmsi.engine.trials.epochs import widened, within
from rtmsi.engine.trials.waveforms import Waveforms
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.wavelets import Morlet, reach

# Of the sampling rate. A wavelet's band is wide, so it must stay well below half of it.
HIGHEST_SHARE = 0.4
_LARGEST_MATRIX = 5_000_000
_NEGLIGIBLE = 2e-5  # of a wavelet's peak
_TILE_POINTS, _TILE_TIMES = 160, 24


def wavelet_problem(
    analysis: AnalysisTables, sfreq: float, spec: TimeFrequencySettings, *windows: tuple[float, float]
) -> Reason | None:
    """Why these wavelets cannot be computed over these windows, if they cannot."""
    lowest, highest = spec.frequencies
    start, stop = widened(covering(*windows), reach(lowest, spec.cycles))
    if not analysis.has_room_for(start, stop):
        return Reason(Cause.SHORT_EPOCH, f"the {lowest:g} Hz wavelet needs an epoch from {start:.2f} to {stop:.2f} s")
    if highest > HIGHEST_SHARE * sfreq:
        return Reason(Cause.LOW_RATE, f"{highest:g} Hz needs a sampling rate over {highest / HIGHEST_SHARE:g} Hz")
    return None


def covering(*windows: tuple[float, float]) -> tuple[float, float]:
    return min(start for start, _ in windows), max(stop for _, stop in windows)


def _as_matrix(transform: Callable[[Floats], Complexes], samples: int, points: int) -> Callable[[Floats], Complexes]:
    """The transform is linear, so matrix products do it too, and sooner. Each reads only what its wavelets reach."""
    if samples * points > _LARGEST_MATRIX:
        return transform
    of_each_sample = transform(np.eye(samples, dtype=np.float32))
    _, frequencies, times = of_each_sample.shape
    sizes = np.abs(of_each_sample)
    is_reached = sizes > _NEGLIGIBLE * sizes.max(axis=(0, 2), keepdims=True)
    # A tile is some frequencies at all times, or for a long window one frequency at some times.
    across = max(_TILE_POINTS // times, 1) if times <= 2 * _TILE_TIMES else 1
    along = times if times <= 2 * _TILE_TIMES else _TILE_TIMES
    tiles = []
    for low, start in itertools.product(range(0, frequencies, across), range(0, times, along)):
        tile = np.s_[:, low : low + across, start : start + along]
        reached = np.flatnonzero(is_reached[tile].any(axis=(1, 2)))
        source = slice(reached[0], reached[-1] + 1) if len(reached) else slice(0, 1)
        matrix = np.ascontiguousarray(of_each_sample[tile][source]).reshape(source.stop - source.start, -1)
        first = 2 * (low * times + start)
        tiles.append((source, matrix.view(np.float32), slice(first, first + 2 * matrix.shape[1])))

    def quickly(part: Floats) -> Complexes:
        part = part.astype(np.float32, copy=False)
        found = np.empty((len(part), 2 * points), np.float32)
        for source, matrix, target in tiles:
            np.matmul(part[:, source], matrix, out=found[:, target])
        return found.view(np.complex64).reshape(-1, frequencies, times)

    return quickly


class WindowWavelets:
    """Coefficients within one window, from no more of the waveforms than that needs."""

    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings, window: tuple[float, float]) -> None:
        step = max(round(spec.every * waveforms.rate), 1)
        inner = np.flatnonzero(within(waveforms.times, window))
        outer = np.flatnonzero(within(waveforms.times, widened(window, reach(spec.hz[0], spec.cycles))))
        # The first sample is chosen so that a step falls on the window's start.
        self._source = slice(outer[0] + (inner[0] - outer[0]) % step, outer[-1] + 1)
        times = waveforms.times[self._source]
        self._morlet = Morlet(waveforms.rate, len(times), spec.hz, spec.cycles, step)
        self._kept = within(times[::step], window)
        self.times = times[::step][self._kept]
        self.frequencies = self._morlet.frequencies
        # MNE scales a wavelet by its energy. A sinusoid of 1 then gives a coefficient this large.
        self.gains = np.sqrt(np.sqrt(np.pi) * spec.cycles / (2 * np.pi * self.frequencies) * waveforms.rate)
        self._quickly = _as_matrix(self._transform, len(times), len(self.times) * len(self.frequencies))

    def _transform(self, part: Floats) -> Complexes:
        return np.ascontiguousarray(self._morlet(part)[..., self._kept])

    def __call__(self, waves: Floats) -> Complexes:
        """From trials × times to trials × frequencies × times."""
        part = waves[:, self._source]
        return self._quickly(part - part.mean(axis=1, keepdims=True))


class EarlyWavelets:
    """Coefficients of the early waveforms, which are cut off where the window ends so that nothing later smears in.

    That distorts them, but every trial alike, and a sum of trials still gives the sum of their coefficients.
    """

    def __init__(self, waveforms: Waveforms, spec: TimeFrequencySettings, window: tuple[float, float]) -> None:
        step = max(round(spec.every * waveforms.rate), 1)
        inner = np.flatnonzero(within(waveforms.early_times, window))
        self._source = slice(inner[0] % step, inner[-1] + 1)
        self._times = waveforms.early_times[self._source]
        self._morlet = Morlet(waveforms.rate, len(self._times), spec.hz, spec.cycles, step)
        self._kept = within(self._times[::step], window)
        self.times = self._times[::step][self._kept]
        self._quickly = _as_matrix(self._transform, len(self._times), len(self.times) * len(spec.hz))

    def _transform(self, part: Floats) -> Complexes:
        return np.ascontiguousarray(self._morlet(regress_out(part, self._times))[..., self._kept])

    def __call__(self, waves: Floats) -> Complexes:
        return self._quickly(waves[:, self._source])
