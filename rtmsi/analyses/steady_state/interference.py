"""Whether the onsets let a steady interference pass for a response.

One whose phase differs from trial to trial is noise like any other. But screens flip, and many programs start trials,
on a grid, and then an interference has the same phase at each onset.
"""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from rtmsi import criteria
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.engine.trials.trial import Trial
from rtmsi.reasons import Cause, Reason
from rtmsi.stats import PhaseConcentration
from rtmsi.stats.fourier import Bin, harmonic_series

_USUAL_REFRESH_HZ = 60
# Mains wanders, and "60 Hz" is often 59.94.
_DETUNINGS = np.linspace(0.998, 1.002, 21)
_NOT_JITTERED_P = 1e-4  # it is asked after every trial, and for every condition


def interfering_frequencies(plan: AnalysisPlan) -> list[float]:
    return [*plan.mains, plan.refresh_hz or _USUAL_REFRESH_HZ]


class Interference:
    """Of one condition."""

    def __init__(self, bins: Sequence[Bin], frequencies: Sequence[float]) -> None:
        self._frequencies = np.array([item.frequency for item in bins])
        self._lines = {
            item: line
            for item in bins
            for line in harmonic_series(frequencies)
            if abs(item.frequency - line) < criteria.INTERFERENCE_BINS / item.duration
        }
        self._onsets = PhaseConcentration()  # at each tested frequency
        self._intervals = PhaseConcentration()  # at each line and detuning
        self._last: Trial | None = None

    def after(self, trial: Trial) -> Self:
        """A copy that knows of this trial too."""
        twin = copy.copy(self)
        twin._onsets = copy.copy(self._onsets)
        twin._intervals = copy.copy(self._intervals)
        twin._last = trial
        twin._onsets.add(np.exp(2j * np.pi * self._frequencies * trial.onset))
        if self._lines and self._last and self._last.run == trial.run:
            # Intervals show a grid even where the line is not quite at its nominal frequency.
            cycles = np.outer(list(self._lines.values()), _DETUNINGS) * (trial.onset - self._last.onset)
            twin._intervals.add(np.exp(2j * np.pi * cycles))
        return twin

    def problem(self, item: Bin) -> Reason | None:
        if item not in self._lines:
            return None
        cause = f"{item.frequency:g} Hz is too near {self._lines[item]:g} Hz, of the mains or the screen's refresh"
        if self._onsets.n < criteria.INTERFERENCE_TRIALS or not self._intervals.n:
            needed = criteria.INTERFERENCE_TRIALS
            return Reason(
                Cause.TOO_FEW_TRIALS, f"{cause}, and it takes {needed} trials to see that the onsets are free of that"
            )
        if self._intervals.rayleigh_p[list(self._lines).index(item)].min() < criteria.INTERFERENCE_P:
            return Reason(Cause.INTERFERENCE, f"{cause}, and the onsets keep step with it. Use another frequency")
        return None

    @property
    def unjittered(self) -> list[float]:
        """The tested frequencies at which the onsets' phases are far from uniform."""
        return list(self._frequencies[self._onsets.rayleigh_p < _NOT_JITTERED_P].tolist()) if self._onsets.n else []
