"""Keeps every trial over the window in which sources are estimated."""

import copy
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from rtmsi.analyses.shared.requirements import paired_conditions
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.trials.epochs import Epoch, grid, within
from rtmsi.errors import RtmsiError
from rtmsi.stats.downsampling import Resampler

NEEDS_A_PAIR = "This needs EEG with a pair and its parts, like A, V and AV. Name them with --event 3=AV."
_HIGHEST_RATE = 500.0  # in Hz; each further sample costs a test at every node


class _Trial(NamedTuple):
    data: Floats  # channels × times
    is_valid: Bools  # of each channel


class SingleTrials(Running):
    """The kept trials of each condition, at up to 500 Hz."""

    def __init__(self, window: tuple[float, float], recorded_sfreq: float) -> None:
        self.sfreq = min(recorded_sfreq, _HIGHEST_RATE)
        self.times = grid(*window, self.sfreq)
        self._window = window
        self._by_condition: dict[str, list[_Trial]] = {}
        self._downsample = None
        if recorded_sfreq > _HIGHEST_RATE:
            self._downsample = Resampler(grid(*window, recorded_sfreq), self.times)

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        data = epoch.crop(*self._window)
        if self._downsample:
            data = self._downsample(data)
        trials = self._by_condition.setdefault(epoch.trial.condition, [])
        trials.append(_Trial(data.copy(), epoch.valid))

    def frozen(self) -> Self:
        """Return a copy that shares the trials' data, which are large and never change."""
        frozen = copy.copy(self)
        frozen._by_condition = {condition: list(trials) for condition, trials in self._by_condition.items()}
        return frozen

    def count(self, condition: str) -> int:
        return len(self._by_condition.get(condition, ()))

    def always_valid(self, conditions: Iterable[str]) -> Bools:
        """Return whether each channel is valid in every trial of these conditions."""
        is_valid = []
        for condition in conditions:
            is_valid += [trial.is_valid for trial in self._by_condition[condition]]
        return np.asarray(np.all(is_valid, axis=0))

    def baseline_corrected(self, condition: str, channels: Ints) -> Floats:
        """Return trials × channels × times, less each one's mean before the onset."""
        data = np.array([trial.data[channels] for trial in self._by_condition[condition]])
        is_baseline = within(self.times, (self._window[0], 0.0))
        data -= data[..., is_baseline].mean(axis=2, keepdims=True)
        return data


def start(setup: RunSetup) -> SingleTrials:
    if not setup.layout:
        raise RtmsiError(NEEDS_A_PAIR)
    assert setup.plan.request
    # The test against the sum reads the engine's early waveforms.
    setup.waveforms.keep(paired_conditions(setup.plan.evoking))
    return SingleTrials(setup.plan.request.window, setup.layout.stream.sfreq)
