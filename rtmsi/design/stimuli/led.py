"""The LED of a stimulator."""

from typing import ClassVar, Literal

from pydantic import Field

from rtmsi.design.outputs import Output
from rtmsi.design.stimuli.base import Intensity, Stimulus


class Led(Stimulus):
    output: ClassVar[Output] = "led"
    intensity_key: ClassVar[Intensity] = "amplitude"
    type: Literal["led"]
    amplitude: float = Field(1.0, gt=0, le=1)
