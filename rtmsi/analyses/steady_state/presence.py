"""Each condition's power against that of its control conditions, which needs no phase locking."""

import copy
from typing import Self

from rtmsi.arrays import Floats
from rtmsi.stats import PowerEvidence

SET_SIZE = 6


class Presence:
    """The anytime-valid test that one condition has more power than its controls, at one stimulus frequency.

    Its trials and its controls' are cut into sets as they come. In a random order, any trial of a set is as likely as
    any other to be of the tested condition, however the brain drifts. Pairing each condition's k-th trials would not
    give that.
    """

    def __init__(self) -> None:
        self.evidence = PowerEvidence()
        self.history: list[float] = []  # the log evidence, for each trial of the tested condition in a finished set
        self.decided_at: int | None = None  # in trials of the tested condition
        self._tested_in_set: list[Floats] = []
        self._controls_in_set: list[Floats] = []

    def add(self, power_ratio: Floats, is_control: bool) -> None:
        """Take in one trial's power over that of its neighbours, as channels × harmonics."""
        if is_control:
            self._controls_in_set.append(power_ratio)
        else:
            self._tested_in_set.append(power_ratio)
        if len(self._tested_in_set) + len(self._controls_in_set) == SET_SIZE:
            self._finish_set()

    def _finish_set(self) -> None:
        if self._tested_in_set and self._controls_in_set:
            self.evidence.add(self._tested_in_set, self._controls_in_set)
        for _ in self._tested_in_set:
            self.history.append(float(self.evidence.log_evidence))
        if self.evidence.present and self.decided_at is None:
            self.decided_at = len(self.history)
        self._tested_in_set = []
        self._controls_in_set = []

    @property
    def is_tested(self) -> bool:
        """Whether any set has held both the tested condition and a control."""
        return self.evidence.n > 0

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence = copy.copy(self.evidence)
        twin.history = list(self.history)
        return twin
