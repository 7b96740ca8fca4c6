"""Which of a paradigm's named keys are on the keyboard, and which on a response device."""

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.model import Rig

_BUTTONS = {"cedrus-xid": [str(number) for number in range(9)], "stimulator": ["pedal"]}


def listened_keys(paradigm: Paradigm, rig: Rig) -> list[str]:
    """Of the keyboard. A rig that lists no key does not use it for responses."""
    named = [key for key in paradigm.response.buttons if key != "pedal"]
    return list(dict.fromkeys([*rig.keyboard.keys, *named])) if rig.keyboard.keys else []


def unreachable_answers(paradigm: Paradigm, rig: Rig) -> list[str]:
    pads = [device.driver for device in rig.devices.values() if "response" in device.uses]
    buttons = [*listened_keys(paradigm, rig), *(button for driver in pads for button in _BUTTONS[driver])]
    reachable = set(map(paradigm.response.answer_of, buttons))
    return [answer for answer in paradigm.response.keys if answer not in reachable]
