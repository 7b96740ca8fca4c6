"""A sound from a file."""

from typing import Literal

from pydantic import Field

from rtmsi.arrays import Floats
from rtmsi.design.stimuli.files import StimulusFile
from rtmsi.design.stimuli.recorded import Recorded
from rtmsi.design.stimuli.wave import Audible


class SoundFile(Recorded, Audible):
    """Its level is the RMS from where the sound begins to where it ends."""

    type: Literal["sound"]
    loaded: tuple[StimulusFile, ...] = Field(min_length=1)

    @property
    def crest(self) -> float:
        return max(file.crest for file in self.loaded)

    def pulse(self, length: int, rate: int) -> Floats:
        audio = self.audio(rate)
        return audio.values[:length] / (audio.rms * self.loaded[0].crest)
