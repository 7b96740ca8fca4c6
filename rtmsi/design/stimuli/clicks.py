"""A train of clicks."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.wave import Audible
from rtmsi.settings import rule


class Clicks(Audible):
    """Its level is peak-equivalent: that of a tone with the clicks' peak."""

    type: Literal["clicks"]
    rate: float = Field(gt=0, le=2000)
    width: float = Field(0.001, ge=0.00005)
    polarity: Literal["positive", "negative", "alternating"] = "positive"
    ramp: float = Field(0.0, ge=0)

    @property
    def tagged_hz(self) -> float | None:
        return self.rate

    @rule
    def _clicks_are_apart(self) -> None:
        if self.width > min(0.5 / self.rate, self.duration):
            raise ValueError(f"width is in seconds, and here up to {min(0.5 / self.rate, self.duration):g}")
        if self.modulation:
            raise ValueError("a click train is tagged by its rate. Remove modulation")

    def pulse(self, length: int, rate: int) -> Floats:
        """Each click starts on the sample nearest to its own time, so the train keeps its rate however long it is."""
        train = np.zeros((length, 1))
        width = max(round(self.width * rate), 1)
        for k in range(math.ceil(self.duration * self.rate - 1e-9)):
            start = round(k * rate / self.rate)
            is_negative = self.polarity == "negative" or (self.polarity == "alternating" and k % 2)
            train[start : start + width] = -1 if is_negative else 1
        return train

    def _carrier_in_words(self) -> list[str]:
        return [f"{self.rate:g} a second, each {self.width * 1000:g} ms and {self.polarity}"]

    def _intensity_in_words(self) -> list[str]:
        return [f"{self.level:.3g} dB peSPL"]
