"""Lets a noisy trial count for less in the averages, where a limit would keep it whole or lose it."""

from dataclasses import replace

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.cleaning.step import ChannelSet, Cleaner, Segment, Step
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.downsampling import block_means

_STEP_S = 0.02
_FEWEST_TRIALS, _TRIALS_KEPT = 5, 30
# Ordinary trials count alike, so that none is favoured for noise that happens to oppose the response.
_ORDINARY = 1.5


class Weights(Step):
    weigh_trials: bool = False

    def start(self, channels: ChannelSet) -> Cleaner | None:
        return _Weighing(channels) if self.weigh_trials else None


class _Weighing(Cleaner):
    """A trial is held against those of its own condition, which hold the same response."""

    phrases = (f"inverse-variance weights in averages, for trials with over {_ORDINARY:g} times the usual variance",)

    def __init__(self, channels: ChannelSet) -> None:
        self._step = max(round(_STEP_S * channels.sfreq), 1)
        self._analysed = slice(channels.analysed)
        self._earlier: dict[str, tuple[Floats, ...]] = {}  # each channel's variance

    def clean(self, segment: Segment, learn: bool) -> Segment:
        if not learn:  # it is no trial, and goes into no average
            return segment
        coarse = block_means(segment.data[self._analysed], self._step)
        if coarse.shape[1] < 3:
            return segment
        variance = regress_out(coarse, np.arange(coarse.shape[1], dtype=float)).var(axis=1)
        earlier = self._earlier.get(segment.condition, ())
        self._earlier = self._earlier | {segment.condition: (*earlier, variance)[-_TRIALS_KEPT:]}
        if len(earlier) < _FEWEST_TRIALS:
            return segment

        usual = np.median(earlier, axis=0)
        compared = segment.valid[self._analysed] & (usual > 0)
        ratio = float(np.mean(variance[compared] / usual[compared])) if compared.any() else 0.0
        return replace(segment, weight=_ORDINARY / max(ratio, _ORDINARY))
