"""Each condition's power against that of its control conditions, which needs no phase locking."""

import copy
from collections import deque
from typing import Self

from rtmsi.arrays import Floats
from rtmsi.stats import PowerEvidence

LONGEST_WAIT = 20  # trials
_MOST_CONTROLS = 7


class Presence:
    """Of one condition at one stimulus frequency.

    A trial is set against one of each control condition that has come so far. Controls can be rare, or stop coming, so
    one that has waited too long makes do with those that are there. No trial is in two sets.
    """

    def __init__(self) -> None:
        self.evidence = PowerEvidence()
        self.history: list[float] = []  # of the log evidence
        self.decided_at: int | None = None  # in trials of this condition
        self._own: deque[tuple[int, Floats]] = deque()
        self._controls: dict[str, deque[tuple[int, Floats]]] = {}
        self._trials = self._own_trials = 0

    def add_own(self, ratio: Floats) -> None:
        self._trials, self._own_trials = self._trials + 1, self._own_trials + 1
        self._own.append((self._trials, ratio))
        self._close_sets()

    def add_control(self, condition: str, ratio: Floats) -> None:
        self._trials += 1
        self._controls.setdefault(condition, deque()).append((self._trials, ratio))
        self._close_sets()

    def _is_stale(self, waiting: deque[tuple[int, Floats]]) -> bool:
        return bool(waiting) and self._trials - waiting[0][0] > LONGEST_WAIT

    def _close_sets(self) -> None:
        for waiting in self._controls.values():
            if self._is_stale(waiting):
                waiting.popleft()
        while self._own:
            ready = [waiting for waiting in self._controls.values() if waiting][:_MOST_CONTROLS]
            is_complete = bool(ready) and len(ready) == min(len(self._controls), _MOST_CONTROLS)
            if not is_complete and not self._is_stale(self._own):
                return
            _, own = self._own.popleft()
            if ready:
                self.evidence.add(own, *(waiting.popleft()[1] for waiting in ready))
                self.history.append(float(self.evidence.log_evidence))
                if self.evidence.present and self.decided_at is None:
                    self.decided_at = self._own_trials

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence, twin.history = copy.copy(self.evidence), list(self.history)
        return twin
