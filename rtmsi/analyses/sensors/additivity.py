"""AV against A + V on the complex steady-state coefficients."""

from collections.abc import Iterator

import numpy as np

from rtmsi.analyses.requirements import too_few_trials
from rtmsi.analyses.sensors.result import AdditivityRow, Amplitudes
from rtmsi.analyses.steady_state.running import ConditionSums, sums_by_condition
from rtmsi.arrays import Complexes
from rtmsi.design.paradigm import Part
from rtmsi.design.stimuli import Stimulus
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.stats.additive import complex_additivity
from rtmsi.stats.sequential import ALPHA


def _without_phase(part: Part) -> Stimulus:
    assert part.stimulus.modulation
    return part.stimulus.model_copy(update={"modulation": part.stimulus.modulation.model_copy(update={"phase": 0})})


def _lag(part: Part) -> float:
    """How late this stimulus's envelope is, in seconds."""
    assert part.stimulus.modulation
    return part.delay + part.stimulus.modulation.phase / 360 / part.stimulus.modulation.frequency


def _coefficients(sums: ConditionSums) -> Complexes:
    """Trials × channels × bins."""
    return np.array([step.z for step in sums.steps])


def single_coefficients(totals: Totals) -> dict[str, list[Complexes]]:
    """For each condition with two modulated stimuli, the trials of the conditions that modulate each alone.

    Those are turned to the phase that their stimulus has in the pair.
    """
    paradigm, conditions = totals.plan.paradigm, sums_by_condition(totals)
    if not paradigm:
        return {}
    names = [name for name in totals.in_order(conditions) if name in paradigm.conditions]
    modulated = {name: [part for part in paradigm.parts(name) if part.stimulus.modulation] for name in names}
    alone: dict[Stimulus, str] = {}
    for name, parts in modulated.items():
        if len(parts) == 1:
            alone.setdefault(_without_phase(parts[0]), name)

    def turned(part: Part) -> Complexes:
        single = alone[_without_phase(part)]
        hz = np.array([item.frequency for item in conditions[single].bins])
        later_by = _lag(part) - _lag(modulated[single][0])
        return np.asarray(_coefficients(conditions[single]) * np.exp(-2j * np.pi * hz * later_by))

    return {
        name: [turned(part) for part in parts]
        for name, parts in modulated.items()
        if len(parts) == 2 and all(_without_phase(part) in alone for part in parts)
    }


def test_additivity(totals: Totals, layout: Layout, singles: dict[str, list[Complexes]]) -> Iterator[AdditivityRow]:
    channels = layout.names
    for name, (first, second) in singles.items():
        sums = sums_by_condition(totals)[name]
        both, hz = _coefficients(sums), [item.frequency for item in sums.bins]
        places = list(np.ndindex(both.shape[1:]))
        if reason := too_few_trials({name: len(both), "each single condition": min(len(first), len(second))}):
            yield from (AdditivityRow(name, channels[k], hz[column], False, None, reason) for k, column in places)
            continue
        difference, p = complex_additivity(first, second, both)
        own, summed = np.abs(both.mean(axis=0)), np.abs(first.mean(axis=0) + second.mean(axis=0))
        for at in places:
            corrected = min(float(p[at]) * p.size, 1.0)  # Bonferroni
            amplitudes = Amplitudes(own[at], summed[at], float(abs(difference[at])), corrected)
            yield AdditivityRow(name, channels[at[0]], hz[at[1]], corrected <= ALPHA, float(p[at]), None, amplitudes)
