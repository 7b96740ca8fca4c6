"""Conditions with two modulated stimuli, and the running evidence that their response is not the sum of two."""

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from rtmsi.analyses.shared.trial_sets import TrialSets
from rtmsi.arrays import Complexes, Floats
from rtmsi.design.paradigm.model import Paradigm, Part
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.stats.fourier import Bin, is_multiple
from rtmsi.stats.sequential import PooledEvidence
from rtmsi.stats.steady_change import ChangeEvidence


class Single(NamedTuple):
    """A condition that modulates one of a pair's stimuli alone."""

    name: str
    frequency: float
    later_by: float  # how many seconds later its envelope is in the pair than here

    def drives(self, fourier_bin: Bin) -> bool:
        return is_multiple(fourier_bin.frequency, self.frequency)

    def phase_shift(self, hz: Floats | float) -> Complexes:
        """Return the factor that turns its coefficients to the phase that its response has within the pair."""
        return np.asarray(np.exp(-2j * np.pi * hz * self.later_by))


def _without_phase(part: Part) -> Stimulus:
    """Return a part's stimulus at phase 0, so that stimuli which differ only in phase compare as equal."""
    assert part.stimulus.modulation
    modulation = part.stimulus.modulation.model_copy(update={"phase": 0})
    return part.stimulus.model_copy(update={"modulation": modulation})


def _envelope_lag(part: Part) -> float:
    """Return how late a stimulus's envelope is, in seconds."""
    modulation = part.stimulus.modulation
    assert modulation
    return part.delay + modulation.phase / 360 / modulation.frequency


def _single(name: str, alone: Part, in_pair: Part) -> Single:
    stimulus = in_pair.stimulus
    assert stimulus.modulation
    frequency = stimulus.tagged_hz or stimulus.modulation.frequency
    return Single(name, frequency, later_by=_envelope_lag(in_pair) - _envelope_lag(alone))


def pairings(paradigm: Paradigm, conditions: Iterable[str]) -> dict[str, list[Single]]:
    """Return, for each of these conditions that has two modulated stimuli, the two that modulate each alone."""
    spec = paradigm.analysis.steady_state
    pairs: dict[str, list[Part]] = {}
    condition_of: dict[Stimulus, tuple[str, Part]] = {}  # the first condition in which a stimulus comes alone
    for name in conditions:
        if spec and name == spec.sham:
            continue
        modulated = [part for part in paradigm.parts(name) if part.stimulus.modulation]
        if len(modulated) == 1:
            condition_of.setdefault(_without_phase(modulated[0]), (name, modulated[0]))
        elif len(modulated) == 2:
            pairs[name] = modulated

    singles_by_pair = {}
    for pair, parts in pairs.items():
        singles = []
        for part in parts:
            stimulus = _without_phase(part)
            if stimulus in condition_of:
                name, alone = condition_of[stimulus]
                singles.append(_single(name, alone, part))
        if len(singles) == 2:
            singles_by_pair[pair] = singles
    return singles_by_pair


class _FrequencyTest:
    """The sequential test of a pair against the sum of the single conditions that drive one frequency."""

    def __init__(self, pair: str, singles: Sequence[Single], fourier_bin: Bin) -> None:
        self._phase_shifts: dict[str, Complexes | float] = {pair: 1.0}
        for single in singles:
            if single.drives(fourier_bin):
                self._phase_shifts[single.name] = single.phase_shift(fourier_bin.frequency)
        self._weights = [1.0 if name == pair else -1.0 for name in self._phase_shifts]
        self._sets: TrialSets[Complexes] = TrialSets(self._phase_shifts)
        self.evidence = ChangeEvidence()

    def add(self, condition: str, trial: Complexes, whitening: Floats) -> None:
        if condition not in self._phase_shifts:
            return
        complete_set = self._sets.add(condition, trial * self._phase_shifts[condition])
        if complete_set:
            self.evidence.add(self._weights, complete_set, whitening)


class SumEvidence:
    """The anytime-valid test that a pair's response is not the sum of its parts, over its stimulus frequencies."""

    def __init__(self, pair: str, singles: Sequence[Single], bins: Sequence[Bin]) -> None:
        self.conditions = (pair, *(single.name for single in singles))
        self.pooled = PooledEvidence()  # It is updated after each trial of these conditions, so it counts trials.
        self._tests: dict[int, _FrequencyTest] = {}  # by column
        for column, fourier_bin in enumerate(bins):
            is_stimulus_frequency = fourier_bin.harmonic == 1 and not fourier_bin.term
            if is_stimulus_frequency and any(single.drives(fourier_bin) for single in singles):
                self._tests[column] = _FrequencyTest(pair, singles, fourier_bin)

    @property
    def columns(self) -> list[int]:
        """The columns of the bins that are tested."""
        return list(self._tests)

    def add(self, condition: str, z: Complexes, neighbours: Complexes, whitening: Floats) -> None:
        """Take in one trial. `whitening` is bins × channels × channels."""
        if condition not in self.conditions or not self._tests:
            return
        for column, test in self._tests.items():
            trial = np.column_stack([z[:, column], neighbours[:, column]])  # the frequency, and then its neighbours
            test.add(condition, trial, whitening[column])
        log_evidence = np.array([test.evidence.log_evidence for test in self._tests.values()])
        is_decided = np.array([test.evidence.decided for test in self._tests.values()])
        self.pooled.add(log_evidence, allowed=is_decided)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.pooled = copy.copy(self.pooled)
        return twin
