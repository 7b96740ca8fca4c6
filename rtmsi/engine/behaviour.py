"""Reaction times by condition, and the race model of each redundant pair."""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.paradigm import Pair
from rtmsi.stats import RaceEvidence


class Answer(NamedTuple):
    condition: str
    rt: float  # seconds; infinite if there was no response
    wanted: bool = True


@dataclass
class Race:
    pair: Pair
    evidence: RaceEvidence = field(default_factory=RaceEvidence)
    history: list[float] = field(default_factory=list)  # of the log evidence


class Behaviour:
    """One person's answers, in order."""

    def __init__(self, subject: str, pairs: Sequence[Pair], window: tuple[float, float] | None) -> None:
        self.subject, self.window = subject, window
        self.answers: list[Answer] = []
        self.rts: dict[str, list[float]] = defaultdict(list)
        self._races = [Race(pair) for pair in pairs]

    def add(self, answer: Answer) -> None:
        self.answers.append(answer)
        self.rts[answer.condition].append(answer.rt)
        for race in self._races:
            names, k = (*race.pair.singles, race.pair.redundant), race.evidence.n
            if answer.condition in names and all(len(self.rts.get(name, ())) > k for name in names):
                delays = (*race.pair.delays, 0.0)
                race.evidence.add(*(self.rts[name][k] + delay for name, delay in zip(names, delays, strict=True)))
                race.history.append(float(race.evidence.log_evidence))

    @property
    def races(self) -> list[Race]:
        """Those that have a trial in each of their conditions."""
        return [race for race in self._races if race.evidence.n]

    def samples(self, pair: Pair) -> tuple[Floats, Floats, Floats]:
        """The two unisensory samples, shifted by how late each stimulus comes in the pair, and the redundant."""
        first, second = (np.array(self.rts[name]) + d for name, d in zip(pair.singles, pair.delays, strict=True))
        return first, second, np.array(self.rts[pair.redundant])

    def valid(self, condition: str) -> Floats:
        """Answered, and inside the window."""
        rts = np.array(self.rts.get(condition, []))
        low, high = self.window or (-math.inf, math.inf)
        return np.asarray(rts[np.isfinite(rts) & (rts >= low) & (rts <= high)])

    def counts(self, condition: str) -> dict[str, int]:
        answers = [answer for answer in self.answers if answer.condition == condition]
        wanted = np.array([answer.rt for answer in answers if answer.wanted])
        low, high = self.window or (-math.inf, math.inf)
        answered = wanted[np.isfinite(wanted)]
        return {
            "n": len(answers),
            "hits": int(((answered >= low) & (answered <= high)).sum()),
            "misses": len(wanted) - len(answered),
            "anticipations": int((answered < low).sum()),
            "slow": int((answered > high).sum()),
            "false_alarms": sum(not answer.wanted and math.isfinite(answer.rt) for answer in answers),
        }

    def frozen(self) -> "Behaviour":
        twin = copy.copy(self)
        twin.answers = list(self.answers)
        twin.rts = {name: list(rts) for name, rts in self.rts.items()}
        twin._races = [Race(race.pair, copy.copy(race.evidence), list(race.history)) for race in self._races]
        return twin
