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
_TRIALS_TO_ADVISE = 4
_MOST_NAMED = 6


class Rejection:
    """A trial is rejected if any channel fails, unless that channel fails on every trial.

    One loose electrode would otherwise cost the whole session. Such a channel is ignored, with an alert, until it
    recovers; but never more than half of the channels. With `interpolate`, a few that fail are only excluded from
    the trial.
    """

    def __init__(self, plan: AnalysisPlan, layout: Layout, alerts: Alerts, may_reject: Bools) -> None:
        """A channel outside `may_reject` is only excluded from a trial in which it fails."""
        self._plan = plan
        self._rules = plan.analysis.reject
        self._names = layout.names
        self._alerts = alerts
        self._may_reject = may_reject
        channels = len(layout.picks)
        limit_by_kind = {
            "eeg": self._rules.eeg_uv,
            "ieeg": self._rules.intracranial_uv,
            "mag": self._rules.meg_pt * 1000,
            "grad": self._rules.gradiometer_ft_cm,
        }
        self._peak_to_peak_limits = np.array([limit_by_kind[kind] for kind in layout.kinds])
        self._is_scalp = np.array(layout.kinds) == "eeg"
        self._is_reference = _reference_channels(plan, layout)
        can_interpolate = plan.analysis.preprocess.interpolate and channels >= FEWEST_CHANNELS
        self._tolerated_failures = round(SPARED_SHARE * channels) if can_interpolate else 0  # in one trial

        self._streak = np.zeros(channels, dtype=int)  # of failures above 0, and of passes below
        self._keeps_failing = np.zeros(channels, dtype=bool)
        self._trials_judged = 0
        self._trials_rejected = 0
        self._trials_rejected_by = np.zeros(channels, dtype=int)

    @property
    def ignored(self) -> Bools:
        """The channels that fail so often that they no longer reject trials."""
        failing = self._keeps_failing & self._may_reject
        are_too_many = 2 * failing.sum() > self._may_reject.sum()
        return np.asarray(np.zeros_like(failing) if are_too_many else failing)

    def flat(self, data: Floats) -> Bools:
        """Return the rows that are dead while others live. Their zeros would shrink every mean over channels."""
        # Few rows end in 0, so the others need no look. A reference that is recorded against itself is rightly flat.
        flat = (data[:, -1] == 0) & ~self._is_reference
        flat[flat] = ~data[flat].any(axis=1)
        return np.zeros_like(flat) if flat.all() else np.asarray(flat)

    def judge(self, epoch: Epoch, missing: Bools, learn: bool) -> Bools | str:
        """Return the channels to exclude from the trial, or the reason to reject it.

        `missing` marks channels that lack values, and the epoch's eyes are the EOG. A blank does not `learn`.
        """
        failures = {"missing_values": missing}  # the channels that fail each rule
        eyes_moved = False
        if self._plan.rejects_trials:
            window = self._rules.window or self._plan.analysis.span(epoch.trial.condition)
            samples = epoch.span(*window)
            # Neither drift nor mains is an artefact of the trial, and either can be larger than any.
            data = regress_out(epoch.data[:, samples], epoch.times[samples], self._plan.mains)
            eog = regress_out(epoch.eyes[:, samples], epoch.times[samples], self._plan.mains)
            moving_width = round(_MOVING_S * epoch.sfreq)
            failures |= self._artefacts(data, moving_width)
            eyes_moved = self._has_eye_artefact(eog, moving_width)

        failed = np.logical_or.reduce(list(failures.values()))
        if learn:
            self._update_streaks(failed)
        culprits = failed & ~self.ignored & self._may_reject
        is_rejected = bool(np.count_nonzero(culprits) > self._tolerated_failures)
        if learn:
            self._count_trial(culprits, is_rejected)

        if eyes_moved:
            return "eog"
        if is_rejected:
            return next(reason for reason, channels in failures.items() if (channels & culprits).any())
        return np.asarray(failed if self._tolerated_failures else failed & ~self._may_reject)

    def _artefacts(self, data: Floats, moving_width: int) -> dict[str, Bools]:
        """Return the channels that break each limit, by the name of that reason."""
        artefacts = {"amplitude": np.ptp(data, axis=1) > self._peak_to_peak_limits}
        if self._rules.moving_sd_uv:
            artefacts["moving_sd"] = self._is_scalp & has_moving_sd_over(data, moving_width, self._rules.moving_sd_uv)
        return artefacts

    def _has_eye_artefact(self, eog: Floats, moving_width: int) -> bool:
        rules = self._rules
        if rules.eog_uv and (np.ptp(eog, axis=1) > rules.eog_uv).any():
            return True
        return bool(rules.eog_moving_sd_uv and has_moving_sd_over(eog, moving_width, rules.eog_moving_sd_uv).any())

    def _update_streaks(self, failed: Bools) -> None:
        one_more_failure = np.maximum(self._streak, 0) + 1
        one_more_pass = np.minimum(self._streak, 0) - 1
        self._streak = np.where(failed, one_more_failure, one_more_pass)
        self._keeps_failing |= self._streak >= _FAILURES_TO_IGNORE
        self._keeps_failing &= self._streak > -_PASSES_TO_RETURN
        for channel in np.flatnonzero(self.ignored & failed):
            name = self._names[channel]
            message = f"{name} fails trial after trial, so it no longer rejects them. Mend it, or mark it bad."
            self._alerts.add("channel_excused", message, name)

    def _count_trial(self, culprits: Bools, is_rejected: bool) -> None:
        """Count the trial, and once most are rejected, name the channels that did it."""
        self._trials_judged += 1
        if is_rejected:
            self._trials_rejected += 1
            self._trials_rejected_by += culprits
        if 2 * self._trials_rejected <= self._trials_judged:
            self._alerts.withdraw("most_rejected")
        elif is_rejected and self._trials_judged >= _TRIALS_TO_ADVISE:
            counts = self._trials_rejected_by
            worst = np.argsort(-counts, kind="stable")[:_MOST_NAMED]
            names = ", ".join(f"{self._names[channel]} ({counts[channel]})" for channel in worst if counts[channel])
            message = (
                f"{self._trials_rejected} of {self._trials_judged} trials were rejected, most of them by {names}. Mend "
                "these channels, or analyse the others with --channel, or keep every trial with --no-reject."
            )
            self._alerts.add("most_rejected", message)


def _reference_channels(plan: AnalysisPlan, layout: Layout) -> Bools:
    """Return which channels the header or the plan names as the reference."""
    names = list(layout.stream.reference)
    if not isinstance(plan.analysis.preprocess.reference, str):
        names += plan.analysis.preprocess.reference
    return np.isin(np.char.lower(layout.names), [name.lower() for name in names])
