"""A word or a few lines."""

from typing import ClassVar, Literal, Self

from pydantic import Field, PositiveFloat

from rtmsi.design.rig.model import Rig
from rtmsi.design.stimuli.colors import Color, color_in_words
from rtmsi.design.stimuli.visual import Visual, color_contrast
from rtmsi.settings import OneOrMore, rule

_LONGEST_TEXT = 500


class Text(Visual):
    drawn_by: ClassVar[str] = "bitmaps"
    type: Literal["text"]
    text: OneOrMore = Field(min_length=1, max_length=2000)
    size: PositiveFloat = 1.0  # of the type
    color: Color = "#ffffff"
    fixation: bool = False

    @property
    def items(self) -> tuple[str, ...]:
        return self.text

    def drawn(self, item: int) -> Self:
        return self.model_copy(update={"text": (self.text[item],)})

    @rule
    def _has_letters(self) -> None:
        if not all(text.strip() and len(text) <= _LONGEST_TEXT for text in self.text):
            raise ValueError(f"each text has from 1 to {_LONGEST_TEXT} characters")

    def delivered_intensity(self, rig: Rig, background: str) -> float:
        return color_contrast(self.contrast, self.color, background, rig.screen.gamma)

    def _look_in_words(self) -> list[str]:
        return [f"type of {self.size:g}°", color_in_words(self.color)]
