"""Key presses from Psychtoolbox's queues, which stamp them as they happen and not when they are polled."""

import string
import sys
from collections.abc import Sequence

from rtmsi.booth.ptb import lsl_minus_ptb
from rtmsi.devices.responses import Press
from rtmsi.errors import RtmsiError, choices

_SYNONYMS = {"enter": "return", "grave": "quoteleft"}
_PUNCTUATION = {
    ",": "comma",
    ".": "period",
    ";": "semicolon",
    "'": "apostrophe",
    "-": "minus",
    "=": "equal",
    "/": "slash",
    "\\": "backslash",
    "[": "bracketleft",
    "]": "bracketright",
}


def usual_name(key: str) -> str:
    """Psychtoolbox and the window have different names for a few keys."""
    return _SYNONYMS.get(key.lower(), key.lower())


def by_label(at_us_position: str, typed: str) -> str:
    """The name of the key that typed this character. Psychtoolbox names it by its place on a US keyboard.

    Digits keep their place, since French keys show them beside a sign. So do the Latin letters on a Cyrillic keyboard.
    """
    if at_us_position not in (*string.ascii_lowercase, *_PUNCTUATION.values()):
        return at_us_position
    if typed.isascii() and typed.isalpha():
        return typed.lower()
    return _PUNCTUATION.get(typed, at_us_position)


def presses_of(keys: Sequence[str], presses: Sequence[Press]) -> list[Press]:
    """Those of these keys, each under the name that the user gave it."""
    as_named = {usual_name(key): key for key in keys}
    return [press._replace(button=as_named[press.button]) for press in presses if press.button in as_named]


class Keyboard:
    def __init__(self, keys: Sequence[str]) -> None:
        from psychopy.hardware.keyboard import keyNames
        from psychtoolbox import hid

        self.buttons = keys
        self._us_names = {code: usual_name(name) for code, name in keyNames.items()}
        self._names = dict(self._us_names)  # as each key was last pressed; a release types nothing
        for key in keys:
            if usual_name(key) not in self._names.values():
                raise RtmsiError(
                    f"response.keys or keyboard.keys: there is no key '{key}'. {choices(key, self._names.values())}"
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
                code = int(event["Keycode"])
                typed = int(event["CookedKey"])
                # Windows goes by the label already.
                if event["Pressed"] and 0 < typed <= sys.maxunicode and sys.platform != "win32":
                    self._names[code] = by_label(self._us_names.get(code, ""), chr(typed))
                presses.append(
                    Press(self._names.get(code, ""), bool(event["Pressed"]), event["Time"] + lsl_minus_ptb())
                )
        return presses_of(self.buttons, presses)

    def close(self) -> None:
        for queue in self._queues:
            queue.queue_stop()
