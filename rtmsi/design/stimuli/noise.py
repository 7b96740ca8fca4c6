"""Gaussian noise in a band."""

from typing import Literal

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.wave import Audible
from rtmsi.settings import Range, rule

# It is clipped here, so that its peak is known. That touches 6 samples in 100,000.
_CREST = 4.0
_POOL_S = 4.0  # more than a trial needs, so that each gets another token


class Noise(Audible):
    type: Literal["noise"]
    spectrum: Literal["white", "pink"] = "white"
    band: Range = (20.0, 20000.0)

    @rule
    def _band_has_width(self) -> None:
        if self.band[0] <= 0 or self.band[1] - self.band[0] < 1:
            raise ValueError("band must start above 0 Hz and be at least 1 Hz wide, like [125, 1000]")

    @property
    def lowest_hz(self) -> float:
        return self.band[0]

    @property
    def crest(self) -> float:
        return _CREST

    def carrier(self, starts: list[int], length: int, rate: int, rng: np.random.Generator) -> Floats:
        count = starts[-1] + length + round(_POOL_S * rate)
        frequencies = np.fft.rfftfreq(count, 1 / rate)
        inside = (frequencies >= self.band[0]) & (frequencies <= self.band[1])
        spectrum = np.fft.rfft(rng.standard_normal(count)) * inside
        if self.spectrum == "pink":
            spectrum[inside] /= np.sqrt(frequencies[inside])
        noise = np.fft.irfft(spectrum, count)
        return np.asarray(np.clip(noise / noise.std() / _CREST, -1, 1)[:, None])

    def _carrier_in_words(self) -> list[str]:
        return [f"{self.spectrum}, {self.band[0]:g}–{self.band[1]:g} Hz"]
