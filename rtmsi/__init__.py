"""Real-time acquisition and stimulus toolkit for multisensory research.

The public API is what this module and `rtmsi.stats` export. Every other module is internal.
"""

from rtmsi.api import analyze, race, read_epochs, read_raw, read_trials
from rtmsi.errors import RtmsiError
from rtmsi.link import Connection
from rtmsi.script import connect

__all__ = ["Connection", "RtmsiError", "analyze", "connect", "race", "read_epochs", "read_raw", "read_trials"]
