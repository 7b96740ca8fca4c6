"""A vibration, from the sound card or a stimulator."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field, PositiveFloat

from rtmsi.arrays import Floats
from rtmsi.design.outputs import Output
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.stimuli.base import Intensity
from rtmsi.design.stimuli.recorded import Recorded
from rtmsi.design.stimuli.wave import sine


class Vibration(Recorded):
    """A sine, or with a `file` that waveform."""

    output: ClassVar[Output] = "touch"
    intensity_key: ClassVar[Intensity] = "amplitude"
    type: Literal["vibration"]
    frequency: PositiveFloat = 250.0
    amplitude: float = Field(0.5, gt=0, le=1)

    @classmethod
    def reads_files(cls, table: Mapping[str, Any]) -> bool:
        return "file" in table and super().reads_files(table)

    @property
    def lowest_hz(self) -> float:
        return self.frequency

    def peak(self, calibration: Calibration) -> float:
        return self.amplitude

    def pulse(self, length: int, rate: int) -> Floats:
        if not self.loaded:
            return sine(self.frequency, length, rate)
        audio = self.audio(rate)
        return audio.values[:length] / audio.peak

    def _carrier_in_words(self) -> list[str]:
        return [] if self.loaded else [f"{self.frequency:g} Hz"]
