"""What the tests on all trials need of each: a short, slow copy of its waveform. And the running wavelet maps."""

import copy
import math
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.design.analysis import Analysis, TimeFrequency
from rtmsi.engine.plan import Plan
from rtmsi.engine.trials.epochs import Epoch, grid, within
from rtmsi.engine.trials.trial import Trial
from rtmsi.stats import wavelets
from rtmsi.stats.cleaning import resampler

_RATE = 200.0
BLANK = ""  # the condition of stimulus-free stretches


def _widened(window: tuple[float, float], by: float) -> tuple[float, float]:
    return window[0] - by, window[1] + by


def shortfall(
    analysis: Analysis, sfreq: float, lowest: float, highest: float, cycles: float, *windows: tuple[float, float]
) -> str | None:
    """Why wavelets cannot be computed over these windows, if they cannot."""
    start, stop = _widened((min(w[0] for w in windows), max(w[1] for w in windows)), wavelets.reach(lowest, cycles))
    if start < analysis.epoch[0] - 1e-3 or stop > analysis.epoch[1] + 1e-3:
        return f"the {lowest:g} Hz wavelet needs an epoch from {start:.2f} to {stop:.2f} s"
    return f"{highest:g} Hz needs a sampling rate over {2.5 * highest:g} Hz" if highest > 0.4 * sfreq else None


def map_problem(analysis: Analysis, sfreq: float) -> str | None:
    spec = analysis.time_frequency
    return shortfall(analysis, sfreq, *spec.frequencies, spec.cycles, spec.baseline, spec.window) if spec else None


def additive_wavelets(analysis: Analysis, sfreq: float) -> TimeFrequency | str:
    """The paradigm's own, or else as many of the usual ones as fit the epoch. A string says why there are none."""
    assert analysis.additive
    window, spec = analysis.additive.window, analysis.time_frequency or TimeFrequency()
    if not analysis.time_frequency:
        room = max(min(window[0] - analysis.epoch[0], analysis.epoch[1] - window[1]), 1e-3)
        highest = min(spec.frequencies[1], 0.4 * sfreq)
        lowest = min(max(math.ceil(wavelets.reach(1, spec.cycles) / room), spec.frequencies[0]), highest)
        spec = spec.model_copy(update={"frequencies": (lowest, highest)})
    return shortfall(analysis, sfreq, *spec.frequencies, spec.cycles, window) or spec


class Stored(NamedTuple):
    trial: Trial
    data: Floats  # channels × the store's times
    valid: Bools


class Store:
    def __init__(self, plan: Plan, sfreq: float) -> None:
        self._analysis = analysis = plan.analysis
        self.sfreq, family = sfreq, plan.evoking
        wanted = {name for weights in plan.contrasts.values() for name in weights}
        if analysis.additive or analysis.bootstrap or analysis.time_frequency:
            wanted |= {name for pair in family.pairs for name in (pair.redundant, *pair.singles)} | {
                family.blank or BLANK
            }
        self._wanted = None if analysis.time_frequency else wanted
        tops = [analysis.time_frequency.frequencies[1] if analysis.time_frequency else 0]
        tops += [analysis.bootstrap.frequency if analysis.bootstrap else 0]
        self.rate = min(sfreq, max(_RATE, 4 * max(tops)))
        self.times = grid(*analysis.epoch, self.rate)
        self.trials: dict[str, list[Stored]] = {}
        self._resamplers: dict[tuple[float, float], Floats] = {}
        self.support = analysis.epoch  # all that the additive test reads
        if analysis.additive:
            spec = additive_wavelets(analysis, sfreq)
            margin = 0.0 if isinstance(spec, str) else wavelets.reach(spec.frequencies[0], spec.cycles)
            start, stop = _widened(analysis.additive.window, margin)
            self.support = (
                max(min(start, self.rest[0]), analysis.epoch[0]),
                min(max(stop, self.rest[1]), analysis.epoch[1]),
            )

    @property
    def rest(self) -> tuple[float, float]:
        return self._analysis.rest

    def wants(self, condition: str) -> bool:
        return self._wanted is None or condition in self._wanted

    def add(self, epoch: Epoch, blank: bool = False) -> None:
        span = self.support if blank else self._analysis.epoch
        inside = within(self.times, span)
        if span not in self._resamplers:
            self._resamplers[span] = resampler(grid(*span, self.sfreq), self.times[inside])
        data = np.zeros((len(epoch.data), len(self.times)), dtype=np.float32)
        data[:, inside] = epoch.crop(*span) @ self._resamplers[span]
        data[:, inside] -= data[:, within(self.times, self.rest)].mean(axis=1, keepdims=True)
        valid = epoch.valid & (np.ptp(data, axis=1) > 0)
        self.trials.setdefault(BLANK if blank else epoch.trial.condition, []).append(Stored(epoch.trial, data, valid))

    def waves(self, condition: str, channel: int) -> Floats:
        """Trials × times."""
        rows = [item.data[channel] for item in self.trials.get(condition, ()) if item.valid[channel]]
        return np.array(rows, dtype=np.float32).reshape(-1, len(self.times))

    def frozen(self) -> "Store":
        twin = copy.copy(self)
        twin.trials = {name: list(items) for name, items in self.trials.items()}
        return twin


class Maps:
    """Phase concentration and power of each condition, over all times that the lowest wavelet allows."""

    def __init__(self, analysis: Analysis, sfreq: float) -> None:
        spec = analysis.time_frequency or TimeFrequency()
        self._epoch, times, step = analysis.epoch, grid(*analysis.epoch, sfreq), max(round(spec.every * sfreq), 1)
        self._morlet = wavelets.Morlet(sfreq, len(times), spec.hz, spec.cycles, step)
        safe = np.flatnonzero(within(times[::step], _widened(analysis.epoch, -wavelets.reach(spec.hz[0], spec.cycles))))
        self._safe = slice(safe[0], safe[-1] + 1)
        self.times, self.frequencies = times[::step][self._safe], self._morlet.frequencies
        self.conditions: dict[str, wavelets.TimeFrequency] = {}

    def add(self, epoch: Epoch) -> None:
        data = epoch.crop(*self._epoch)
        z = self._morlet(data - data.mean(axis=1, keepdims=True))
        self.conditions.setdefault(epoch.trial.condition, wavelets.TimeFrequency()).add(z[..., self._safe])

    def frozen(self) -> "Maps":
        twin = copy.copy(self)
        twin.conditions = {name: copy.copy(maps) for name, maps in self.conditions.items()}
        return twin
