"""A pure tone."""

from typing import Literal

from pydantic import PositiveFloat

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.wave import Audible, sine


class Tone(Audible):
    type: Literal["tone"]
    frequency: PositiveFloat

    @property
    def lowest_hz(self) -> float:
        return self.frequency

    def pulse(self, length: int, rate: int) -> Floats:
        return sine(self.frequency, length, rate)

    def _carrier_in_words(self) -> list[str]:
        return [f"{self.frequency:g} Hz"]
