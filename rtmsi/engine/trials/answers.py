"""One person's reaction times, in order and by condition."""

import copy
import math
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.stats.reaction_times import trimmed


class Answer(NamedTuple):
    condition: str
    rt: float  # seconds; infinite if there was no response
    wanted: bool = True


class Answers:
    def __init__(
        self, subject: str, window: tuple[float, float] | None, trim: float = 0.0, reordered: bool = False
    ) -> None:
        self.subject, self.window, self.trim = subject, window, trim
        self.reordered = reordered  # the user says that interleaved trials were sorted afterwards
        self.in_order: list[Answer] = []
        self.rts: dict[str, list[float]] = {}

    def add(self, answer: Answer) -> None:
        self.in_order.append(answer)
        self.rts.setdefault(answer.condition, []).append(answer.rt)

    @property
    def limits(self) -> tuple[float, float]:
        """Of the RTs that are hits."""
        return self.window or (0, math.inf)

    def is_hit(self, rt: float) -> bool:
        return math.isfinite(rt) and self.limits[0] <= rt <= self.limits[1]

    def valid(self, condition: str) -> Floats:
        """The RTs that count toward means and medians: the hits, trimmed."""
        return trimmed(np.array([rt for rt in self.rts.get(condition, ()) if self.is_hit(rt)]), self.trim)

    def mean_ms(self, condition: str) -> float:
        rts = self.valid(condition)
        return 1000 * float(rts.mean()) if len(rts) else math.nan

    def frozen(self) -> "Answers":
        twin = copy.copy(self)
        twin.in_order = list(self.in_order)
        twin.rts = {name: list(rts) for name, rts in self.rts.items()}
        return twin
