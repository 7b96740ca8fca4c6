"""The measures that are read from the signal: an ERP in a window, and a steady response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.questions.reading import PersonsEffect, combined, evenly
from rtmsi.analyses.shared import early_window
from rtmsi.analyses.shared.erp_verdict import ErpVerdict, Focus, early_verdict, window_verdict
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.arrays import Bools, Floats
from rtmsi.design.paradigm.comparisons import Side, sides_of, sums_to_zero, weights_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_THE_SIGNAL, QuestionSettings
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.plots import Curve
from rtmsi.stats.fourier import Bin
from rtmsi.stats.linear import Summed, WithVariance, concentration_of, mean_of
from rtmsi.stats.steady_change import Term, amplitudes
from rtmsi.stats.whole_array import noise_covariance


@dataclass(frozen=True)
class SignalReadings:
    by_question: dict[str, PersonsEffect]


def focus_of(paradigm: Paradigm, spec: QuestionSettings) -> Focus:
    return Focus(paradigm.regions[spec.region] if spec.region else None, spec.map)


def channels_of(paradigm: Paradigm, spec: QuestionSettings, layout: Layout) -> Bools:
    return np.array([not problem for problem in focus_of(paradigm, spec).narrowed(layout, [None] * len(layout.picks))])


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


def _mean_waves(trials: AllTrials, name: str, inside: Bools, is_early: bool) -> Floats:
    """Trials × times, of the mean over these channels. A trial that one of them sat out is left out."""
    kept = trials.waveforms.trials.get(name, [])
    waves = [(item.early if is_early else item.data)[inside].mean(axis=0) for item in kept if item.valid[inside].all()]
    return np.array(waves)


def _curves(trials: AllTrials, sides: Sequence[Side], inside: Bools) -> dict[str, Curve]:
    curves = {}
    for side in sides:
        each = [_mean_waves(trials, name, inside, is_early=False) for name in side.conditions]
        if min(map(len, each)) > 1:
            error = np.sqrt(np.sum([waves.var(axis=0, ddof=1) / len(waves) for waves in each], axis=0)) / len(each)
            curves[side.label] = Curve(
                trials.waveforms.times, np.mean([waves.mean(axis=0) for waves in each], axis=0), error
            )
    return curves


def _in_region(
    trials: AllTrials, sides: Sequence[Side], inside: Bools, verdict: ErpVerdict, is_early: bool
) -> PersonsEffect:
    """The plain mean amplitude, over the channels that the verdict could use."""
    assert verdict.window and verdict.for_group
    inside = inside & verdict.for_group.used
    times = trials.waveforms.early_times if is_early else trials.waveforms.times
    waves = {name: _mean_waves(trials, name, inside, is_early) for side in sides for name in side.conditions}
    reason = too_few_trials({name: len(each) for name, each in waves.items()})
    if reason:
        return PersonsEffect(reason)
    estimates = {name: mean_of(each[:, within(times, verdict.window)].mean(axis=1)) for name, each in waves.items()}
    return combined(sides, list(map(evenly, sides)), estimates, trials.layout.units[int(inside.argmax())])


def _erp(
    trials: AllTrials, paradigm: Paradigm, spec: QuestionSettings, sides: Sequence[Side], inside: Bools
) -> PersonsEffect:
    assert spec.window
    weights = weights_of(sides)
    is_early = keeps_early_window(paradigm, sides)
    verdict = (early_verdict if is_early else window_verdict)(trials, weights, spec.window, focus_of(paradigm, spec))
    reading = PersonsEffect(verdict.reason)
    has_plain_mean = bool(spec.region and not spec.map and verdict.window and verdict.for_group)
    if has_plain_mean and is_early and verdict.reason != early_window.IN_BLOCKS:
        # The plain mean would see a drift or a blink that the whitened test is blind to.
        has_plain_mean = (
            verdict.p is not None and not early_window.problems_of_plain_tests(trials, weights, spec.window)[0].problem
        )
    if has_plain_mean:
        reading = replace(_in_region(trials, sides, inside, verdict, is_early), channel=spec.region)
    elif verdict.size and verdict.p is not None and verdict.best is not None:
        size = verdict.size
        inside = np.arange(len(inside)) == verdict.best
        found = Summed(size.estimate, size.estimate_ci, verdict.p, size.detectable)
        reading = PersonsEffect(None, size.unit, found, channel=trials.layout.names[verdict.best])
    return replace(
        reading, window=verdict.window, erp=verdict, curves=_curves(trials, sides, inside) if reading.found else {}
    )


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
        return PersonsEffect("not analysed: --frequency has taken the place of this question's")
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
    estimates = dict.fromkeys(names, WithVariance(0.0, 0.0))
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
        return PersonsEffect(f"no channel: the signal has none of those in {spec.region or 'the map'}")
    sides = sides_of(paradigm, spec)
    return (
        _erp(trials, paradigm, spec, sides, inside) if spec.measure == "erp" else _steady(trials, spec, sides, inside)
    )


def test_questions(trials: AllTrials) -> SignalReadings | None:
    paradigm = trials.plan.design
    if not paradigm or trials.plan.options.plain:
        return None
    asked = {name: spec for name, spec in paradigm.questions.items() if spec.measure in OF_THE_SIGNAL}
    return SignalReadings({name: _read(trials, paradigm, spec) for name, spec in asked.items()})
