"""Running maps of phase concentration and power."""

import copy
from typing import Self

import numpy as np

from rtmsi.analyses.wavelets import wavelet_problem
from rtmsi.design.analysis import AnalysisTables, TimeFrequency
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.trials.epochs import Epoch, grid, widened, within
from rtmsi.stats import wavelets


class Maps(Running):
    """Of each condition, over all times that the lowest wavelet allows."""

    def __init__(self, spec: TimeFrequency, epoch: tuple[float, float], sfreq: float) -> None:
        self._epoch = epoch
        times, step = grid(*epoch, sfreq), max(round(spec.every * sfreq), 1)
        self._morlet = wavelets.Morlet(sfreq, len(times), spec.hz, spec.cycles, step)
        clear_of_edges = np.flatnonzero(within(times[::step], widened(epoch, -wavelets.reach(spec.hz[0], spec.cycles))))
        self._kept = slice(clear_of_edges[0], clear_of_edges[-1] + 1)
        self.times, self.frequencies = times[::step][self._kept], self._morlet.frequencies
        self.conditions: dict[str, wavelets.TimeFrequency] = {}

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        data = epoch.crop(*self._epoch)
        z = self._morlet(data - data.mean(axis=1, keepdims=True))
        self.conditions.setdefault(epoch.trial.condition, wavelets.TimeFrequency()).add(z[..., self._kept])

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.conditions = {name: copy.copy(maps) for name, maps in self.conditions.items()}
        return twin


def map_problem(analysis: AnalysisTables, sfreq: float) -> str | None:
    spec = analysis.time_frequency
    return wavelet_problem(analysis, sfreq, spec, spec.baseline, spec.window) if spec else None


def start(setup: RunSetup) -> Maps | None:
    analysis = setup.plan.analysis
    if not (spec := analysis.time_frequency) or not setup.layout:
        return None
    setup.waveforms.keep(None, highest_hz=spec.frequencies[1])
    sfreq = setup.layout.stream.sfreq
    return None if map_problem(analysis, sfreq) else Maps(spec, analysis.epoch, sfreq)
