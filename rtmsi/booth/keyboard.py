"""Key presses from Psychtoolbox's queues, which stamp them as they happen and not when they are polled."""

import sys
from collections.abc import Sequence

from rtmsi.booth.ptb import lsl_minus_ptb
from rtmsi.devices.base import Press
from rtmsi.errors import RtmsiError, choices


class Keyboard:
    def __init__(self, keys: Sequence[str]) -> None:
        from psychopy.hardware.keyboard import keyNames
        from psychtoolbox import hid

        self._names: dict[int, str] = keyNames
        for key in keys:
            if key not in keyNames.values():
                raise RtmsiError(
                    f"response.keys or keyboard.keys: there is no key '{key}'. {choices(key, keyNames.values())}"
                )
        try:
            # Windows cannot tell keyboards apart, and has one queue for them all.
            indices = [] if sys.platform == "win32" else hid.get_keyboard_indices()[0]
            self._queues = [hid.Keyboard(index) for index in indices] or [hid.Keyboard()]
            for queue in self._queues:
                queue.queue_start()
        except Exception as error:  # Psychtoolbox raises nothing narrower
            raise RtmsiError(
                f"Psychtoolbox cannot read the keyboard ({error}). Allow input monitoring, or set keyboard.backend = "
                '"window", which is late by up to a frame.'
            ) from None

    def presses(self) -> list[Press]:
        presses = []
        for queue in self._queues:
            while queue.flush():
                event = queue.queue_get_event()[0]
                name = self._names.get(int(event["Keycode"]), "")
                presses.append(Press(name, bool(event["Pressed"]), event["Time"] + lsl_minus_ptb()))
        return presses

    def close(self) -> None:
        for queue in self._queues:
            queue.queue_stop()
