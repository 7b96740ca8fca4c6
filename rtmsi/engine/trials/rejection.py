"""The rules that reject a trial. Each uses only this trial and earlier ones."""

import numpy as np

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools, Floats
from rtmsi.cleaning.interpolation import FEWEST_CHANNELS, SPARED_SHARE
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.moving_sd import has_moving_sd_over

_FAILURES_TO_IGNORE = 4
_PASSES_TO_RETURN = 2
_MOVING_S = 0.2
_TRIALS_TO_ADVISE, _MOST_NAMED = 4, 6
_EPOCHS_FOR_Z, _EPOCHS_FOR_MEAN = 5, 2
_Z_MEMORY = 30  # epochs
_Z_CAP = 4  # times the variance so far


class Rejection:
    """A trial is rejected if any channel fails, unless that channel fails on every trial.

    One loose electrode would otherwise cost the whole session. Such a channel is ignored, with an alert, until
    it recovers; but never more than half of the channels. With `interpolate`, a few that fail sit the trial out.
    """

    def __init__(self, plan: AnalysisPlan, layout: Layout, alerts: Alerts, may_reject: Bools) -> None:
        """A channel that may not reject a trial only sits it out."""
        self._may_reject = may_reject
        self._spec = spec = plan.analysis.reject
        by_kind = {
            "eeg": spec.eeg_uv,
            "ieeg": spec.intracranial_uv,
            "mag": spec.meg_pt * 1000,
            "grad": spec.gradiometer_ft_cm,
        }
        self._limits = np.array([by_kind[kind] for kind in layout.kinds])
        self._scalp = np.array(layout.kinds) == "eeg"
        mends = plan.analysis.preprocess.interpolate and len(self._limits) >= FEWEST_CHANNELS
        self._spared = round(SPARED_SHARE * len(self._limits)) if mends else 0
        reference = plan.analysis.preprocess.reference
        named = [*layout.stream.reference, *(() if isinstance(reference, str) else reference)]
        # Recorded against itself, a reference is rightly flat.
        self._is_reference = np.isin(np.char.lower(layout.names), [name.lower() for name in named])
        self._plan = plan
        self._names = layout.names
        self._alerts = alerts
        self._streak = np.zeros(len(self._limits), dtype=int)  # failures above 0, passes below
        self._failing = np.zeros(len(self._limits), dtype=bool)
        self._judged = self._rejected = 0
        self._rejected_by = np.zeros(len(self._limits), dtype=int)
        self._responses: dict[str, tuple[int, Floats]] = {}  # each condition's trials so far, and their mean
        self._variance, self._epochs = np.zeros(len(self._limits)), np.zeros(len(self._limits), dtype=int)

    @property
    def ignored(self) -> Bools:
        failing = self._failing & self._may_reject
        return np.asarray(failing & (2 * failing.sum() <= self._may_reject.sum()))

    def flat(self, data: Floats) -> Bools:
        """Return the rows that are dead while others live. Their zeros would shrink every mean over channels."""
        flat = (data[:, -1] == 0) & ~self._is_reference  # which few rows are, so the rest need no look
        flat[flat] = ~data[flat].any(axis=1)
        return np.asarray(flat & (not flat.all()))

    def judge(self, epoch: Epoch, missing: Bools, learn: bool) -> Bools | str:
        """The channels that sit the trial out, or the reason to reject it.

        `missing` marks channels that lack values, and the epoch's eyes are the EOG. A blank does not `learn`.
        """
        spec = self._spec
        failures = {"missing_values": missing}
        eyes = False
        if self._plan.rejects_trials:
            part = epoch.span(*(spec.window or self._plan.analysis.span(epoch.trial.condition)))
            # Neither drift nor mains is an artefact of the trial, and either can be larger than any.
            data, eog = (regress_out(x[:, part], epoch.times[part], self._plan.mains) for x in (epoch.data, epoch.eyes))
            width = round(_MOVING_S * epoch.sfreq)
            failures["amplitude"] = np.ptp(data, axis=1) > self._limits
            if spec.moving_sd_uv:
                failures["moving_sd"] = self._scalp & has_moving_sd_over(data, width, spec.moving_sd_uv)
            eyes = bool(spec.eog_uv and (np.ptp(eog, axis=1) > spec.eog_uv).any())
            eyes |= bool(spec.eog_moving_sd_uv and has_moving_sd_over(eog, width, spec.eog_moving_sd_uv).any())
        failed = np.logical_or.reduce(list(failures.values()))
        if learn:
            self._learn(failed)
        culprits = failed & ~self.ignored & self._may_reject
        is_rejected = bool(np.count_nonzero(culprits) > self._spared)
        if learn:
            self._count(culprits & is_rejected, is_rejected)
        if eyes:
            return "eog"
        if is_rejected:
            return next(reason for reason, channels in failures.items() if (channels & culprits).any())
        return np.asarray(failed & (bool(self._spared) | ~self._may_reject))

    def _count(self, culprits: Bools, is_rejected: bool) -> None:
        """Once most trials are rejected, the channels that did it are named."""
        self._judged += 1
        self._rejected += is_rejected
        self._rejected_by += culprits
        if 2 * self._rejected <= self._judged:
            self._alerts.withdraw("most_rejected")
        elif is_rejected and self._judged >= _TRIALS_TO_ADVISE:
            worst = np.argsort(-self._rejected_by, kind="stable")[:_MOST_NAMED]
            names = [f"{self._names[k]} ({self._rejected_by[k]})" for k in worst if self._rejected_by[k]]
            message = (
                f"{self._rejected} of {self._judged} trials were rejected, most of them by {', '.join(names)}. Mend "
                "these channels, or analyse the others with --channel, or keep every trial with --no-reject."
            )
            self._alerts.add("most_rejected", message)

    def _learn(self, failed: Bools) -> None:
        self._streak = np.where(failed, np.maximum(self._streak, 0) + 1, np.minimum(self._streak, 0) - 1)
        self._failing = (self._failing | (self._streak >= _FAILURES_TO_IGNORE)) & (self._streak > -_PASSES_TO_RETURN)
        for k in np.flatnonzero(self.ignored & failed):
            name = self._names[k]
            message = f"{name} fails trial after trial, so it no longer rejects them. Mend it, or mark it bad."
            self._alerts.add("channel_excused", message, name)

    def outliers(self, epoch: Epoch, learn: bool) -> Bools:
        """The channels that pass the z limit (Mercier et al., 2013), by their own spread so far.

        Plain noise passes z = 4 in a few epochs of a hundred, so over many channels this rule would reject every
        trial. It therefore drops only the channel from the trial. A large response is no artefact, so the mean of its
        condition so far is taken out first.
        """
        if not (self._spec.z and self._plan.rejects_trials):
            return np.zeros(len(self._limits), dtype=bool)
        part = epoch.span(*self._plan.analysis.span(epoch.trial.condition))
        data = regress_out(epoch.data[:, part], epoch.times[part], self._plan.mains)
        count, response = self._responses.get(epoch.condition, (0, np.zeros_like(data)))
        if response.shape != data.shape:  # a blank stretch is shorter, and holds no response
            count, response = _EPOCHS_FOR_Z, np.zeros_like(data)
        data = data - response * epoch.valid[:, None]
        if learn:
            self._responses[epoch.condition] = (count + 1, response + data / (count + 1))
        if count < _EPOCHS_FOR_MEAN:
            return np.zeros(len(self._limits), dtype=bool)
        variance = (data**2).mean(axis=1)
        known = self._epochs >= _EPOCHS_FOR_Z
        beyond = known & (np.abs(data).max(axis=1) > self._spec.z * np.sqrt(self._variance))
        if learn:
            # A slow average follows an electrode that changes, and the cap keeps an artefact from moving it much.
            capped = np.where(known & (self._variance > 0), np.minimum(variance, _Z_CAP * self._variance), variance)
            self._epochs += epoch.valid
            self._variance += epoch.valid * (capped - self._variance) / np.clip(self._epochs, 1, _Z_MEMORY)
        return np.asarray(beyond)
