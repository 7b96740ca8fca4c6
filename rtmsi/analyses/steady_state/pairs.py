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
    later_by: float  # seconds: its envelope in the pair, against its envelope here

    def drives(self, item: Bin) -> bool:
        return is_multiple(item.frequency, self.frequency)

    def turn(self, hz: Floats | float) -> Complexes:
        """The change of phase that gives its response within the pair."""
        return np.asarray(np.exp(-2j * np.pi * hz * self.later_by))


def _without_phase(part: Part) -> Stimulus:
    assert part.stimulus.modulation
    return part.stimulus.model_copy(update={"modulation": part.stimulus.modulation.model_copy(update={"phase": 0})})


def _lag(part: Part) -> float:
    """How late this stimulus's envelope is, in seconds."""
    assert part.stimulus.modulation
    return part.delay + part.stimulus.modulation.phase / 360 / part.stimulus.modulation.frequency


def pairings(paradigm: Paradigm, conditions: Iterable[str]) -> dict[str, list[Single]]:
    """For each of these conditions that has two modulated stimuli, those that modulate each alone."""
    sham = paradigm.analysis.steady_state.sham if paradigm.analysis.steady_state else None
    sensed = [name for name in conditions if name != sham]
    modulated = {name: [part for part in paradigm.parts(name) if part.stimulus.modulation] for name in sensed}
    alone: dict[Stimulus, str] = {}
    for name, parts in modulated.items():
        if len(parts) == 1:
            alone.setdefault(_without_phase(parts[0]), name)

    def single(part: Part) -> Single:
        assert part.stimulus.modulation
        name = alone[_without_phase(part)]
        return Single(
            name, part.stimulus.tagged_hz or part.stimulus.modulation.frequency, _lag(part) - _lag(modulated[name][0])
        )

    return {
        name: [single(part) for part in parts]
        for name, parts in modulated.items()
        if len(parts) == 2 and all(_without_phase(part) in alone for part in parts)
    }


class _AtOneFrequency:
    def __init__(self, pair: str, singles: Sequence[Single], item: Bin) -> None:
        self._turns = {pair: 1.0} | {one.name: one.turn(item.frequency) for one in singles if one.drives(item)}
        self._weights = [1.0] + [-1.0] * (len(self._turns) - 1)
        self._sets: TrialSets[Complexes] = TrialSets(self._turns)
        self.evidence = ChangeEvidence()

    def add(self, condition: str, trial: Complexes, forward: Floats) -> None:
        if condition not in self._turns:
            return
        trials = self._sets.add(condition, trial * self._turns[condition])
        if trials:
            self.evidence.add(self._weights, trials, forward)


class SumEvidence:
    """Of one pair, over its stimulus frequencies."""

    def __init__(self, pair: str, singles: Sequence[Single], bins: Sequence[Bin]) -> None:
        self.conditions = (pair, *(single.name for single in singles))
        self._each = {
            column: _AtOneFrequency(pair, singles, item)
            for column, item in enumerate(bins)
            if item.harmonic == 1 and not item.term and any(single.drives(item) for single in singles)
        }
        self.pooled = PooledEvidence()

    @property
    def columns(self) -> list[int]:
        return list(self._each)

    def add(self, condition: str, z: Complexes, neighbours: Complexes, filters: Floats) -> None:
        if condition not in self.conditions or not self._each:
            return
        for column, one in self._each.items():
            one.add(condition, np.column_stack([z[:, column], neighbours[:, column]]), filters[column])
        evidence = [one.evidence for one in self._each.values()]
        self.pooled.add(
            np.array([each.log_evidence for each in evidence]), np.array([each.decided for each in evidence])
        )

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.pooled = copy.copy(self.pooled)
        return twin
