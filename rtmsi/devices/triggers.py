"""Trigger boxes that only listen. They differ in a few bytes, so each is a row of a table."""

from collections.abc import Sequence
from typing import NamedTuple

from rtmsi.design.rig.model import DeviceSettings, template_bytes
from rtmsi.devices.base import SerialDevice
from rtmsi.devices.link import Write

# Two samples at 200 Hz, so that any amplifier sees both the code and the zero between repeated codes.
PULSE_S = 0.010
_OWN_PULSE_S = 0.008


class Protocol(NamedTuple):
    baud: int
    on_open: str = ""
    on_trigger: str = "{code}"
    on_reset: str = ""  # empty if the box ends the pulse by itself
    on_close: str = ""


PROTOCOLS = {
    "triggerbox": Protocol(9600, on_open="00", on_reset="00", on_close="ff"),
    "triggerbox-plus": Protocol(2_000_000, on_open="00", on_reset="00", on_close="00"),
    "parallel": Protocol(0, on_open="00", on_reset="00", on_close="00"),
    "biosemi": Protocol(115200),
    "mmbt-s": Protocol(9600, on_close="00"),
    "bbtk": Protocol(115200, on_open="5252", on_trigger="{hex}", on_reset="3030", on_close="5252"),
}


def protocol_of(spec: DeviceSettings) -> Protocol:
    if spec.driver == "generic":
        return Protocol(115200, spec.on_open, spec.on_trigger, spec.on_reset, spec.on_close)
    if spec.driver == "mmbt-s" and spec.mode == "simple":
        return PROTOCOLS["mmbt-s"]._replace(on_open="00", on_reset="00")
    return PROTOCOLS[spec.driver]


class TriggerBox(SerialDevice):
    description = "open; it never replies, so confirm the codes on the amplifier"

    def __init__(self, name: str, spec: DeviceSettings) -> None:
        super().__init__(name, spec)
        self._protocol = protocol_of(spec)
        self._width = spec.pulse or PULSE_S
        self.bauds = (self._protocol.baud,)

    def _greet(self) -> None:
        self._send([(template_bytes(self._protocol.on_open), self._width)])

    def _pulse(self, code: int) -> Sequence[Write]:
        high = template_bytes(self._protocol.on_trigger, code)
        if not self._protocol.on_reset:
            return [(high, _OWN_PULSE_S + self._width)]
        return [(high, self._width), (template_bytes(self._protocol.on_reset), self._width)]

    def _off(self) -> Sequence[Write]:
        return [(template_bytes(self._protocol.on_close), self._width)]


DEVICE = TriggerBox
