"""AV against A + V on the complex steady-state coefficients."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.analyses.protocol import Question, Results
from rtmsi.analyses.sensors.result import AdditivityRow, Amplitudes, result_of
from rtmsi.analyses.shared.early_window import IN_BLOCKS, in_blocks
from rtmsi.analyses.shared.requirements import NOT_TESTED, too_few_trials
from rtmsi.analyses.steady_state.running import SteadyStates, sums_by_condition
from rtmsi.analyses.steady_state.sums import ConditionSums
from rtmsi.arrays import Complexes
from rtmsi.design.paradigm.model import Paradigm, Part
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.stats.additive import complex_additivity
from rtmsi.stats.sequential import ALPHA
from rtmsi.stats.steady_state import is_peak

_NO_PEAK = "no peak: the neighbouring frequencies differ about as much, as with a transient that all stimuli evoke"


def _without_phase(part: Part) -> Stimulus:
    assert part.stimulus.modulation
    return part.stimulus.model_copy(update={"modulation": part.stimulus.modulation.model_copy(update={"phase": 0})})


def _lag(part: Part) -> float:
    """How late this stimulus's envelope is, in seconds."""
    assert part.stimulus.modulation
    return part.delay + part.stimulus.modulation.phase / 360 / part.stimulus.modulation.frequency


class Coefficients(NamedTuple):
    trials: Complexes  # trials × channels × bins
    mean: Complexes
    neighbour_means: Complexes  # channels × bins × neighbours


def _coefficients(sums: ConditionSums, turn: Complexes) -> Coefficients:
    """`turn` is a change of phase for each bin."""
    trials = np.array([step.z for step in sums.steps]) * turn
    return Coefficients(trials, sums.f_ratio.mean * turn, sums.f_ratio.neighbour_means * turn[:, None])


def _pairings(paradigm: Paradigm, conditions: Iterable[str]) -> dict[str, list[tuple[str, float]]]:
    """For each condition with two modulated stimuli, those that modulate each alone, and how much later it is here."""
    modulated = {name: [part for part in paradigm.parts(name) if part.stimulus.modulation] for name in conditions}
    alone: dict[Stimulus, str] = {}
    for name, parts in modulated.items():
        if len(parts) == 1:
            alone.setdefault(_without_phase(parts[0]), name)

    def single(part: Part) -> tuple[str, float]:
        name = alone[_without_phase(part)]
        return name, _lag(part) - _lag(modulated[name][0])

    return {
        name: [single(part) for part in parts]
        for name, parts in modulated.items()
        if len(parts) == 2 and all(_without_phase(part) in alone for part in parts)
    }


def single_coefficients(totals: Totals) -> dict[str, list[Coefficients]]:
    """Of each pair's single conditions, turned to the phase that their stimulus has in the pair."""
    paradigm = totals.plan.paradigm
    conditions = sums_by_condition(totals)
    if not paradigm:
        return {}

    def turned(name: str, later_by: float) -> Coefficients:
        hz = np.array([item.frequency for item in conditions[name].bins])
        return _coefficients(conditions[name], np.exp(-2j * np.pi * hz * later_by))

    pairings = _pairings(paradigm, (name for name in totals.in_order(conditions) if name in paradigm.conditions))
    return {name: [turned(*single) for single in singles] for name, singles in pairings.items()}


def test_additivity(totals: Totals, layout: Layout, singles: dict[str, list[Coefficients]]) -> Iterator[AdditivityRow]:
    """A difference counts only where it is a spectral peak: transients that all stimuli evoke do not add up either."""
    channels = layout.names
    conditions = sums_by_condition(totals)
    for name, (first, second) in singles.items():
        bins = conditions[name].bins
        both = _coefficients(conditions[name], np.ones(len(bins), complex))
        counts = {name: len(both.trials), "each single condition": min(len(first.trials), len(second.trials))}
        problem = too_few_trials(counts) or (IN_BLOCKS if in_blocks(totals, conditions) else None)
        places = list(np.ndindex(both.mean.shape))
        if problem:
            yield from (AdditivityRow(name, channels[k], bins[b].frequency, False, None, problem) for k, b in places)
            continue
        difference, p = complex_additivity(first.trials, second.trials, both.trials)
        peaks = is_peak(difference, both.neighbour_means - first.neighbour_means - second.neighbour_means)
        together = np.abs(both.mean)
        summed = np.abs(first.mean + second.mean)
        for k, b in places:
            corrected = min(float(p[k, b]) * p.size, 1.0)  # Bonferroni
            reason = conditions[name].interference.problem(bins[b])
            if corrected <= ALPHA and not peaks[k, b]:
                reason = reason or _NO_PEAK
            amplitudes = Amplitudes(float(together[k, b]), float(summed[k, b]), float(abs(difference[k, b])), corrected)
            significant = corrected <= ALPHA and not reason
            yield AdditivityRow(name, channels[k], bins[b].frequency, significant, float(p[k, b]), reason, amplitudes)


def strongest_departure(rows: Sequence[AdditivityRow]) -> AdditivityRow:
    """Among those that are not withheld, if there are any."""

    def rank(row: AdditivityRow) -> tuple[bool, float, float]:
        found = row.amplitudes  # many share a corrected p of 1, and the largest response is then the one to show
        return bool(row.reason), found.p_all_channels if found else 1, -np.nan_to_num(found.amplitude) if found else 0

    return min(rows, key=rank)


def questions(results: Results) -> Iterator[Question]:
    paradigm = results.totals.plan.paradigm
    states = results.totals.state(SteadyStates)
    if not paradigm or not states:
        return
    for name in _pairings(paradigm, filter(states.spec.covers, paradigm.conditions)):
        rows = [row for row in result_of(results).additivity or () if row.redundant == name]
        best = strongest_departure(rows) if rows else None
        yield Question(
            f"ssr_additive:{name}",
            "interaction",
            f"The senses interact: the steady-state response to {name} is not the sum of those to its parts.",
            best.amplitudes.p_all_channels if best and best.amplitudes else None,
            best.reason if best else NOT_TESTED,
        )
