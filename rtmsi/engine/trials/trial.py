"""A trial, whether it came from the presenter's events, another program's markers or a trigger channel."""

import math
from dataclasses import dataclass, field

from rtmsi.streams.protocol import TrialRecord

# A trial that a sensor rejects was not presented as planned, so its response is of no use either.
SENSOR_REASONS = ("no_stimulus", "late_stimulus")


@dataclass(eq=False)
class Trial:
    number: int
    condition: str
    onset: float  # on the recorder's clock
    sample: int | None = None  # where the onset came from a trigger channel
    respond: bool = False
    rt: float = math.inf  # a miss
    record: TrialRecord | None = None
    rejected: str | None = None
    run: int = 0
    code: int | None = None  # that another program sent
    button: str | None = None  # of its response
    shift: float = 0.0  # from the marker to the onset that a sensor showed
    marked: float = field(init=False)  # the marker's own time

    def __post_init__(self) -> None:
        self.marked = self.onset

    def move(self, shift: float) -> None:
        self.onset, self.shift, self.sample = self.marked + shift, shift, None
