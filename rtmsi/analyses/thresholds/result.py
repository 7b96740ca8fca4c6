"""Each staircase's threshold, worked out anew from its recorded trials."""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from rtmsi import criteria
from rtmsi.analyses.results import not_in_json
from rtmsi.design.staircases import chance_of, intensity_key, staircase_levels
from rtmsi.design.stimuli.base import Intensity, from_db, to_db
from rtmsi.engine.running import Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.psychometric import wilson_interval
from rtmsi.stats.staircase import Staircase, ThresholdEstimate
from rtmsi.streams.protocol import Session


class StaircaseTrial(NamedTuple):
    intensity: float
    success: bool
    after: ThresholdEstimate


class StaircaseHistory(Running):
    def __init__(self, session: Session) -> None:
        self.paradigm = paradigm = session.paradigm
        self.steps: dict[str, tuple[StaircaseTrial, ...]] = dict.fromkeys(paradigm.staircases, ())
        self._staircases = {}
        for name in paradigm.staircases:
            levels = [
                to_db(intensity_key(paradigm, name), intensity)
                for intensity in staircase_levels(paradigm, name, session.rig)
            ]
            self._staircases[name] = Staircase(levels, chance_of(paradigm, name))

    def add_answer(self, answers: Answers) -> None:
        answer = answers.in_order[-1]
        if answer.intensity is not None and (name := self.paradigm.staircase_of(answer.condition)):
            staircase = self._staircases[name]
            success = answers.is_hit(answer.correct_rt)
            staircase.add(to_db(intensity_key(self.paradigm, name), answer.intensity), success)
            self.steps = self.steps | {
                name: (*self.steps[name], StaircaseTrial(answer.intensity, success, staircase.threshold))
            }

    def frozen(self) -> Self:
        return copy.copy(self)


def start(setup: RunSetup) -> StaircaseHistory | None:
    session = setup.plan.session
    return StaircaseHistory(session) if session and session.paradigm.staircases else None


@dataclass(frozen=True)
class ThresholdRow:
    staircase: str
    measure: Intensity
    n: int
    threshold: float
    threshold_ci: tuple[float, float]
    reason: Reason | None  # why it should not be used
    steps: tuple[StaircaseTrial, ...] = not_in_json()


def _is_guessing(answers: Answers) -> bool:
    """By the catch trials: those that want no response, or with named keys have no stimulus of a staircase."""
    catches = [a for a in answers.in_order if not a.wanted or (a.intensity is None and a.correct is not None)]
    false_alarms = sum(a.correct is False if a.wanted else math.isfinite(a.rt) for a in catches)
    return wilson_interval(false_alarms, len(catches))[0] > criteria.MOST_FALSE_ALARMS


def _problem(steps: tuple[StaircaseTrial, ...], range_db: list[float], answers: Answers) -> Reason | None:
    if len(steps) < criteria.STAIRCASE_TRIALS:
        return Reason(Cause.TOO_FEW_TRIALS, f"it has {len(steps)} of the {criteria.STAIRCASE_TRIALS} trials needed")
    found = steps[-1].after
    if _is_guessing(answers):
        return Reason(
            Cause.GUESSING, "many catch trials were answered. Ask the participant to respond only when they are sure"
        )
    if found.db > range_db[1]:
        return Reason(
            Cause.TOO_WEAK, "even the top of the range was not perceived. Check the stimulus, or raise the range"
        )
    if found.db < range_db[0]:
        return Reason(Cause.TOO_STRONG, "even the bottom of the range was perceived. Lower the range")
    if found.high - found.low > criteria.WIDEST_THRESHOLD_DB:
        return Reason(
            Cause.UNCERTAIN, f"its interval spans over {criteria.WIDEST_THRESHOLD_DB:g} dB. Give it more trials"
        )
    return None


def threshold_rows(totals: Totals) -> list[ThresholdRow]:
    state = totals.state(StaircaseHistory)
    if not state:
        return []
    rows = []
    for name, steps in state.steps.items():
        key = intensity_key(state.paradigm, name)
        value, low, high = (from_db(key, db) for db in steps[-1].after) if steps else (math.nan,) * 3
        range_db = [to_db(key, end) for end in state.paradigm.staircases[name].range]
        rows.append(
            ThresholdRow(name, key, len(steps), value, (low, high), _problem(steps, range_db, totals.answers), steps)
        )
    return rows
