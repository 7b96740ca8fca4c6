"""The ways in which a stimulus reaches the participant."""

from typing import Literal, get_args

# Each output has a lag of its own.
Output = Literal["screen", "sound", "touch", "led"]
OUTPUTS: tuple[Output, ...] = get_args(Output)
