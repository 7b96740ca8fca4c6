"""What the tests on all trials need of each: a short copy of its waveform, at a low sampling rate."""

import copy
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.design.analysis import AnalysisTables
from rtmsi.engine.trials.epochs import Epoch, grid, within
from rtmsi.engine.trials.trial import Trial
from rtmsi.stats.cleaning import resampler

BLANK = ""  # the condition of stimulus-free stretches
_LOWEST_RATE = 200.0
_SAMPLES_PER_CYCLE = 4


class WaveformRequest:
    """What the analyses ask to have kept, before the first trial."""

    def __init__(self) -> None:
        self.conditions: set[str] = set()
        self.every_condition = False
        self.highest_hz = 0.0
        self.blank_span: tuple[float, float] | None = None

    def keep(self, conditions: Iterable[str] | None, highest_hz: float = 0.0) -> None:
        """None stands for every condition that may come."""
        if conditions is None:
            self.every_condition = True
        else:
            self.conditions.update(conditions)
        self.highest_hz = max(self.highest_hz, highest_hz)

    def keep_blanks(self, span: tuple[float, float]) -> None:
        """Stimulus-free stretches that cover these times from a pretended onset."""
        self.blank_span = span


class Waveform(NamedTuple):
    trial: Trial
    data: Floats  # channels × the times of all waveforms
    valid: Bools


class Waveforms:
    def __init__(self, request: WaveformRequest, analysis: AnalysisTables, sfreq: float) -> None:
        self._request, self._analysis = request, analysis
        self.sfreq = sfreq  # of the signal
        self.rate = min(sfreq, max(_LOWEST_RATE, _SAMPLES_PER_CYCLE * request.highest_hz))
        self.times = grid(*analysis.epoch, self.rate)
        self.blank_span = request.blank_span
        self.trials: dict[str, list[Waveform]] = {}
        self._resamplers: dict[tuple[float, float], Floats] = {}

    def wants(self, condition: str) -> bool:
        return self._request.every_condition or condition in self._request.conditions

    def add(self, epoch: Epoch) -> None:
        self._keep(epoch.trial.condition, epoch, self._analysis.epoch)

    def add_blank(self, epoch: Epoch) -> None:
        assert self.blank_span
        self._keep(BLANK, epoch, self.blank_span)

    def _keep(self, condition: str, epoch: Epoch, span: tuple[float, float]) -> None:
        inside = within(self.times, span)
        if span not in self._resamplers:
            self._resamplers[span] = resampler(grid(*span, self.sfreq), self.times[inside])
        data = np.zeros((len(epoch.data), len(self.times)), dtype=np.float32)
        data[:, inside] = epoch.crop(*span) @ self._resamplers[span]
        data[:, inside] -= data[:, within(self.times, self._analysis.rest)].mean(axis=1, keepdims=True)
        valid = epoch.valid & (np.ptp(data, axis=1) > 0)
        self.trials.setdefault(condition, []).append(Waveform(epoch.trial, data, valid))

    def count(self, condition: str) -> int:
        return len(self.trials.get(condition, ()))

    def of(self, condition: str, channel: int) -> Floats:
        """Trials × times, without the trials that this channel sat out."""
        rows = [item.data[channel] for item in self.trials.get(condition, ()) if item.valid[channel]]
        return np.array(rows, dtype=np.float32).reshape(-1, len(self.times))

    def frozen(self) -> "Waveforms":
        twin = copy.copy(self)
        twin.trials = {name: list(items) for name, items in self.trials.items()}
        return twin
