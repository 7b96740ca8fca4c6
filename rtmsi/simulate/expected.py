"""Plants in the simulated participant what the paradigm's questions `expect`. Each measure says how."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.engine.trials.answers import Answer
from rtmsi.errors import RtmsiError
from rtmsi.simulate.participant import Participant, Reaction, changed
from rtmsi.simulate.perception import SIMULTANEITY_S
from rtmsi.simulate.setup import Effects, Planted, PlantedInSignal
from rtmsi.simulate.true_effects import SimulatedPopulation

_TRIALS = 400  # of each condition, to see what the participant shows with nothing planted
_PEOPLE = 8
_HALVINGS = 12
_LARGEST_SHIFT_S = 0.3
_GOLDEN_RATIO = 0.618034  # its multiples spread evenly between 0 and 1

ByCondition = Mapping[str, float]
TrueEffect = Callable[[SimulatedPopulation], float]


def as_answer(paradigm: Paradigm, condition: str, reaction: Reaction | None) -> Answer:
    spec = paradigm.conditions[condition]
    if not reaction or reaction.rt >= paradigm.response.deadline:
        return Answer(condition, np.inf, spec.respond)
    correct = reaction.answer == spec.correct if reaction.answer and spec.correct else None
    return Answer(condition, reaction.rt, spec.respond, reaction.answer, correct, values=reaction.values)


def _scaled(shares: ByCondition, size: float) -> dict[str, float]:
    return {name: size * share for name, share in shares.items()}


class _Planter:
    """The simulator's side of `Planter`, in analyses/measures/common/planting.py."""

    def __init__(self, paradigm: Paradigm, effects: Effects) -> None:
        self._paradigm = paradigm
        self._usual = effects
        self._in_answers = Planted()  # what the search for a size changes
        self._others = Planted()
        self.furthest: float | None = None  # the effect that it has, if it could not reach the size that was asked

    @property
    def effects(self) -> Effects:
        planted = replace(self._others, rt_s=self._in_answers.rt_s, pulls=self._in_answers.pulls)
        effects = replace(self._usual, planted=planted)
        if planted.erps:
            effects = replace(effects, interaction_uv=0.0, reset_uv=0.0)
        if planted.steady_responses:
            effects = replace(effects, steady_gain=0.0)
        return effects

    @cached_property
    def _usual_reactions(self) -> list[tuple[str, int, Reaction | None]]:
        """Each trial's reaction to each condition, from the same random numbers, so that differences are precise."""
        paradigm = self._paradigm
        order = np.random.default_rng(0).choice(list(paradigm.conditions), _TRIALS)
        reactions = []
        for person in range(_PEOPLE):
            participant = Participant(paradigm, self._usual, person)
            for trial in range(person, _TRIALS, _PEOPLE):
                reactions += [(name, trial, participant.trying(trial, name)) for name in paradigm.conditions]
                participant.react(trial, str(order[trial]))
        return reactions

    def _population(self, planted: Planted) -> SimulatedPopulation:
        by_condition = defaultdict(list)
        for name, trial, reaction in self._usual_reactions:
            uniform_draw = (trial * _GOLDEN_RATIO) % 1
            by_condition[name].append(changed(self._paradigm, planted, name, reaction, uniform_draw))
        return SimulatedPopulation(self._paradigm, by_condition)

    def _plant_until(self, size: float, true_effect: TrueEffect, at_strength: Callable[[float], Planted]) -> None:
        """Search for the strength, from −1 to 1, that gives this size. The conditions may differ already."""
        low, high = -1.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if true_effect(self._population(at_strength(middle))) < size:
                low = middle
            else:
                high = middle
        self._in_answers = at_strength((low + high) / 2)
        if low == -1.0 or high == 1.0:  # the search never turned
            self.furthest = true_effect(self._population(self._in_answers))

    def slow_down(self, shares: ByCondition, size: float, true_effect: TrueEffect) -> None:
        before = self._in_answers

        def at_strength(strength: float) -> Planted:
            shifts = dict(before.rt_s)
            for name, share in shares.items():
                shifts[name] = shifts.get(name, 0.0) + strength * _LARGEST_SHIFT_S * share
            return replace(before, rt_s=shifts)

        self._plant_until(size, true_effect, at_strength)

    def pull_answers(self, weights: ByCondition, answer: str | None, size: float, true_effect: TrueEffect) -> None:
        before = self._in_answers
        largest = max(abs(weight) for weight in weights.values())

        def at_strength(strength: float) -> Planted:
            pulls = {name: (answer, strength * weight / largest) for name, weight in weights.items()}
            return replace(before, pulls={**before.pulls, **pulls})

        self._plant_until(size, true_effect, at_strength)

    def shift_midpoints(self, shares: ByCondition, seconds: float, is_absolute: bool) -> None:
        if is_absolute:
            seconds -= SIMULTANEITY_S
        self._others = replace(self._others, midpoint_s={**self._others.midpoint_s, **_scaled(shares, seconds)})

    def widen_curves(self, shares: ByCondition, seconds: float) -> None:
        self._others = replace(self._others, width_s={**self._others.width_s, **_scaled(shares, seconds)})

    def shift_pointing(self, shares: ByCondition, degrees: float) -> None:
        self._others = replace(self._others, pointing={**self._others.pointing, **_scaled(shares, degrees)})

    def add_erp(self, spec: QuestionSettings, shares: ByCondition, size: float) -> None:
        self._others = replace(self._others, erps=(*self._others.erps, PlantedInSignal(spec, shares, size)))

    def add_steady_response(self, spec: QuestionSettings, shares: ByCondition, size: float) -> None:
        responses = (*self._others.steady_responses, PlantedInSignal(spec, shares, size))
        self._others = replace(self._others, steady_responses=responses)


def with_expected(paradigm: Paradigm, effects: Effects, scale: float = 1.0) -> Effects:
    """Return the effects with those that the questions expect. `scale` is this person's share of each."""
    sizes = {name: spec.expect * scale for name, spec in paradigm.questions.items() if spec.expect is not None}
    if not sizes or not effects.meets_expectations:
        return effects
    # Imported here, since other simulations need no analysis and start sooner without them.
    from rtmsi.analyses.measures.common.base import DeclaredQuestion

    planter = _Planter(paradigm, effects)
    for name, size in sizes.items():
        question = DeclaredQuestion(name, paradigm.questions[name], paradigm)
        if question.needs_group:
            continue
        question.measure.plant(question, size, planter)
        # One person of a group may stop at a ceiling, as real people do. The typical person must not.
        if planter.furthest is not None and scale == 1 and not math.isclose(planter.furthest, size, rel_tol=0.1):
            raise RtmsiError(
                f"questions.{name}.expect: the simulated participant can reach only {planter.furthest:.2g}, and not "
                f"{size:g}. Expect less. Times are in seconds."
            )
        planter.furthest = None
    return planter.effects
