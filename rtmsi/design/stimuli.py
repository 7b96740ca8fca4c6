"""What a paradigm can present. Times are seconds, sizes degrees of visual angle, levels dB SPL."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from rtmsi.design.toml_files import Range, Table

# Each output has a lag of its own.
Output = Literal["screen", "sound", "touch", "led"]
OUTPUTS: tuple[Output, ...] = get_args(Output)
Side = Literal["both", "left", "right"]

_LONGEST_S = 3600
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


def pair_from_number(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float | str) else value


Color = Annotated[str, AfterValidator(_hex)]


class Modulation(Table):
    """The envelope 1 − depth × (1 − cos(2πft − phase)) / 2, which starts at its peak."""

    frequency: PositiveFloat
    depth: float = Field(1.0, gt=0, le=1)
    phase: float = 0.0  # degrees of lag
    shape: Literal["sine", "square"] = "sine"


class _Stimulus(Table):
    duration: float = Field(gt=0, le=600)  # of one pulse
    pulses: int = Field(1, ge=1, le=100)
    gap: float = Field(0.0, ge=0)
    modulation: Modulation | None = None
    base: str = ""  # the stimulus that it is a level of

    @property
    def length(self) -> float:
        return self.pulses * self.duration + (self.pulses - 1) * self.gap

    @model_validator(mode="after")
    def _pulses_are_apart(self) -> Self:
        if self.pulses > 1 and not self.gap:
            raise ValueError("several pulses need a gap between them, for example gap = 0.1")
        if self.length > _LONGEST_S:
            raise ValueError(
                f"duration and gap are seconds, and a stimulus lasts up to an hour; found {self.length:g} s"
            )
        return self


class _Wave(_Stimulus):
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


class Vibration(_Wave):
    output: ClassVar[Output] = "touch"
    type: Literal["vibration"]
    frequency: PositiveFloat = 250.0
    amplitude: float = Field(0.5, gt=0, le=1)
    ramp: float = Field(0.0, ge=0)


class Shape(_Stimulus):
    output: ClassVar[Output] = "screen"
    type: Literal["disc", "ellipse", "rectangle", "cross", "checkerboard", "flash"]
    size: Annotated[tuple[PositiveFloat, PositiveFloat], BeforeValidator(pair_from_number)] | None = None
    position: tuple[float, float] = (0.0, 0.0)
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


class Led(_Stimulus):
    output: ClassVar[Output] = "led"
    type: Literal["led"]
    amplitude: float = Field(1.0, gt=0, le=1)


Stimulus = Annotated[Tone | Noise | Vibration | Shape | Led, Field(discriminator="type")]
