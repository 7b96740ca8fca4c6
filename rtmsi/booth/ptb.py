"""Psychtoolbox's clock, which is not LSL's: on Linux it is the wall clock, and can be stepped."""

from rtmsi.errors import RtmsiError
from rtmsi.timing import now

NO_PSYCHOPY = (
    "Presenting needs PsychoPy and Psychtoolbox, which exist for Python 3.11 and 3.12, and on Windows for 3.11 alone. "
    "Install rtmsi in one of those, and not on ARM Linux. Analysis, monitor and replay work without them."
)


def lsl_minus_ptb() -> float:
    """Measured anew at each use, by the tightest of three readings."""
    try:
        from psychtoolbox import GetSecs
    except ImportError:
        raise RtmsiError(NO_PSYCHOPY) from None
    readings = [(now(), GetSecs(), now()) for _ in range(3)]
    before, theirs, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float((before + after) / 2 - theirs)
