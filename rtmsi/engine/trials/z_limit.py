"""The z limit of Mercier et al. (2013), by each channel's own spread in the earlier trials."""

import numpy as np

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Floats
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats.cleaning import regress_out

_EPOCHS_FOR_MEAN = 2  # of a condition, before its response is taken as known
_EPOCHS_FOR_VARIANCE = 5  # of a channel, before its variance is
_VARIANCE_MEMORY = 30  # epochs
_VARIANCE_CAP = 4  # times the variance so far


class ZLimit:
    """Plain noise passes z = 4 in a few epochs of a hundred, so over many channels this would reject every trial.

    It therefore excludes only the channel from the trial.
    """

    def __init__(self, plan: AnalysisPlan, channels: int) -> None:
        self._plan = plan
        self._z = plan.analysis.reject.z if plan.rejects_trials else None
        self._responses: dict[str, tuple[int, Floats]] = {}  # each condition's trials so far, and their mean
        self._variance = np.zeros(channels)
        self._epochs = np.zeros(channels, dtype=int)  # that each channel's variance rests on

    def outliers(self, epoch: Epoch, learn: bool) -> Bools:
        """Return the channels that pass the limit. A blank stretch does not `learn`."""
        residual = self._residual(epoch, learn) if self._z else None
        if not self._z or residual is None:
            return np.zeros(len(self._variance), dtype=bool)
        is_known = self._epochs >= _EPOCHS_FOR_VARIANCE
        is_beyond = np.abs(residual).max(axis=1) > self._z * np.sqrt(self._variance)
        if learn:
            self._update_variance((residual**2).mean(axis=1), is_known, epoch.valid)
        return np.asarray(is_known & is_beyond)

    def _residual(self, epoch: Epoch, learn: bool) -> Floats | None:
        """Return the epoch without drift, mains and its condition's mean so far, or None while that is unknown.

        The mean is taken out because a large response is no artefact.
        """
        samples = epoch.span(*self._plan.analysis.span(epoch.condition))
        data = regress_out(epoch.data[:, samples], epoch.times[samples], self._plan.mains)
        count, response = self._responses.get(epoch.condition, (0, np.zeros_like(data)))
        if response.shape != data.shape:  # A blank stretch is shorter, and holds no response.
            count = _EPOCHS_FOR_VARIANCE
            response = np.zeros_like(data)
        residual = data - response * epoch.valid[:, None]
        if learn:
            self._responses[epoch.condition] = (count + 1, response + residual / (count + 1))
        return residual if count >= _EPOCHS_FOR_MEAN else None

    def _update_variance(self, variance: Floats, is_known: Bools, valid: Bools) -> None:
        # A slow average follows an electrode that changes, and the cap keeps an artefact from moving it much.
        has_cap = is_known & (self._variance > 0)
        capped = np.where(has_cap, np.minimum(variance, _VARIANCE_CAP * self._variance), variance)
        self._epochs += valid
        self._variance += valid * (capped - self._variance) / np.clip(self._epochs, 1, _VARIANCE_MEMORY)
