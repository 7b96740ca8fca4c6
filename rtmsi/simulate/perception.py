"""What the simulated participant perceives, and so which answer they choose."""

from collections.abc import Mapping

import numpy as np

from rtmsi.design.outputs import Output
from rtmsi.design.paradigm.model import Paradigm, Part
from rtmsi.design.stimuli.base import to_db
from rtmsi.design.stimuli.visual import Visual
from rtmsi.design.thresholds import Threshold, above_thresholds
from rtmsi.simulate.setup import Planted

# In dB SPL, and as a contrast or an amplitude.
THRESHOLDS: dict[Output, float] = {"sound": 32.0, "screen": 0.05, "touch": 0.03, "led": 0.03}
NOISE_DB = 3.0
CLEAR_DB = 20.0  # above the threshold, from where a stimulus is as good as any
# A sound must lag by this much to seem simultaneous, and the judgement varies by this SD.
SIMULTANEITY_S, ORDER_NOISE_S = 0.03, 0.06
_SIMULTANEOUS_WITHIN_S = 0.1
_CAPTURE, _POINTING_SD = 0.4, 2.5  # the share of the way to a light that a sound seems to move, and degrees
_SLIPS = 0.02  # the share of choices that go to a random key


def at_true_thresholds(paradigm: Paradigm) -> Paradigm:
    """As if each staircase had been run, and had been exactly right."""
    thresholds = {
        stimulus.threshold: Threshold(
            staircase=stimulus.threshold, output=stimulus.output, threshold=THRESHOLDS[stimulus.output]
        )
        for stimulus in paradigm.used.values()
    }
    return above_thresholds(paradigm, thresholds)


def sensation_level(part: Part) -> float:
    """In dB above the threshold."""
    key = part.stimulus.intensity_key
    if part.stimulus.steps:
        return CLEAR_DB
    return to_db(key, part.stimulus.intensity) - to_db(key, THRESHOLDS[part.stimulus.output])


def faintness(part: Part) -> float:
    """1 at the threshold, and 0 for a clear stimulus."""
    return min(max(1 - sensation_level(part) / CLEAR_DB, 0.0), 1.0)


def presented(
    paradigm: Paradigm, condition: str, intensity: float | None, delays: Mapping[str, float] | None = None
) -> list[Part]:
    staircase = paradigm.staircase_of(condition)
    adjusted = paradigm.stimuli_of_staircase(staircase) if staircase else []
    return [
        part._replace(stimulus=part.stimulus.at(intensity)) if intensity is not None and part.name in adjusted else part
        for part in paradigm.parts(condition, drawn=delays)
    ]


def perceived(parts: list[Part], rng: np.random.Generator) -> list[Part]:
    return [part for part in parts if not faintness(part) or sensation_level(part) > rng.normal(0, NOISE_DB)]


def _asynchrony(paradigm: Paradigm, condition: str) -> float | None:
    """By how much the sound lags, or with no sound the last stimulus. None unless there are two."""
    parts = sorted(paradigm.parts(condition)[-2:], key=lambda part: part.stimulus.output == "sound")
    return parts[1].delay - parts[0].delay if len(parts) == 2 else None


def _judge_order(paradigm: Paradigm, condition: str, rng: np.random.Generator, planted: Planted) -> str | None:
    """Which key means what is told by the correct answers, or else by the order of the keys."""
    by_lag = {
        lag: spec for name, spec in paradigm.conditions.items() if (lag := _asynchrony(paradigm, name)) is not None
    }
    lag = _asynchrony(paradigm, condition)
    if lag is None or len(by_lag) < 3:
        return None
    answers = list(paradigm.response.keys)
    lag -= SIMULTANEITY_S + planted.midpoint_s.get(condition, 0.0)
    noise, wider = rng.normal(), planted.width_s.get(condition, 0.0)
    early = by_lag[min(by_lag)].correct or answers[0]
    late = by_lag[max(by_lag)].correct or answers[-1]
    spec = paradigm.analysis.psychometric
    if early != late and not (spec and spec.curve == "bell"):
        return late if lag + noise * (ORDER_NOISE_S + wider) > 0 else early
    together = (spec and spec.answer) or next((answer for answer in answers if answer != late), late)
    is_within = abs(lag + noise * ORDER_NOISE_S) < _SIMULTANEOUS_WITHIN_S + wider / 2
    return together if is_within else next((a for a in answers if a != together), late)


def choose(paradigm: Paradigm, condition: str, saw_all: bool, rng: np.random.Generator, planted: Planted) -> str:
    answers = list(paradigm.response.keys)
    guess = answers[int(rng.integers(len(answers)))]
    if rng.random() < _SLIPS:
        return guess
    if not saw_all:  # where there is an answer for nothing, that is the one
        return next((spec.correct for spec in paradigm.conditions.values() if spec.correct and not spec.stimuli), guess)
    return _judge_order(paradigm, condition, rng, planted) or paradigm.conditions[condition].correct or guess


def point(paradigm: Paradigm, condition: str, rng: np.random.Generator, planted: Planted) -> dict[str, float]:
    """Toward the true place, but drawn to any picture. What a question expects takes the place of that."""
    place = paradigm.conditions[condition].place or 0.0
    seen = [part.stimulus.position[0] for part in paradigm.parts(condition) if isinstance(part.stimulus, Visual)]
    pull = planted.pointing.get(condition, 0.0) if planted.pointing else _CAPTURE * (seen[0] - place) if seen else 0.0
    return {"x": round(place + pull + rng.normal(0, _POINTING_SD), 3), "y": round(rng.normal(0, _POINTING_SD / 2), 3)}
