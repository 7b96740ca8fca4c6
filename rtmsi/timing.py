"""The LSL clock, on which everything in the booth is scheduled and stamped."""

import time
from collections.abc import Callable

from rtmsi.liblsl import pylsl

now: Callable[[], float] = pylsl.local_clock

# The system's sleep overshoots by about this much.
_SPIN_S = 0.0004


def sleep_until(when: float) -> None:
    wait = when - now() - _SPIN_S
    if wait > 0:
        time.sleep(wait)
    while now() < when:
        time.sleep(0)
