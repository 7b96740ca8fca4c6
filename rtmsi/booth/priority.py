"""Putting the presenter before other programs."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from rtmsi.booth.checks import Check

_NICENESS = -10


def raise_priority() -> Check:
    """Call before the sound and the serial ports start their threads, which on Linux then inherit it."""
    raised = False
    if sys.platform == "linux":
        # PsychoPy's rush is real time here, where a thread that waits by spinning would starve the others.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)
            raised = True
            # Most desktops share the cores out between sessions first, and this process has one of its own.
            if os.getsid(0) == os.getpid():
                Path("/proc/self/autogroup").write_text(str(_NICENESS))
        remedy = f'Add "YOUR_USER - nice {_NICENESS}" to /etc/security/limits.conf, and log in again.'
    else:
        with suppress(ImportError):
            from psychopy.platform_specific import rush

            raised = bool(rush(True))
        remedy = "Close them before a run."
    if raised:
        return Check("Priority", "ok", "the presenter comes before other programs")
    return Check("Priority", "warn", f"not raised, so other programs can delay a frame. {remedy}")
