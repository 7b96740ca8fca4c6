"""Simulated reaction times."""

import numpy as np

from rtmsi.design.paradigm import Paradigm

_TYPICAL_S = {"sound": 0.26, "screen": 0.28, "led": 0.28, "touch": 0.27}
_MOTOR_S = 0.15
_LAPSES = 0.01


class Participant:
    def __init__(self, paradigm: Paradigm, coactivation_s: float, seed: int) -> None:
        self._paradigm, self._coactivation, self._seed = paradigm, coactivation_s, seed

    def react(self, trial: int, condition: str) -> float | None:
        """The senses race independently; coactivation takes time off the winner."""
        rng = np.random.default_rng([self._seed, 2, trial])
        parts = self._paradigm.parts(condition)
        if self._paradigm.conditions[condition].respond == (rng.random() < _LAPSES) or not self._paradigm.has_task:
            return None
        finishes = [
            # A double pulse is known only by its second.
            part.delay
            + part.stimulus.length
            - part.stimulus.duration
            + _MOTOR_S
            + (_TYPICAL_S[part.stimulus.output] - _MOTOR_S) * rng.lognormal(0, 0.22)
            for part in parts
        ]
        senses = len({part.stimulus.output for part in parts})
        return min(finishes, default=rng.uniform(0.2, 0.6)) - self._coactivation * (senses > 1)
