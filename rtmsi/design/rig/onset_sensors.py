"""Which channels show a stimulus's true onset: those of the rig, or those that the user names."""

from collections.abc import Sequence
from typing import NamedTuple

from rtmsi.design.outputs import OUTPUTS, Output
from rtmsi.design.rig.model import Rig
from rtmsi.errors import RtmsiError

NO_SENSOR = "none"


class Sensor(NamedTuple):
    channel: str
    output: Output | None = None  # in rtmsi's own runs, where each stimulus's time is known
    condition: str | None = None  # with neither, it may show any trial


def sensors_of(named: Sequence[str], rig: Rig | None) -> list[Sensor]:
    """Each name is CHANNEL, CONDITION=CHANNEL or, with a rig, OUTPUT=CHANNEL."""
    if list(named) == [NO_SENSOR]:
        return []
    if not named:
        return [Sensor(channel, output) for output, channel in rig.onset_sensors.channels.items()] if rig else []
    sensors = []
    for text in dict.fromkeys(named):
        shows, equals, channel = (part.strip() for part in text.rpartition("="))
        if not channel or (equals and not shows):
            raise RtmsiError(f"--sensor '{text}' is not CHANNEL or CONDITION=CHANNEL. Write it like --sensor V=Photo.")
        output = next((output for output in OUTPUTS if rig and output == shows), None)
        sensors.append(Sensor(channel, output, None if output else shows or None))
    if len({bool(sensor.output) for sensor in sensors}) > 1:
        raise RtmsiError("--sensor names an output for some channels only. Name one for each, like sound=Mic.")
    return sensors
