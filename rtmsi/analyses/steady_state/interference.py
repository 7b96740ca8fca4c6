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
_NOT_JITTERED_P = 1e-4  # It is strict because the test is repeated after every trial, and for every condition.


def interfering_frequencies(plan: AnalysisPlan) -> list[float]:
    """Return the frequencies of the mains and of the screen's refresh."""
    return [*plan.mains, plan.refresh_hz or _USUAL_REFRESH_HZ]


class Interference:
    """Watches whether one condition's onsets keep step with a line, which is a harmonic of an interference."""

    def __init__(self, bins: Sequence[Bin], interfering_hz: Sequence[float]) -> None:
        self._frequencies = np.array([fourier_bin.frequency for fourier_bin in bins])
        self._line_near: dict[Bin, float] = {}  # only for the bins that have one
        lines = harmonic_series(interfering_hz)
        for fourier_bin in bins:
            for line in lines:
                if abs(fourier_bin.frequency - line) < criteria.INTERFERENCE_BINS / fourier_bin.duration:
                    self._line_near[fourier_bin] = line
        self._onset_phases = PhaseConcentration()  # at each tested frequency
        self._interval_phases = PhaseConcentration()  # lines × detunings
        self._last_trial: Trial | None = None

    def after(self, trial: Trial) -> Self:
        """Return a copy that knows of this trial too."""
        twin = copy.copy(self)
        twin._onset_phases = copy.copy(self._onset_phases)
        twin._interval_phases = copy.copy(self._interval_phases)
        twin._last_trial = trial
        twin._onset_phases.add(np.exp(2j * np.pi * self._frequencies * trial.onset))

        previous = self._last_trial
        if self._line_near and previous and previous.run == trial.run:
            # Intervals show a grid even where the line is not quite at its nominal frequency.
            detuned_hz = np.outer(list(self._line_near.values()), _DETUNINGS)
            cycles = detuned_hz * (trial.onset - previous.onset)
            twin._interval_phases.add(np.exp(2j * np.pi * cycles))
        return twin

    def problem(self, fourier_bin: Bin) -> Reason | None:
        """Return why a line could pass for a response in this bin."""
        line = self._line_near.get(fourier_bin)
        if line is None:
            return None
        too_near = f"{fourier_bin.frequency:g} Hz is too near {line:g} Hz, of the mains or the screen's refresh"
        needed = criteria.INTERFERENCE_TRIALS
        if self._onset_phases.n < needed or not self._interval_phases.n:
            detail = f"{too_near}, and it takes {needed} trials to see that the onsets are free of that"
            return Reason(Cause.TOO_FEW_TRIALS, detail)

        row = list(self._line_near).index(fourier_bin)
        p_by_detuning = self._interval_phases.rayleigh_p[row]
        if p_by_detuning.min() < criteria.INTERFERENCE_P:
            return Reason(Cause.INTERFERENCE, f"{too_near}, and the onsets keep step with it. Use another frequency")
        return None

    @property
    def unjittered(self) -> list[float]:
        """The tested frequencies at which the onsets' phases are far from uniform."""
        if not self._onset_phases.n:
            return []
        is_locked = self._onset_phases.rayleigh_p < _NOT_JITTERED_P
        return [float(frequency) for frequency in self._frequencies[is_locked]]
