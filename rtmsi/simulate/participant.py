"""Simulated reaction times, with the skew, drift, lapses, guesses and switch costs of real people's."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi.design.outputs import Output
from rtmsi.design.paradigm.model import Paradigm, Part
from rtmsi.simulate.perception import choose, faintness, perceived, point, presented
from rtmsi.simulate.setup import Effects, Planted


@dataclass(frozen=True)
class Sense:
    """Its finishing time is ex-Gaussian. All are seconds."""

    mu: float
    sigma: float
    tau: float
    switch_cost: float  # when the last trial did not use this sense


@dataclass(frozen=True)
class Responder:
    senses: Mapping[Output, Sense]
    inattention: float  # the scale of a further delay that all senses share, in seconds
    individuality: float  # the SD over people of the log of their speed
    drift: float  # the SD over people of the change from the first trial to the last, in seconds
    wander: float  # the SD of slow swings within a run, in seconds
    lapses: float  # the share of targets that go unanswered
    guesses: float  # the share of trials that are answered before any sense could have finished


def _senses(sound: Sense, light: Sense, touch: Sense) -> dict[Output, Sense]:
    return {"sound": sound, "screen": light, "led": light, "touch": touch}


# Fitted to the medians of 40 people in Crosse, Foxe and Molholm's audiovisual detection data. Those hold no touch,
# which is put between the other two.
MEDIAN = Responder(
    _senses(Sense(0.19, 0.02, 0.085, 0.046), Sense(0.235, 0.022, 0.055, 0.024), Sense(0.21, 0.02, 0.07, 0.035)),
    inattention=0.095,
    individuality=0.1,
    drift=0.05,
    wander=0.03,
    lapses=0.04,
    guesses=0.005,
)
# Like the steadiest tenth of those people.
STEADY = Responder(
    _senses(Sense(0.25, 0.016, 0.04, 0.015), Sense(0.265, 0.016, 0.03, 0.01), Sense(0.26, 0.016, 0.035, 0.012)),
    inattention=0.03,
    individuality=0.03,
    drift=0.015,
    wander=0.008,
    lapses=0.015,
    guesses=0.002,
)
_WANDER_MEMORY = 0.85  # from one trial to the next
_TAIL = 0.8  # the shape of inattention: under 1, its tail is heavier than an exponential's
_FASTEST_S = 0.12
_LATEST_GUESS_S = 0.15
_FALSE_ALARMS = 0.01
_SLOWING_S = 0.2  # of a stimulus at the threshold
_FAINT_COACTIVATION = 3  # how many times more two such stimuli gain, beyond what clear ones do
_BINDING_WINDOW_S = 0.2
_CHOOSING_S = 0.15
_POINTING_S = 0.5


class Reaction(NamedTuple):
    rt: float
    answer: str | None = None  # where the paradigm names its answers
    values: Mapping[str, float] = {}  # where they point


def changed(
    paradigm: Paradigm, planted: Planted, condition: str, reaction: Reaction | None, luck: float
) -> Reaction | None:
    """With what was planted in this condition. `luck` is uniform from 0 to 1."""
    spec = paradigm.conditions[condition]
    answer, share = planted.pulls.get(condition, (None, 0.0))
    if luck < abs(share) and paradigm.response.keys:
        answer = answer or spec.correct
        other = next((key for key in paradigm.response.keys if key != answer), answer)
        if reaction and (share > 0 or reaction.answer == answer):
            reaction = reaction._replace(answer=answer if share > 0 else other)
    elif luck < abs(share):
        presses = (share > 0) == spec.respond
        reaction = (reaction or Reaction(float(np.mean(paradigm.response.window)))) if presses else None
    return reaction._replace(rt=max(reaction.rt + planted.rt_s.get(condition, 0.0), 0.01)) if reaction else None


class Participant:
    def __init__(self, paradigm: Paradigm, effects: Effects, seed: int) -> None:
        self._paradigm = paradigm
        self._coactivation = effects.coactivation_s
        self._seed = seed
        self._planted = effects.planted
        if not effects.meets_expectations and not effects.planted.pointing:  # nothing draws the pointer either
            self._planted = replace(effects.planted, pointing=dict.fromkeys(paradigm.conditions, 0.0))
        self._rt_scale = effects.rt_scale
        self._responder = responder = STEADY if effects.steady_responder else MEDIAN
        rng = np.random.default_rng([seed, 3])
        self._slowness = rng.lognormal(0, responder.individuality)
        self._drift = rng.normal(0, responder.drift)
        self._trials = sum(condition.trials for condition in paradigm.conditions.values())
        self._common = paradigm.condition_set(respond=True).common  # a cue or a background is no target
        self._wander = 0.0
        self._is_trying = False
        self._last_senses: set[Output] = set()

    def react(self, trial: int, condition: str, intensity: float | None = None) -> Reaction | None:
        """`intensity` is that of a staircase."""
        reaction = self._unbidden(trial, condition, intensity)
        if not self._planted.pulls and not self._planted.rt_s:
            return reaction
        luck = np.random.default_rng([self._seed, 5, trial]).random()
        return changed(self._paradigm, self._planted, condition, reaction, luck)

    def trying(self, trial: int, condition: str) -> Reaction | None:
        """What this trial would give with nothing planted. It leaves no trace."""
        twin = copy.copy(self)
        twin._is_trying = True
        return twin._unbidden(trial, condition, None)

    def _unbidden(self, trial: int, condition: str, intensity: float | None) -> Reaction | None:
        rng = np.random.default_rng([self._seed, 4, trial])
        paradigm = self._paradigm
        parts = [part for part in presented(paradigm, condition, intensity) if part.name not in self._common]
        spec = paradigm.conditions[condition]
        if spec.zero or spec.target:  # what came before the target was no reason to respond
            late = paradigm.to_target(condition)
            parts = [
                part._replace(delay=part.delay - late)
                for part in presented(paradigm, condition, intensity)
                if part.name == spec.target_stimulus or (part.delay >= late and part.name not in self._common)
            ]
        noticed = perceived(parts, rng)
        if paradigm.response.pointer:
            rt = self._rt(trial, condition, parts) if spec.respond else None
            shown = paradigm.length(condition) - paradigm.to_target(condition)
            return (
                Reaction(shown + rt + _POINTING_S, None, point(paradigm, condition, rng, self._planted)) if rt else None
            )
        if not paradigm.response.keys:
            rt = self._rt(trial, condition, noticed)
            return Reaction(rt) if rt else None
        # A choice is made even of nothing, and only once all has been presented.
        rt = self._rt(trial, condition, parts)
        if not rt and (parts or not paradigm.conditions[condition].respond):
            return None
        rt = (rt or rng.uniform(0.4, 0.6)) + _CHOOSING_S + max((part.delay for part in parts), default=0.0)
        return Reaction(rt, choose(paradigm, condition, len(noticed) == len(parts), rng, self._planted))

    def _rt(self, trial: int, condition: str, parts: list[Part]) -> float | None:
        """The senses race, under one slowly changing state of attention. Coactivation takes time off the winner."""
        rng = np.random.default_rng([self._seed, 2, trial])
        responder = self._responder
        finishes = [self._finish(part, rng) for part in parts]
        if self._is_trying:  # so that the rest of the luck is the same, however many senses have drawn theirs
            rng = np.random.default_rng([self._seed, 6, trial])
        self._last_senses = {part.stimulus.output for part in parts}
        self._wander = _WANDER_MEMORY * self._wander + rng.normal(0, responder.wander * (1 - _WANDER_MEMORY**2) ** 0.5)
        if not self._paradigm.has_task:
            return None
        if rng.random() < responder.guesses:
            return rng.uniform(0.01, _LATEST_GUESS_S)
        if not self._paradigm.conditions[condition].respond or not parts:
            return rng.uniform(0.3, 0.7) if rng.random() < _FALSE_ALARMS else None
        if rng.random() < responder.lapses:
            return None
        state = self._wander + self._drift * (min(trial / self._trials, 1) - 0.5)
        offset, factor = self._rt_scale
        state += responder.inattention * rng.weibull(_TAIL)
        return max(offset + factor * (min(finishes) + state) - self._gain(parts), _FASTEST_S)

    def _gain(self, parts: list[Part]) -> float:
        """Senses help each other most when they are faint and simultaneous."""
        if len({part.stimulus.output for part in parts}) < 2:
            return 0.0
        nearness = max(1 - float(np.ptp([part.delay for part in parts])) / _BINDING_WINDOW_S, 0.0)
        return self._coactivation * nearness * (1 + _FAINT_COACTIVATION * min(map(faintness, parts)))

    def _finish(self, part: Part, rng: np.random.Generator) -> float:
        sense = self._responder.senses[part.stimulus.output]
        switch = 0.0 if part.stimulus.output in self._last_senses else sense.switch_cost
        # A double pulse is known only by its second.
        known_at = part.delay + part.stimulus.length - part.stimulus.duration
        known_at += _SLOWING_S * faintness(part) ** 2
        return known_at + self._slowness * (rng.normal(sense.mu, sense.sigma) + rng.exponential(sense.tau) + switch)
