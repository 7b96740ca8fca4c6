"""What can be made to go wrong, written KIND[:CHANNEL][@START[-END]] with times in seconds."""

import math
import re
from dataclasses import dataclass

from rtmsi.errors import RtmsiError, choices

CHANNEL_FAULTS = ("flat", "noisy", "saturated", "bridged", "mains", "nan")
KINDS = (*CHANNEL_FAULTS, "blinks", "loss", "stall", "clock", "triggers", "late-triggers", "frames", "absent")


@dataclass(frozen=True)
class Fault:
    kind: str
    channel: str = "Fz"
    start: float = 10.0
    end: float = math.inf


def parse_fault(text: str) -> Fault:
    match = re.fullmatch(r"([\w-]+)(?::([^@]+))?(?:@(\d+\.?\d*)(?:-(\d+\.?\d*))?)?", text)
    if not match:
        raise RtmsiError(f"--fault '{text}' is not KIND[:CHANNEL][@START[-END]]. Write it like flat:Fz@10-20.")
    if match[1] not in KINDS:
        raise RtmsiError(f"--fault: there is no fault '{match[1]}'. {choices(match[1], KINDS)}")
    start = float(match[3] or Fault.start)
    return Fault(
        match[1], match[2] or Fault.channel, start, float(match[4] or (start + 5 if match[1] == "stall" else "inf"))
    )
