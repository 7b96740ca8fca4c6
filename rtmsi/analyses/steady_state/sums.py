"""The running steady-state statistics of one condition."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from rtmsi.analyses.steady_state.interference import Interference
from rtmsi.arrays import Bools, Complexes, Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.engine.running import Stretch
from rtmsi.engine.trials.trial import Trial
from rtmsi.reasons import Cause, Reason
from rtmsi.stats import (
    AmplitudeInterval,
    ArrayEvidence,
    FRatio,
    PhaseConcentration,
    PhaseEvidence,
    PowerRatio,
    T2Circ,
)
from rtmsi.stats.cleaning import regress_out
from rtmsi.stats.fourier import NEIGHBOUR_OFFSETS, Bin, coefficients
from rtmsi.stats.sequential import GatedEvidence, PooledEvidence
from rtmsi.stats.steady_state import is_peak

NO_PEAK = Reason(
    Cause.NO_PEAK,
    "the phase is locked, but the neighbouring frequencies are about as strong, "
    "as with an evoked transient, leaked mains, or a response that fills little of the window",
)
BASELINE_S = 0.5
# With no response, how often a bin beats the mean of six neighbours: P(F(2, 12) > 1).
_CHANCE_ABOVE_NOISE = (1 + 1 / 6) ** -6
_STRICT_ALPHA = 0.01
_POWER_BOUND_Z = 2.0
# Of the window. Trials that follow with no gap overlap a little, because onsets are rounded to frames.
_TOLERATED_OVERLAP = 0.02


class TrialSummary(NamedTuple):
    """What is kept of one trial. The arrays are channels × bins."""

    z: Complexes
    neighbours: Complexes  # with their further axis
    f_ratio: Floats
    log_evidence: Floats
    is_peak: Bools
    pooled: dict[float, float]  # the log evidence over all channels, by stimulus frequency


def harmonics_of(fundamental: float, bins: Sequence[Bin]) -> list[int]:
    return [column for column, item in enumerate(bins) if item.fundamental == fundamental]


def power_ratio(z: Complexes, neighbours: Complexes) -> Floats:
    """Of one trial; NaN for a channel that sat it out."""
    ratio = PowerRatio()
    ratio.add(z, neighbours)
    return ratio.value


class ConditionSums:
    def __init__(self, bins: Sequence[Bin], lines: Sequence[float] = ()) -> None:
        self.bins = bins
        self.f_ratio = FRatio()
        self.t2circ = T2Circ()
        self.phase = PhaseConcentration()
        self.power = PowerRatio()
        self.baseline = PowerRatio()
        self.evidence = PhaseEvidence()
        self.by_channel = GatedEvidence()
        self.pooled = {item.fundamental: ArrayEvidence() for item in bins}
        self.amplitude = AmplitudeInterval()
        self.under_limit_at: Ints = np.zeros(len(bins), dtype=int)  # the trial at which every channel was, or 0
        self.mean_is_small: Bools = np.zeros(len(bins), dtype=bool)
        self._excess_squares: Floats = np.zeros(())
        self.measured: Ints = np.zeros((), dtype=int)  # each channel's trials; like the next, only for `absent`
        self.recorded_sd: Floats = np.zeros(())
        self.interference = Interference(bins, lines)
        self.trials_above_noise: Ints = np.zeros((), dtype=int)
        self.steps: list[TrialSummary] = []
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

    def add(
        self, trial: Trial, z: Complexes, neighbours: Complexes, parts: Sequence[tuple[Complexes, Complexes]] = ()
    ) -> None:
        """The coefficients are those of `VirtualChannels`: the real channels, and then two sets of virtual ones.

        Those of a long trial's `parts` take its place in the verdict over all channels, and nowhere else.
        """
        self.interference = self.interference.after(trial)
        self._last = trial
        is_clear = np.array([not self.interference.problem(item) for item in self.bins])
        for fundamental, pooled in self.pooled.items():
            columns = harmonics_of(fundamental, self.bins)
            for own, beside in parts or [(z, neighbours)]:
                pooled.add_filtered(own[:, :, columns], beside[:, :, columns], is_clear[columns])
        z = z[0]
        neighbours = neighbours[0]
        self.f_ratio.add(z, neighbours)
        self.power.add(z, neighbours)
        self.evidence.add(z, neighbours)
        self.t2circ.add(z)
        self.phase.add(z)
        self.amplitude.add(z)
        peaks = is_peak(self.f_ratio, self.evidence.log_evidence) & is_clear
        self.by_channel.add(self.evidence.log_evidence, peaks)
        self.trials_above_noise = self.trials_above_noise + (power_ratio(z, neighbours) > 1)
        self.steps.append(
            TrialSummary(
                z.astype(np.complex64),
                neighbours.astype(np.complex64),
                self.f_ratio.value.astype(np.float32),
                self.evidence.log_evidence.astype(np.float32),
                peaks,
                {fundamental: float(pooled.log_evidence) for fundamental, pooled in self.pooled.items()},
            )
        )

    @property
    def on_most_trials(self) -> Bools:
        """Channels × bins: above the neighbours far more often than by chance, as no one artefact can be."""
        chance = special.bdtrc(self.trials_above_noise - 1, self.n, _CHANCE_ABOVE_NOISE)
        return np.asarray(chance < _STRICT_ALPHA / chance.size)

    def count_listening(self, measured: Bools, as_recorded: Floats) -> None:
        """A channel that is flat, shorted or made from others shows no response, whatever the brain does."""
        self.measured = self.measured + measured
        rest = regress_out(as_recorded, np.arange(as_recorded.shape[1], dtype=float))
        self.recorded_sd = self.recorded_sd + (rest.std(axis=1) - self.recorded_sd) / self.n

    def judge_absence(self, limit: float) -> None:
        """If any channel's amplitude reaches the limit, its own interval must fail, so there is nothing to correct.

        A response with a loose phase has a small mean. So the power of single trials must be under the limit's too.
        """
        step = self.steps[-1]
        excess = np.abs(step.z) ** 2 - np.nanmean(np.abs(step.neighbours) ** 2, axis=-1)
        self._excess_squares = self._excess_squares + excess.astype(float) ** 2
        spread = np.sqrt(np.maximum(self._excess_squares / self.n - self.power.excess**2, 0))
        most_power = self.power.excess + _POWER_BOUND_Z * spread / math.sqrt(self.n)
        takes_part = step.z != 0
        is_small = ((self.amplitude.high < limit) | ~takes_part).all(axis=0) & takes_part.any(axis=0)
        is_under = is_small & (most_power < limit**2).all(axis=0)
        self.mean_is_small = is_small
        self.under_limit_at = np.where(is_under & (self.under_limit_at == 0), self.n, self.under_limit_at)

    def withheld(self, item: Bin) -> Reason | None:
        """Why the evidence on this stimulus frequency cannot be taken for a response."""
        pooled = self.pooled[item.fundamental]
        problem = self.interference.problem(item)
        if problem:
            return problem
        if not pooled.decided and pooled.log_evidence >= -math.log(ALPHA):
            return NO_PEAK
        return None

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
