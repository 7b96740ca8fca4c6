"""What a paradigm can present. Times are seconds, sizes degrees of visual angle, levels dB SPL."""

import math
import re
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, field_serializer, model_validator

from rtmsi.design.outputs import Output
from rtmsi.settings import OneOrMore, Range, Settings, pair_from_number

Intensity = Literal["level", "contrast", "amplitude"]
Side = Literal["both", "left", "right"]

_LONGEST_S = 3600
_LONGEST_TEXT = 500
_COLORS = {
    "black": "#000000",
    "white": "#ffffff",
    "grey": "#808080",
    "gray": "#808080",
    "red": "#ff0000",
    "green": "#00ff00",
    "blue": "#0000ff",
    "yellow": "#ffff00",
}


def _hex(color: str) -> str:
    code = _COLORS.get(color.lower(), color.lower())
    if not re.fullmatch(r"#[0-9a-f]{6}", code):
        raise ValueError(f"unknown color '{color}'. Write \"#rrggbb\" or one of {', '.join(_COLORS)}")
    return code


def rgb(color: str) -> list[float]:
    return [value / 255 for value in bytes.fromhex(color[1:])]


def to_db(key: Intensity, intensity: float) -> float:
    return intensity if key == "level" else 20 * math.log10(intensity)


def from_db(key: Intensity, db: float) -> float:
    return db if key == "level" else math.pow(10, db / 20)


Color = Annotated[str, AfterValidator(_hex)]
Size = Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(pair_from_number)]


class Modulation(Settings):
    """The envelope 1 − depth × (1 − cos(2πft − phase)) / 2, which starts at its peak."""

    frequency: PositiveFloat
    depth: float = Field(1.0, gt=0, le=1)
    phase: float = 0.0  # degrees of lag
    shape: Literal["sine", "square"] = "sine"


class StimulusFile(Settings):
    """What was found in a sound or picture file. A recording keeps this, and so does without the file."""

    name: str  # as the paradigm gives it
    sha256: str
    path: str = ""
    duration: float = 0.0
    crest: float = 1.0  # a sound's peak over its RMS
    silence: float = 0.0  # before a sound begins

    @field_serializer("path", when_used="json")
    def _not_in_recordings(self, path: str) -> str:
        return ""


class _Stimulus(Settings):
    intensity_key: ClassVar[Intensity]

    duration: float = Field(gt=0, le=600)  # of one pulse
    pulses: int = Field(1, ge=1, le=100)
    gap: float = Field(0.0, ge=0)
    modulation: Modulation | None = None
    threshold: str = ""  # the staircase that measured it
    above_threshold: float | None = Field(None, ge=-40, le=100)  # dB
    base: str = ""  # the stimulus that it is a level of

    @property
    def length(self) -> float:
        return self.pulses * self.duration + (self.pulses - 1) * self.gap

    @property
    def tagged_hz(self) -> float | None:
        """The frequency at which it drives a steady-state response."""
        return self.modulation.frequency if self.modulation else None

    @property
    def items(self) -> tuple[str, ...]:
        """The files or texts of which each trial draws one."""
        return ()

    def drawn(self, item: int) -> Self:
        """With that item alone."""
        return self

    @property
    def intensity(self) -> float:
        return float(getattr(self, self.intensity_key))

    def at(self, intensity: float) -> Self:
        return self.model_copy(update={self.intensity_key: intensity})

    @model_validator(mode="after")
    def _threshold_is_whole(self) -> Self:
        if bool(self.threshold) != (self.above_threshold is not None):
            raise ValueError('give both the staircase and the dB, like threshold = "hearing" and above_threshold = 10')
        return self

    @model_validator(mode="after")
    def _pulses_are_apart(self) -> Self:
        if self.pulses > 1 and not self.gap:
            raise ValueError("several pulses need a gap between them, for example gap = 0.1")
        if self.length > _LONGEST_S:
            raise ValueError(
                f"duration and gap are seconds, and a stimulus lasts up to an hour; found {self.length:g} s"
            )
        return self


class _FromFile(_Stimulus):
    file: OneOrMore = ()
    loaded: tuple[StimulusFile, ...] = ()  # reading the paradigm fills this in, and a sound's duration too

    @property
    def items(self) -> tuple[str, ...]:
        return tuple(file.name for file in self.loaded)

    def drawn(self, item: int) -> Self:
        if not self.loaded:
            return self
        file = self.loaded[item]
        return self.model_copy(
            update={"file": (file.name,), "loaded": (file,), "duration": file.duration or self.duration}
        )


class _Wave(_Stimulus):
    intensity_key: ClassVar[Intensity] = "level"

    ramp: float = Field(0.005, ge=0)
    side: Side = "both"

    @model_validator(mode="after")
    def _ramps_fit(self) -> Self:
        if 2 * self.ramp > self.duration:
            raise ValueError(f"ramp is {self.ramp:g} s; it can be half the duration, {self.duration / 2:g} s")
        return self


