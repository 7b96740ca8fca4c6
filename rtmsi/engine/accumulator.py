"""Everything that is summed over trials, and pooled over a person's runs."""

from collections.abc import Callable

import numpy as np

from rtmsi import limits
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.evoked import Evoked
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.signal import Signal
from rtmsi.engine.snapshot import Findings
from rtmsi.engine.steady import BASELINE_S, SteadyState
from rtmsi.engine.timebase.samples import Window
from rtmsi.engine.trials.answers import Answer, Behaviour
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.preparation import Preparation
from rtmsi.engine.trials.trial import Trial
from rtmsi.engine.trials.waveforms import Maps, Store, map_problem
from rtmsi.errors import RtmsiError
from rtmsi.stats.fourier import Bin, plan_bins

_MISSES_TO_ALERT = 5
_RECOVERY_S = 0.75  # from a stimulus's end to where a blank stretch may have its onset


class Results:
    def __init__(
        self, plan: Plan, layout: Layout | None, alerts: Alerts, collect: Callable[[Epoch], None] | None
    ) -> None:
        self.plan, self.layout, self._alerts, self._collect = plan, layout, alerts, collect
        self.marked_bad = np.zeros(len(layout.picks) if layout else 0, dtype=bool)
        self.behaviour = Behaviour(plan.session.subject if plan.session else "", plan.answered, plan.rt_window)
        self._preparation = Preparation(plan, layout, alerts) if layout else None
        self._store = Store(plan, layout.stream.sfreq) if layout else None
        mapped = layout and plan.analysis.time_frequency and not map_problem(plan.analysis, layout.stream.sfreq)
        self._maps = Maps(plan.analysis, layout.stream.sfreq) if layout and mapped else None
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

    def add(self, trial: Trial, signal: Signal) -> bool:
        """Returns False if the trial's samples are still to come."""
        assert self._preparation and self._store
        (tmin, tmax), padding = self.plan.span(trial.condition), self._preparation.padding
        window = signal.timebase.window(trial.onset, tmin - padding, tmax + padding, trial.sample)
        if window is None:
            return False
        epoch = (
            window
            if isinstance(window, str)
            else self._preparation.epoch(trial, signal.layout, window, self.marked_bad)
        )
        trial.rejected = epoch if isinstance(epoch, str) else None
        if isinstance(epoch, Epoch):
            self._add_kept(epoch, signal)
        if self.plan.analysis.additive and self._store.wants(trial.condition):
            self._add_blank(trial, signal)
        self.count(trial)
        return True

    def _add_kept(self, epoch: Epoch, signal: Signal) -> None:
        trial, spec = epoch.trial, self.plan.analysis.steady_state
        name = trial.condition
        if self._collect:
            self._collect(epoch)
        if name not in self._evoked:
            self._evoked[name] = Evoked(self.plan.span(name), self.plan.analysis.rest, epoch.sfreq)
        self._evoked[name].add(epoch)
        if self._store and self._store.wants(name):
            self._store.add(epoch)
        if self._maps:
            self._maps.add(epoch)
        if spec and self.plan.is_steady(name):
            steady = self._steady.setdefault(name, SteadyState(self._bins, spec.window[0]))
            steady.add(epoch)
            before = signal.timebase.window(trial.onset, -BASELINE_S, 0.0, trial.sample)
            if isinstance(before, Window):
                quiet = signal.layout.physical(before.values, signal.layout.picks).T
                steady.add_baseline(np.where(np.abs(quiet) < 1e15, quiet, 0), before.times)

    def _add_blank(self, trial: Trial, signal: Signal) -> None:
        """The stretch that ends as this trial begins, if the one before is long over."""
        assert self._preparation and self._store
        paradigm, previous = self.plan.paradigm, self._trials[-1] if self._trials else None
        if (paradigm and self.plan.evoking.blank) or previous is None or previous.run != trial.run:
            return
        start, stop = self._store.support
        lasted = paradigm.length(previous.condition) if paradigm and previous.condition in paradigm.conditions else 0.0
        if trial.onset - stop - previous.onset >= lasted + _RECOVERY_S:
            blank = Trial(trial.number, trial.condition, trial.onset - stop)
            window = signal.timebase.window(blank.onset, start - self._preparation.padding, stop)
            if isinstance(window, Window):
                epoch = self._preparation.epoch(blank, signal.layout, window, self.marked_bad, learn=False)
                if isinstance(epoch, Epoch):
                    self._store.add(epoch, blank=True)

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
                self._store.frozen() if self._store else None,
                self._maps.frozen() if self._maps else None,
            )
        return self._findings
