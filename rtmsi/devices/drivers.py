"""The driver for each name that a rig can give."""

import importlib
from collections.abc import Mapping
from contextlib import suppress

from rtmsi.design.rig.drivers import DRIVERS
from rtmsi.design.rig.model import DeviceSettings, Rig
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.devices.base import SerialDevice
from rtmsi.errors import RtmsiError


def device_class(driver: str) -> type[SerialDevice]:
    kind: type[SerialDevice] = importlib.import_module(f"rtmsi.devices.{DRIVERS[driver].module}").DEVICE
    return kind


def make_device(name: str, spec: DeviceSettings) -> SerialDevice:
    return device_class(spec.driver)(name, spec)


def switch_off(rig: Rig) -> None:
    """For when the presenter was killed and could not do it."""
    for name, spec in rig.devices.items():
        with suppress(RtmsiError):
            device = make_device(name, spec)
            device.open()
            device.close()


def stimuli_for(spec: DeviceSettings, stimuli: Mapping[str, Stimulus]) -> dict[str, Stimulus]:
    """Those that this device plays."""
    return {name: stimulus for name, stimulus in stimuli.items() if stimulus.output in spec.uses}
