"""What a paradigm can present: a module for each type, and the list of them."""

from typing import Annotated, get_args

from pydantic import Field

from rtmsi.design.stimuli.base import Stimulus
from rtmsi.design.stimuli.clicks import Clicks
from rtmsi.design.stimuli.image import Image
from rtmsi.design.stimuli.led import Led
from rtmsi.design.stimuli.noise import Noise
from rtmsi.design.stimuli.sequence import StimulusSequence
from rtmsi.design.stimuli.shape import Shape
from rtmsi.design.stimuli.sound_file import SoundFile
from rtmsi.design.stimuli.text import Text
from rtmsi.design.stimuli.tone import Tone
from rtmsi.design.stimuli.vibration import Vibration
from rtmsi.design.stimuli.video import Video

STIMULI = Tone | Noise | Clicks | SoundFile | Vibration | Shape | Image | Text | Video | Led | StimulusSequence
AnyStimulus = Annotated[STIMULI, Field(discriminator="type")]


def stimulus_class(name: object) -> type[Stimulus] | None:
    """For what a paradigm's table gives as its `type`."""
    kinds: tuple[type[Stimulus], ...] = get_args(STIMULI)
    return next((kind for kind in kinds if name in get_args(kind.model_fields["type"].annotation)), None)
