"""Everything that is summed over trials, and pooled over a person's runs."""

from collections.abc import Callable

import numpy as np

from rtmsi import limits
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.behaviour import Answer, Behaviour
from rtmsi.engine.epochs import Epoch, Rejection
from rtmsi.engine.evoked import Evoked
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.snapshot import Findings
from rtmsi.engine.steady import BASELINE_S, SteadyState
from rtmsi.engine.timebase import Window
from rtmsi.engine.trials import Trial
from rtmsi.errors import RtmsiError
from rtmsi.stats.fourier import Bin, plan_bins

_MISSES_TO_ALERT = 5


class Results:
    def __init__(
        self, plan: Plan, layout: Layout | None, alerts: Alerts, collect: Callable[[Epoch], None] | None
    ) -> None:
        self.plan, self.layout, self._alerts, self._collect = plan, layout, alerts, collect
        self.marked_bad = np.zeros(len(layout.picks) if layout else 0, dtype=bool)
        self.behaviour = Behaviour(plan.session.subject if plan.session else "", plan.pairs, plan.rt_window)
        self._rejection = Rejection(plan, layout, alerts) if layout else None
        self._bins = self._plan_bins(layout) if layout else []
        self._conditions: set[str] = set()
        self._trials: list[Trial] = []
        self._steady: dict[str, SteadyState] = {}
        self._evoked: dict[str, Evoked] = {}
        self._missed = 0
        self.version = 0
        self._findings: Findings | None = None

    def _plan_bins(self, layout: Layout) -> list[Bin]:
        spec, nyquist = self.plan.analysis.steady_state, layout.stream.sfreq / 2
        if spec is None:
            return []
        if max(spec.frequencies) >= nyquist:
            raise RtmsiError(
                f"{max(spec.frequencies):g} Hz cannot be seen in a stream sampled at {2 * nyquist:g} Hz. "
                f"Choose a frequency below {nyquist:g} Hz, or sample faster."
            )
        length = spec.window[1] - spec.window[0]
        for frequency in spec.frequencies:
            if any(abs(frequency - line) < 1 / length for line in self.plan.mains):
                message = f"{frequency:g} Hz lies on the mains, which can pass for a response. Use another."
                self._alerts.add("frequency_on_mains", message, lasts=np.inf)
        return plan_bins(spec.frequencies, spec.harmonics, length, nyquist, self.plan.mains)

    def admit(self, condition: str) -> None:
        self._conditions.add(condition)
        remedy = "Name the markers that start a trial with --event MARKER=CONDITION."
        limits.within(len(self._conditions), limits.CONDITIONS, "Distinct markers", remedy)

    def count(self, trial: Trial) -> None:
        self._trials.append(trial)
        self.version += 1

    def add(self, trial: Trial, layout: Layout, window: Window, before: Window | None) -> None:
        """`before` is the stretch that precedes the onset, for steady-state conditions."""
        assert self._rejection
        data = layout.physical(window.values, layout.picks).T
        with np.errstate(invalid="ignore", over="ignore"):
            missing = ~(np.abs(data.sum(axis=1)) < 1e15) & ~self.marked_bad
        valid = ~missing & ~self.marked_bad
        data[~valid] = 0
        epoch = Epoch(trial, data, window.times, window.zero, layout.stream.sfreq, valid)
        trial.rejected = self._rejection.judge(epoch, missing)
        self.count(trial)
        if trial.rejected:
            return
        if self._collect:
            self._collect(epoch)
        name, spec = trial.condition, self.plan.analysis.steady_state
        if name not in self._evoked:
            self._evoked[name] = Evoked(self.plan.span(name), (self.plan.analysis.epoch[0], 0.0), epoch.sfreq)
        self._evoked[name].add(epoch)
        if spec and self.plan.is_steady(name):
            steady = self._steady.setdefault(name, SteadyState(self._bins, spec.window[0]))
            steady.add(epoch)
            if before and before.times[0] < -BASELINE_S:
                quiet = np.nan_to_num(layout.physical(before.values, layout.picks).T, posinf=0, neginf=0)
                steady.add_baseline(quiet, before.times)

    def answer(self, trial: Trial) -> None:
        self.behaviour.add(Answer(trial.condition, trial.rt, trial.respond))
        self.version += 1
        if trial.respond:
            self._missed = 0 if np.isfinite(trial.rt) else self._missed + 1
            if self._missed >= _MISSES_TO_ALERT:
                message = f"{self._missed} targets in a row were missed. Check the participant and the button."
                self._alerts.add("not_responding", message, lasts=np.inf)
            else:
                self._alerts.clear("not_responding")

    def findings(self) -> Findings:
        if self._findings is None or self._findings.version != self.version:
            self._findings = Findings(
                self.version,
                self.plan,
                self.layout,
                self._bins,
                list(self._trials),
                {name: state.frozen() for name, state in self._steady.items()},
                {name: state.frozen() for name, state in self._evoked.items()},
                self.behaviour.frozen(),
            )
        return self._findings
