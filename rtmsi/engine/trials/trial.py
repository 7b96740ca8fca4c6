"""A trial, whether it came from the presenter's events, another program's markers or a trigger channel."""

import math
from dataclasses import dataclass

from rtmsi.streams.protocol import TrialRecord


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
