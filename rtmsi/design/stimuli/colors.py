"""Colours, by name or as "#rrggbb"."""

import re
from typing import Annotated

from pydantic import AfterValidator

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


Color = Annotated[str, AfterValidator(_hex)]


def color_in_words(color: str) -> str:
    named = [name for name, code in _COLORS.items() if code == color]
    return named[0] if named else f"RGB {' '.join(map(str, bytes.fromhex(color[1:])))}"
