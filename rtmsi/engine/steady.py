"""The running steady-state statistics of one condition."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rtmsi.arrays import Complexes, Floats, Ints
from rtmsi.engine.alerts import Alert
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.stats import FRatio, PhaseConcentration, PhaseEvidence, PowerRatio, T2Circ
from rtmsi.stats.fourier import Bin, coefficients
from rtmsi.stats.sequential import PooledEvidence

BASELINE_S = 0.5
# With no response, how often a bin beats the mean of six neighbours: P(F(2, 12) > 1).
_CHANCE_ABOVE = (1 + 1 / 6) ** -6


class Step(NamedTuple):
    """What is kept of one trial, each channels × bins."""

    z: Complexes
    f_ratio: Floats
    log_evidence: Floats
    pooled: dict[float, float]


class SteadyState:
    def __init__(self, bins: Sequence[Bin], start: float) -> None:
        self.bins, self._start = bins, start
        self.f_ratio, self.t2circ, self.phase = FRatio(), T2Circ(), PhaseConcentration()
        self.power, self.baseline, self.evidence = PowerRatio(), PowerRatio(), PhaseEvidence()
        self.pooled = {item.fundamental: PooledEvidence() for item in bins}
        self.above: Ints = np.zeros((), dtype=int)  # trials on which a bin beat its neighbours
        self.steps: list[Step] = []
        self.onsets: list[float] = []

    @property
    def n(self) -> int:
        return self.f_ratio.n

    def add(self, epoch: Epoch) -> None:
        z, neighbours = coefficients(epoch.data, epoch.times, self._start, self.bins)
        for with_neighbours in (self.f_ratio, self.power, self.evidence):
            with_neighbours.add(z, neighbours)
        self.t2circ.add(z)
        self.phase.add(z)
        for fundamental, pooled in self.pooled.items():
            pooled.add(self.evidence.log_evidence[:, [item.fundamental == fundamental for item in self.bins]])
        single = PowerRatio()
        single.add(z, neighbours)
        self.above = self.above + (single.value > 1)
        self.onsets.append(epoch.trial.onset)
        self.steps.append(
            Step(
                z.astype(np.complex64),
                self.f_ratio.value.astype(np.float32),
                self.evidence.log_evidence.astype(np.float32),
                {fundamental: float(pooled.log_evidence) for fundamental, pooled in self.pooled.items()},
            )
        )

    def add_baseline(self, data: Floats, times: Floats) -> None:
        """The stretch before the onset, which tells a response from a rhythm that is always there."""
        offsets = np.array([-3, -2, -1, 1, 2, 3]) / BASELINE_S
        bins = [
            Bin(item.frequency, 1, BASELINE_S, tuple(f if f > 0 else np.nan for f in item.frequency + offsets))
            for item in self.bins
        ]
        self.baseline.add(*coefficients(data, times, -BASELINE_S, bins))

    def frozen(self) -> "SteadyState":
        """A copy that later trials do not change. Accumulators replace their arrays, so it can be shallow."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(part) for name, part in vars(self).items()})
        twin.pooled = {fundamental: copy.copy(pooled) for fundamental, pooled in self.pooled.items()}
        return twin


def unlocked_responses(states: Mapping[str, SteadyState], names: Sequence[str]) -> Iterator[Alert]:
    """Power that belongs to a condition, yet has no steady phase: the markers miss the true onsets."""
    for condition, state in states.items():
        if state.n < 10:
            continue
        excess = state.power.value - 1
        controls = [other.power.value - 1 for other in states.values() if other is not state and other.n >= 5]
        if state.baseline.n >= 5:  # a shorter window gathers less of a line
            gain = np.array([b.duration / BASELINE_S if b.frequency >= 8 else np.nan for b in state.bins])
            controls.append((state.baseline.value - 1) * gain)
        # Counting trials keeps one large artefact from passing for a response.
        steady = special.bdtrc(state.above - 1, state.n, _CHANCE_ABOVE) < 0.01 / excess.size
        own = np.any([control < excess / 3 for control in controls], axis=0)
        suspect = (excess >= 1) & steady & own & (state.phase.rayleigh_p > 0.05)
        for column, item in enumerate(state.bins):
            if suspect[:, column].any() and not state.pooled[item.fundamental].decided:
                row = int(np.argmax(np.where(suspect[:, column], excess[:, column], 0)))
                yield Alert(
                    "phase_not_locked",
                    f"Condition {condition} has {excess[row, column] + 1:.1f} times the noise power at "
                    f"{item.frequency:g} Hz on {names[row]}, but its phase is scattered. The markers probably "
                    "miss the true onsets: check the stimulus timing.",
                    names[row],
                )


def unjittered_onsets(states: Mapping[str, SteadyState]) -> Iterator[Alert]:
    """Onsets on a fixed beat can lock to a rhythm that owes nothing to the stimulus."""
    intervals = np.diff(np.sort([onset for state in states.values() for onset in state.onsets]))
    if len(intervals) >= 10:
        cycle = 1 / max(item.frequency for state in states.values() for item in state.bins)
        if np.ptp(np.percentile(intervals, [10, 90])) < cycle / 10:
            yield Alert(
                "onsets_not_jittered",
                "Trials come at a fixed interval, so a steady interference can pass for a response. "
                "Vary the interval by at least one cycle.",
            )
