"""What a keyboard, a pad or any other response device gives the booth."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol


class Press(NamedTuple):
    button: str
    down: bool
    time: float  # on the LSL clock
    values: Mapping[str, float] = {}  # like a position or a force. They are recorded with the press and its trial


class ResponseDevice(Protocol):
    @property
    def buttons(self) -> Sequence[str]:
        """By the names that a paradigm's `response.keys` gives them."""

    def presses(self) -> list[Press]:
        """Those since the last call. It is called on every frame, and must not wait."""
