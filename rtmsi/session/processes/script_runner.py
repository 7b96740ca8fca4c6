"""Runs a lab's own script for `rtmsi demo`, on this computer alone and on any account."""

import runpy
import sys
from contextlib import suppress
from pathlib import Path

from rtmsi.booth.priority import how_to_grant, may_run_in_real_time
from rtmsi.streams import lsl

_NO_REAL_TIME = (
    "Warning: this account has no right to real-time priority, without which Psychtoolbox's keyboard crashes. In this "
    "demo the script reads keys from its window, up to a frame late. In the booth, it needs that right. {remedy}"
)


def _do_without_real_time() -> None:
    from psychopy import logging
    from psychopy.hardware import keyboard

    keyboard.havePTB = False
    keyboard.KeyboardDevice._backend = "event"
    # PsychoPy makes Psychtoolbox as talkative as itself, and a warning from the sound's thread crashes likewise.
    logging.console.setLevel(logging.ERROR)


def main(script: str) -> None:
    lsl.configure(lsl.Network("loopback"))
    if not may_run_in_real_time():
        print(_NO_REAL_TIME.format(remedy=how_to_grant("rtprio 50")), file=sys.stderr)
        with suppress(ImportError):
            _do_without_real_time()
    sys.argv = [script]
    sys.path.insert(0, str(Path(script).resolve().parent))
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    main(sys.argv[1])
