"""One trial's signal, and the rules that reject it."""

from dataclasses import dataclass

import numpy as np

from rtmsi.arrays import Bools, Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.trials import Trial

_FAILURES_TO_EXCUSE = 4
_PASSES_TO_RETURN = 2


@dataclass(frozen=True)
class Epoch:
    trial: Trial
    data: Floats  # channels × samples, in µV or fT
    times: Floats  # from the true onset, at the measured rate
    zero: int  # the sample nearest to the onset
    sfreq: float  # nominal
    valid: Bools  # a channel that is marked bad or lacks values is all zeros

    def crop(self, tmin: float, tmax: float) -> Floats:
        """On the grid that `grid` gives, which is the same for every trial."""
        return self.data[:, self.zero + round(tmin * self.sfreq) : self.zero + round(tmax * self.sfreq) + 1]


def grid(tmin: float, tmax: float, sfreq: float) -> Floats:
    return np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1) / sfreq


def without_trend_and_mains(data: Floats, times: Floats, mains: tuple[float, ...]) -> Floats:
    """Neither is an artefact of the trial, and either can be larger than any."""
    nyquist = 0.5 / (times[1] - times[0])
    waves = [wave(2 * np.pi * f * times) for f in mains if f < nyquist for wave in (np.cos, np.sin)]
    basis = np.linalg.qr(np.column_stack([np.ones(len(times)), times, *waves]))[0].astype(data.dtype)
    return np.asarray((data.T - basis @ (basis.T @ data.T)).T)


class Rejection:
    """A trial is rejected if any channel fails, unless that channel fails on every trial.

    One loose electrode would otherwise cost the whole session. Such a channel is excused, with an alert, until
    it recovers; but never more than half of the channels.
    """

    def __init__(self, plan: Plan, layout: Layout, alerts: Alerts) -> None:
        spec = plan.analysis.reject
        by_kind = {
            "eeg": spec.eeg_uv,
            "ieeg": spec.intracranial_uv,
            "mag": spec.meg_pt * 1000,
            "grad": spec.gradiometer_ft_cm,
        }
        self._limits = np.array([by_kind[kind] for kind in layout.kinds])
        self._plan, self._names, self._alerts = plan, layout.names, alerts
        self._streak = np.zeros(len(self._limits), dtype=int)  # failures above 0, passes below
        self._excused = np.zeros(len(self._limits), dtype=bool)

    def judge(self, epoch: Epoch, missing: Bools) -> str | None:
        """The reason to reject, if any. `missing` marks the channels that lack values."""
        failures = {"missing_values": missing}
        if self._plan.options.reject:
            swing = np.ptp(without_trend_and_mains(epoch.data, epoch.times, self._plan.mains), axis=1)
            failures["amplitude"] = swing > self._limits
        failed = np.logical_or.reduce(list(failures.values()))
        self._streak = np.where(failed, np.maximum(self._streak, 0) + 1, np.minimum(self._streak, 0) - 1)
        self._excused |= self._streak >= _FAILURES_TO_EXCUSE
        self._excused &= self._streak > -_PASSES_TO_RETURN
        excused = self._excused & (2 * self._excused.sum() <= len(failed))
        for k in np.flatnonzero(excused & failed):
            name = self._names[k]
            message = f"{name} fails trial after trial, so it no longer rejects them. Mend it, or mark it bad."
            self._alerts.add("channel_excused", message, name)
        return next((reason for reason, channels in failures.items() if (channels & ~excused).any()), None)
