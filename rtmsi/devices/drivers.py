"""The driver for each name that a rig can give."""

from collections.abc import Callable
from contextlib import suppress

from rtmsi.design.rig.model import DeviceSettings, Rig
from rtmsi.devices.base import SerialDevice
from rtmsi.devices.robertsonics import SoundBoard
from rtmsi.devices.stimulator import Stimulator
from rtmsi.devices.triggers import TriggerBox
from rtmsi.devices.xid import Xid
from rtmsi.errors import RtmsiError

_DRIVERS: dict[str, Callable[[str, DeviceSettings], SerialDevice]] = {
    "cedrus-xid": Xid,
    "wav-trigger": SoundBoard,
    "tsunami": SoundBoard,
    "stimulator": Stimulator,
}


def make_device(name: str, spec: DeviceSettings) -> SerialDevice:
    return _DRIVERS.get(spec.driver, TriggerBox)(name, spec)


def switch_off(rig: Rig) -> None:
    """For when the presenter was killed and could not do it."""
    for name, spec in rig.devices.items():
        with suppress(RtmsiError):
            device = make_device(name, spec)
            device.open()
            device.close()
