"""The running steady-state statistics."""

import copy
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from rtmsi.analyses.steady_state.interference import Interference, interfering_frequencies
from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.design.analysis import SteadyState
from rtmsi.engine.plan import Plan
from rtmsi.engine.running import Cut, Running, RunSetup, Stretch
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.engine.trials.trial import Trial
from rtmsi.errors import RtmsiError
from rtmsi.stats import FRatio, PhaseConcentration, PhaseEvidence, PowerRatio, T2Circ
from rtmsi.stats.fourier import NEIGHBOUR_OFFSETS, Bin, coefficients, plan_bins
from rtmsi.stats.sequential import ALPHA, GatedEvidence, PooledEvidence
from rtmsi.stats.steady_state import is_peak

NO_PEAK = (
    "no peak: the phase is locked, but the neighbouring frequencies are about as strong, "
    "as with an evoked transient, leaked mains, or a response that fills little of the window"
)
BASELINE_S = 0.5
# Of the window. Trials that follow with no gap overlap a little, because onsets are rounded to frames.
_TOLERATED_OVERLAP = 0.02


class Step(NamedTuple):
    """What is kept of one trial. The arrays are channels × bins."""

    z: Complexes
    f_ratio: Floats
    log_evidence: Floats
    is_peak: Bools
    pooled: dict[float, float]  # the log evidence over all channels, by stimulus frequency


