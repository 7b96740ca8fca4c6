"""Real-time acquisition and stimulus toolkit for multisensory research.

The public API is what this module and `rtmsi.stats` export. Every other module is internal.
"""

from rtmsi.api import analyze, race, read_epochs, read_raw, read_trials
from rtmsi.errors import RtmsiError

__all__ = ["RtmsiError", "analyze", "race", "read_epochs", "read_raw", "read_trials"]
