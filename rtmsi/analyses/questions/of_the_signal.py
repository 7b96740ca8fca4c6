"""The measures that are read from the signal: an ERP in a window, and a steady response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.erp.person import early_verdict, window_verdict
from rtmsi.analyses.erp.verdict import Focus
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.questions.reading import PersonsEffect, combined, erp_effect, evenly
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.arrays import Bools
from rtmsi.design.paradigm.comparisons import Side, sides_of, sums_to_zero, weights_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_THE_SIGNAL, QuestionSettings
from rtmsi.engine.layout import Layout
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.fourier import Bin
from rtmsi.stats.linear import Cell, concentration_of
from rtmsi.stats.steady_change import Term, amplitudes
from rtmsi.stats.whole_array import noise_covariance


@dataclass(frozen=True)
class SignalReadings:
    by_question: dict[str, PersonsEffect]


def focus_of(paradigm: Paradigm, spec: QuestionSettings) -> Focus:
    return Focus(paradigm.regions[spec.region] if spec.region else None, spec.map)


def channels_of(paradigm: Paradigm, spec: QuestionSettings, layout: Layout) -> Bools:
    return focus_of(paradigm, spec).covers(layout)


def columns_of(spec: QuestionSettings, bins: Sequence[Bin]) -> list[int]:
    fundamental = spec.frequency or bins[0].fundamental
    return [
        b for b, item in enumerate(bins) if item.fundamental == fundamental and item.harmonic <= (spec.harmonics or 1)
    ]


def keeps_early_window(paradigm: Paradigm, sides: Sequence[Side]) -> bool:
    """Whether whatever any stimulus evokes would pass for the effect. Weights of one sign ask about just that."""
    stimulated = {name: weight for name, weight in weights_of(sides).items() if paradigm.conditions[name].stimuli}
    return min(stimulated.values(), default=0) < 0 < max(stimulated.values(), default=0) and not sums_to_zero(
        stimulated
    )


def _erp(trials: AllTrials, paradigm: Paradigm, spec: QuestionSettings, sides: Sequence[Side]) -> PersonsEffect:
    assert spec.window
    judge = early_verdict if keeps_early_window(paradigm, sides) else window_verdict
    verdict = judge(trials, weights_of(sides), spec.window, focus_of(paradigm, spec))
    return erp_effect(verdict, trials.layout, spec.region)


def _steady(trials: AllTrials, spec: QuestionSettings, sides: Sequence[Side], inside: Bools) -> PersonsEffect:
    states = trials.totals.state(SteadyStates)
    names = list(dict.fromkeys(name for side in sides for name in side.conditions))
    reason = too_few_trials(
        {name: states.conditions[name].n if states and name in states.conditions else 0 for name in names}
    )
    if reason or not states:
        return PersonsEffect(reason)
    columns = columns_of(spec, states.bins)
    if not columns:
        return PersonsEffect(Reason(Cause.OTHER_FREQUENCY, "--frequency has taken the place of this question's"))
    problems = (states.conditions[name].interference.problem(states.bins[b]) for name in names for b in columns)
    reason = next(filter(None, problems), None)
    if reason:
        return PersonsEffect(reason)

    steps = {name: states.conditions[name].steps for name in names}
    parts = list(map(evenly, sides))
    if spec.measure == "phase_concentration":
        fewest = min(map(len, steps.values()))
        z = {name: np.array([step.z[inside, columns[0]] for step in own]) for name, own in steps.items()}
        return replace(
            combined(sides, parts, {name: concentration_of(z[name], fewest) for name in names}, ""), channel=spec.region
        )

    weights = weights_of(sides)
    estimates = dict.fromkeys(names, Cell(0.0, 0.0, 0))
    clearest = []
    for b in columns:
        terms = [
            Term(
                weights.get(name, 0.0),
                np.array([step.z[inside, b] for step in own]),
                np.array([step.neighbours[inside, b] for step in own]),
            )
            for name, own in steps.items()
        ]
        found, channel = amplitudes(
            terms, noise_covariance(states.virtual)[b][np.ix_(inside, inside)], bool(spec.region)
        )
        clearest.append(int(np.flatnonzero(inside)[channel]))
        for name, one in zip(names, found, strict=True):
            estimates[name] = one._replace(
                value=estimates[name].value + one.value, variance=estimates[name].variance + one.variance
            )
    reading = combined(sides, parts, estimates, trials.layout.units[clearest[0]])
    return replace(reading, channel=spec.region or trials.layout.names[clearest[0]])


def _read(trials: AllTrials, paradigm: Paradigm, spec: QuestionSettings) -> PersonsEffect:
    inside = channels_of(paradigm, spec, trials.layout)
    if not inside.any():
        where = " within ".join(filter(None, ["the map" if spec.map else "", spec.region]))
        return PersonsEffect(Reason(Cause.NO_CHANNEL, f"the signal has no brain channel of {where}"))
    sides = sides_of(paradigm, spec)
    return _erp(trials, paradigm, spec, sides) if spec.measure == "erp" else _steady(trials, spec, sides, inside)


def analyze_signal(trials: AllTrials) -> SignalReadings | None:
    paradigm = trials.plan.design
    if not paradigm or trials.plan.is_plain:
        return None
    asked = {name: spec for name, spec in paradigm.questions.items() if spec.measure in OF_THE_SIGNAL}
    return SignalReadings({name: _read(trials, paradigm, spec) for name, spec in asked.items()})
