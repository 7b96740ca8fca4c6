"""Reaction times by condition, and the race model of each redundant pair."""

import copy
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.combinations import Family, Inequality, Pair
from rtmsi.stats import InequalityEvidence, RaceEvidence
from rtmsi.stats.race import QUANTILES
from rtmsi.stats.reaction_times import trimmed


class Answer(NamedTuple):
    condition: str
    rt: float  # seconds; infinite if there was no response
    wanted: bool = True


@dataclass
class Race:
    pair: Pair
    evidence: RaceEvidence = field(default_factory=RaceEvidence)
    history: list[float] = field(default_factory=list)  # of the log evidence


def quantiles_of(item: Inequality) -> tuple[float, ...]:
    """Any race breaks number 5 by the chance that all three senses have finished, which is small only early on."""
    return QUANTILES[:3] if item.name == "trimodal 5" else QUANTILES


class Behaviour:
    """One person's answers, in order."""

    def __init__(self, subject: str, family: Family, window: tuple[float, float] | None, trim: float = 0.0) -> None:
        self.subject, self.window, self.trim = subject, window, trim
        self.answers: list[Answer] = []
        self.rts: dict[str, list[float]] = defaultdict(list)
        self._races = [Race(pair) for pair in family.pairs]
        self._inequalities = {
            item: InequalityEvidence([1] * len(item.faster) + [-1] * len(item.slower), quantiles_of(item))
            for item in family.inequalities
        }

    def add(self, answer: Answer) -> None:
        self.answers.append(answer)
        self.rts[answer.condition].append(answer.rt)
        for race in self._races:
            if self._advance(race.evidence, (*race.pair.singles, race.pair.redundant), race.pair.delays):
                race.history.append(float(race.evidence.log_evidence))
        for item, evidence in self._inequalities.items():
            self._advance(evidence, (*item.faster, *item.slower), (0.0,) * len(item.faster) + item.delays)

    def _advance(self, evidence: InequalityEvidence, names: tuple[str, ...], delays: tuple[float, ...]) -> bool:
        """Add the next set of trials, if it is complete."""
        if complete := all(len(self.rts.get(name, ())) > evidence.n for name in names):
            shifted = itertools.zip_longest(names, delays, fillvalue=0.0)
            evidence.add(*(self.rts[str(name)][evidence.n] + delay for name, delay in shifted))
        return complete

    @property
    def inequalities(self) -> dict[Inequality, InequalityEvidence]:
        return {item: evidence for item, evidence in self._inequalities.items() if evidence.n}

    def sides(self, item: Inequality) -> tuple[list[Floats], list[Floats]]:
        delays = item.delays or (0.0,) * len(item.slower)
        slower = [np.array(self.rts[name]) + delay for name, delay in zip(item.slower, delays, strict=True)]
        return [np.array(self.rts[name]) for name in item.faster], slower

    def switch_cost(self, condition: str, others: tuple[str, ...]) -> float:
        """The mean RT after a trial of the others, less that after a trial of the same condition."""
        low, high = self.window or (-math.inf, math.inf)
        steps = [(a.condition, b.rt) for a, b in itertools.pairwise(self.answers) if b.condition == condition]
        steps = [(before, rt) for before, rt in steps if low <= rt <= high and math.isfinite(rt)]
        switched, repeated = ([rt for before, rt in steps if before in names] for names in (others, (condition,)))
        return float(np.mean(switched) - np.mean(repeated)) if switched and repeated else math.nan

    @property
    def races(self) -> list[Race]:
        """Those that have a trial in each of their conditions."""
        return [race for race in self._races if race.evidence.n]

    def samples(self, pair: Pair) -> tuple[Floats, Floats, Floats]:
        """The two unisensory samples, shifted by how late each stimulus comes in the pair, and the redundant."""
        first, second = (np.array(self.rts[name]) + d for name, d in zip(pair.singles, pair.delays, strict=True))
        return first, second, np.array(self.rts[pair.redundant])

    def valid(self, condition: str) -> Floats:
        """Answered, inside the window, and trimmed."""
        rts = np.array(self.rts.get(condition, []))
        low, high = self.window or (-math.inf, math.inf)
        return trimmed(rts[np.isfinite(rts) & (rts >= low) & (rts <= high)], self.trim)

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
        twin._inequalities = {item: copy.copy(evidence) for item, evidence in self._inequalities.items()}
        return twin