class Tone(_Wave):
    output: ClassVar[Output] = "sound"
    type: Literal["tone"]
    frequency: PositiveFloat
    level: float = Field(65.0, ge=0, le=120)


class Noise(_Wave):
    output: ClassVar[Output] = "sound"
    type: Literal["noise"]
    spectrum: Literal["white", "pink"] = "white"
    band: Range = (20.0, 20000.0)
    level: float = Field(65.0, ge=0, le=120)

    @model_validator(mode="after")
    def _band_has_width(self) -> Self:
        if self.band[0] <= 0 or self.band[1] - self.band[0] < 1:
            raise ValueError("band must start above 0 Hz and be at least 1 Hz wide, like [125, 1000]")
        return self


class Clicks(_Wave):
    """Its level is peak-equivalent: that of a tone with the clicks' peak."""

    output: ClassVar[Output] = "sound"
    type: Literal["clicks"]
    rate: float = Field(gt=0, le=2000)
    width: float = Field(0.001, ge=0.00005)
    polarity: Literal["positive", "negative", "alternating"] = "positive"
    level: float = Field(65.0, ge=0, le=120)
    ramp: float = Field(0.0, ge=0)

    @property
    def tagged_hz(self) -> float | None:
        return self.rate

    @model_validator(mode="after")
    def _clicks_are_apart(self) -> Self:
        if self.width > min(0.5 / self.rate, self.duration):
            raise ValueError(f"width is in seconds, and here up to {min(0.5 / self.rate, self.duration):g}")
        if self.modulation:
            raise ValueError("a click train is tagged by its rate. Remove modulation")
        return self


class _Recorded(_FromFile, _Wave):
    ramp: float = Field(0.0, ge=0)
    rate: PositiveFloat | None = None  # at which the file itself is modulated
    allow_clipping: bool = False

    @property
    def tagged_hz(self) -> float | None:
        return self.modulation.frequency if self.modulation else self.rate


class SoundFile(_Recorded):
    """Its level is the RMS from where the sound begins to where it ends."""

    output: ClassVar[Output] = "sound"
    type: Literal["sound"]
    loaded: tuple[StimulusFile, ...] = Field(min_length=1)
    level: float = Field(65.0, ge=0, le=120)


class Vibration(_Recorded):
    """A sine, or with a `file` that waveform."""

    output: ClassVar[Output] = "touch"
    intensity_key: ClassVar[Intensity] = "amplitude"
    type: Literal["vibration"]
    frequency: PositiveFloat = 250.0
    amplitude: float = Field(0.5, gt=0, le=1)


class _Visual(_Stimulus):
    output: ClassVar[Output] = "screen"
    intensity_key: ClassVar[Intensity] = "contrast"
    position: tuple[float, float] = (0.0, 0.0)
    contrast: float = Field(1.0, gt=0, le=1)  # the share of the way from the background


class Shape(_Visual):
    type: Literal["disc", "ellipse", "rectangle", "cross", "checkerboard", "flash"]
    size: Size | None = None
    color: Color = "#ffffff"
    checks: int = Field(8, ge=2, le=128, multiple_of=2)  # per side
    modulate: Literal["luminance", "size", "height", "polarity"] = "luminance"

    @model_validator(mode="after")
    def _is_drawable(self) -> Self:
        if self.type == "flash" and self.size:
            raise ValueError('a flash fills the screen. Remove size, or use type = "rectangle"')
        if self.type != "flash" and not self.size:
            raise ValueError("add the key 'size': degrees across, or [width, height]")
        if self.modulate == "polarity" and self.type != "checkerboard":
            raise ValueError('only a checkerboard has a polarity. Use modulate = "luminance"')
        return self


class Image(_FromFile, _Visual):
    type: Literal["image"]
    loaded: tuple[StimulusFile, ...] = Field(min_length=1)
    size: Size  # of a box that it fills as far as it can, keeping its proportions
    fixation: bool = False  # whether the cross stays on top of it


class Text(_Visual):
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

    @model_validator(mode="after")
    def _has_letters(self) -> Self:
        if not all(text.strip() and len(text) <= _LONGEST_TEXT for text in self.text):
            raise ValueError(f"each text has from 1 to {_LONGEST_TEXT} characters")
        return self


class Led(_Stimulus):
    output: ClassVar[Output] = "led"
    intensity_key: ClassVar[Intensity] = "amplitude"
    type: Literal["led"]
    amplitude: float = Field(1.0, gt=0, le=1)


Audible = Tone | Noise | Clicks | SoundFile
Wave = Audible | Vibration
Visual = Shape | Image | Text
Stimulus = Annotated[Wave | Visual | Led, Field(discriminator="type")]


class Draw(NamedTuple):
    """How a stimulus comes on one trial."""

    item: int = 0
    gain: float = 1.0  # on its waveform or its contrast; a staircase turns it down
