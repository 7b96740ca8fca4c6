"""The devices that a rig can name. Their code is in `rtmsi.devices`, which only a live command loads."""

from typing import Literal, NamedTuple

Role = Literal["trigger", "response", "sound", "touch", "led"]


class Driver(NamedTuple):
    module: str  # in `rtmsi.devices`; its `DEVICE` is the class
    roles: tuple[Role, ...] = ("trigger",)  # all that it can do; the first is its default


DRIVERS = {
    "generic": Driver("triggers"),
    "triggerbox": Driver("triggers"),
    "triggerbox-plus": Driver("triggers"),
    "biosemi": Driver("triggers"),
    "mmbt-s": Driver("triggers"),
    "bbtk": Driver("triggers"),
    "parallel": Driver("parallel_port"),
    "cedrus-xid": Driver("xid", ("trigger", "response")),
    "wav-trigger": Driver("robertsonics", ("sound",)),
    "tsunami": Driver("robertsonics", ("sound",)),
    "stimulator": Driver("stimulator", ("touch", "led", "trigger", "response")),
}
