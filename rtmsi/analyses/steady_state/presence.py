"""Each condition's power against that of its control conditions, which needs no phase locking."""

import copy
from typing import Self

from rtmsi.arrays import Floats
from rtmsi.stats import PowerEvidence

SET_SIZE = 6


class Presence:
    """Of one condition at one stimulus frequency.

    Its trials and its controls' are cut into sets as they come. In a random order, any trial of a set is as likely as
    any other to be its own, however the brain drifts. Pairing each condition's k-th trials would not give that.
    """

    def __init__(self) -> None:
        self.evidence = PowerEvidence()
        self.history: list[float] = []  # the log evidence, for each of its own trials in a finished set
        self.decided_at: int | None = None  # in trials of this condition
        self._own: list[Floats] = []
        self._controls: list[Floats] = []

    def add(self, ratio: Floats, is_own: bool) -> None:
        (self._own if is_own else self._controls).append(ratio)
        if len(self._own) + len(self._controls) < SET_SIZE:
            return
        if self._own and self._controls:
            self.evidence.add(self._own, self._controls)
        self.history += [float(self.evidence.log_evidence)] * len(self._own)
        if self.evidence.present and self.decided_at is None:
            self.decided_at = len(self.history)
        self._own = []
        self._controls = []

    @property
    def is_tested(self) -> bool:
        return self.evidence.n > 0

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence = copy.copy(self.evidence)
        twin.history = list(self.history)
        return twin
