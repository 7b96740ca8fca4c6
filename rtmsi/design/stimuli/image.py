"""A picture from a file."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from rtmsi.design.rig.model import Rig
from rtmsi.design.stimuli.base import BYTE, FromFile
from rtmsi.design.stimuli.files import StimulusFile
from rtmsi.design.stimuli.visual import Size, Visual, size_in_words


class Image(FromFile, Visual):
    drawn_by: ClassVar[str] = "bitmaps"
    type: Literal["image"]
    loaded: tuple[StimulusFile, ...] = Field(min_length=1)
    size: Size  # of a box that it fills as far as it can, keeping its proportions
    fixation: bool = False  # whether the cross stays on top of it

    @classmethod
    def reads_files(cls, table: Mapping[str, Any]) -> bool:
        return True

    @classmethod
    def examine(cls, content: bytes, table: Mapping[str, Any]) -> dict[str, float]:
        from rtmsi.design.stimuli.pictures import decode_picture

        decode_picture(content)
        return {}

    def delivered_intensity(self, rig: Rig, background: str) -> float:
        return round(self.contrast * BYTE) / BYTE

    def _look_in_words(self) -> list[str]:
        return [size_in_words(self.size)]