class ConditionSums:
    def __init__(self, bins: Sequence[Bin], start: float, lines: Sequence[float] = ()) -> None:
        self.bins, self._start = bins, start
        self.f_ratio, self.t2circ, self.phase = FRatio(), T2Circ(), PhaseConcentration()
        self.power, self.baseline, self.evidence = PowerRatio(), PowerRatio(), PhaseEvidence()
        self.by_channel = GatedEvidence()
        self.pooled = {item.fundamental: PooledEvidence() for item in bins}
        self.interference = Interference(bins, lines)
        self.trials_above_noise: Ints = np.zeros((), dtype=int)
        self.steps: list[Step] = []
        self.overlapping = 0  # trials that were skipped for that
        self._last: Trial | None = None

    @property
    def n(self) -> int:
        return self.f_ratio.n

    def overlaps(self, trial: Trial) -> bool:
        """Whether its window holds samples that the last one has used."""
        longest = max(item.duration for item in self.bins)
        last = self._last
        return bool(last and last.run == trial.run and trial.onset - last.onset < longest * (1 - _TOLERATED_OVERLAP))

    def add(self, epoch: Epoch) -> None:
        self.interference = self.interference.after(epoch.trial)
        self._last = epoch.trial
        z, neighbours = coefficients(epoch.data, epoch.times, self._start, self.bins)
        self.f_ratio.add(z, neighbours)
        self.power.add(z, neighbours)
        self.evidence.add(z, neighbours)
        self.t2circ.add(z)
        self.phase.add(z)
        peaks = is_peak(self.f_ratio.mean, self.f_ratio.neighbour_means, self.evidence.log_evidence)
        peaks &= [not self.interference.problem(item) for item in self.bins]
        self.by_channel.add(self.evidence.log_evidence, peaks)
        for fundamental, pooled in self.pooled.items():
            harmonics = [item.fundamental == fundamental for item in self.bins]
            pooled.add(self.evidence.log_evidence[:, harmonics], peaks[:, harmonics])
        this_trial = PowerRatio()
        this_trial.add(z, neighbours)
        self.trials_above_noise = self.trials_above_noise + (this_trial.value > 1)
        self.steps.append(
            Step(
                z.astype(np.complex64),
                self.f_ratio.value.astype(np.float32),
                self.evidence.log_evidence.astype(np.float32),
                peaks,
                {fundamental: float(pooled.log_evidence) for fundamental, pooled in self.pooled.items()},
            )
        )

    def withheld(self, item: Bin) -> str | None:
        """Why the evidence on this stimulus frequency cannot be taken for a response."""
        pooled = self.pooled[item.fundamental]
        if problem := self.interference.problem(item):
            return problem
        if not pooled.decided and pooled.log_evidence >= -math.log(ALPHA):
            return NO_PEAK
        return None

    def detected_at(self, item: Bin) -> int | None:
        """The verdict over all channels and harmonics."""
        return None if self.withheld(item) else int(self.pooled[item.fundamental].decided_at) or None

    def detected_within(self, channels: Bools, column: int) -> bool:
        """The verdict on one bin, over these channels alone."""
        evidence = PooledEvidence()
        for step in self.steps:
            evidence.add(step.log_evidence[channels, column], step.is_peak[channels, column])
        return bool(evidence.decided) and not self.interference.problem(self.bins[column])

    def add_baseline(self, before: Stretch) -> None:
        """The stretch before the onset, which tells a response from a rhythm that is always there."""
        bins = []
        for item in self.bins:
            neighbours = item.frequency + NEIGHBOUR_OFFSETS / BASELINE_S
            bins.append(Bin(item.frequency, 1, BASELINE_S, tuple(hz if hz > 0 else math.nan for hz in neighbours)))
        self.baseline.add(*coefficients(before.data, before.times, -BASELINE_S, bins))

    def frozen(self) -> Self:
        """The statistics replace their arrays and never change them, so a shallow copy of each will do."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(part) for name, part in vars(self).items()})
        twin.pooled = {fundamental: copy.copy(pooled) for fundamental, pooled in self.pooled.items()}
        return twin


class SteadyStates(Running):
    def __init__(self, spec: SteadyState, bins: Sequence[Bin], lines: Sequence[float]) -> None:
        self.spec, self.bins, self._lines = spec, bins, lines
        self.conditions: dict[str, ConditionSums] = {}

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        name = epoch.trial.condition
        if not self.spec.covers(name):
            return
        if name not in self.conditions:
            self.conditions[name] = ConditionSums(self.bins, self.spec.window[0], self._lines)
        if self.conditions[name].overlaps(epoch.trial):
            self.conditions[name].overlapping += 1
            return
        self.conditions[name].add(epoch)
        if before := cut(-BASELINE_S, 0.0):
            self.conditions[name].add_baseline(before)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.conditions = {name: sums.frozen() for name, sums in self.conditions.items()}
        return twin


def start(setup: RunSetup) -> SteadyStates | None:
    spec, mains = setup.plan.analysis.steady_state, setup.plan.mains
    if not spec or not setup.layout:
        return None
    sfreq, length = setup.layout.stream.sfreq, spec.window[1] - spec.window[0]
    if max(spec.frequencies) >= sfreq / 2:
        raise RtmsiError(
            f"{max(spec.frequencies):g} Hz cannot be seen in a stream sampled at {sfreq:g} Hz. "
            f"Choose a frequency below {sfreq / 2:g} Hz, or sample faster."
        )
    for frequency in spec.frequencies:
        if any(abs(frequency - line) < 1 / length for line in mains):
            message = f"{frequency:g} Hz lies on the mains, which can pass for a response. Use another."
            setup.alerts.add("frequency_on_mains", message, lasts=math.inf)
    lines = interfering_frequencies(setup.plan)
    return SteadyStates(spec, plan_bins(spec.frequencies, spec.harmonics, length, sfreq / 2, lines), lines)


def sums_by_condition(totals: Totals) -> dict[str, ConditionSums]:
    """Of those that have a kept trial, in the order in which they first came."""
    states = totals.state(SteadyStates)
    return states.conditions if states else {}


def driven_frequencies(plan: Plan, condition: str) -> Collection[float]:
    """The analysed frequencies at which this condition is modulated; all of them where that is unknown."""
    analysed = plan.analysis.steady_state.frequencies if plan.analysis.steady_state else ()
    if not plan.paradigm or condition not in plan.paradigm.conditions:
        return analysed
    modulated = plan.paradigm.modulation_frequencies(condition)
    return [frequency for frequency in analysed if frequency in modulated] or analysed
