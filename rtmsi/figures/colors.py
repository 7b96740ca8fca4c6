"""The colours of figures, and the one place where a condition gets its own.

A figure only says whose colour it wants, with `color(name)`. The page or report that shows it knows all conditions, and
fills the colours in with `ConditionColors`. So no figure's colours depend on which conditions it happens to draw.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from rtmsi.design.paradigm.model import Paradigm

# Any two differ by 12 or more in CIELAB, also with protanopia, deuteranopia or tritanopia (Machado et al., 2009).
# They are of medium lightness, so that they show on the dark page and on white.
PALETTE = ("#3d9fe0", "#e69f00", "#19b288", "#9c489c", "#00786c", "#6c54cc", "#b44800", "#e47830")
GOOD, WARN, BAD, MUTED = "#19b288", "#e69f00", "#ef5350", "#8a97a6"
SIGNED = [[0, "#2166ac"], [0.25, "#7fb8d9"], [0.5, "#f7f7f7"], [0.75, "#f09b78"], [1, "#b2182b"]]

# More colours than the palette's could not be told apart, so each further round through it has its own line and marker.
_DASHES = ("dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("square", "diamond", "triangle-up", "cross")
_FIRST_FOR_GROUPS = 3  # of the palette. Those before it are usually of A, V and AV
_MOST_TINT = 0.4  # the share of white in the second round's colours
_WANTED = "\0color "  # starts a colour that is yet to be filled in. No name or title holds the null character


def color(name: str) -> str:
    """Return a placeholder for the colour of this condition, or of any other named series, such as a contrast."""
    return f"{_WANTED}1 {name}"


def _parsed(placeholder: str) -> tuple[str, float]:
    """Return a placeholder's name and opacity."""
    opacity, _, name = placeholder.removeprefix(_WANTED).partition(" ")
    return name, float(opacity)


def _is_placeholder(value: object) -> bool:
    return isinstance(value, str) and value.startswith(_WANTED)


def faint(hue: str, opacity: float = 0.2) -> str:
    """Return a colour like "#3d9fe0", or a placeholder, with this opacity."""
    if _is_placeholder(hue):
        name, _ = _parsed(hue)
        return f"{_WANTED}{opacity} {name}"
    red, green, blue = bytes.fromhex(hue.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def _numbered_color(number: int) -> str:
    """Return the palette's colour of this number. Further rounds through it are tinted, each by another amount."""
    round_number, place = divmod(number, len(PALETTE))
    if round_number == 0:
        return PALETTE[place]
    tint = _MOST_TINT / round_number
    channels = bytes.fromhex(PALETTE[place].removeprefix("#"))
    tinted = bytes(round(channel + tint * (255 - channel)) for channel in channels)
    return f"#{tinted.hex()}"


def group_colors(names: Iterable[str]) -> dict[str, str]:
    """Return a colour for each group of people, whatever their order. The first conditions' colours come last."""
    hues = PALETTE[_FIRST_FOR_GROUPS:] + PALETTE[:_FIRST_FOR_GROUPS]
    return {name: hues[number % len(hues)] for number, name in enumerate(sorted(names, key=str.casefold))}


def _holds_more_than_numbers(value: object) -> bool:
    """Return whether this is a list to look into. Lists of numbers are long, and are known by their last element."""
    return isinstance(value, list | tuple) and len(value) > 0 and isinstance(value[-1], str | dict | list | tuple)


def _wanted_names(value: Any) -> list[str]:
    """Return the name in each placeholder within this part of a panel."""
    if _is_placeholder(value):
        name, _ = _parsed(value)
        return [name]
    if isinstance(value, dict):
        value = value.values()
    elif not _holds_more_than_numbers(value):
        return []
    names = []
    for part in value:
        names += _wanted_names(part)
    return names


def _with_pattern(trace: dict[str, Any], numbers: dict[str, int]) -> dict[str, Any]:
    """Return the trace with the dash and symbol of its round, if its colour is beyond the palette's first."""
    for part, key, patterns in (("line", "dash", _DASHES), ("marker", "symbol", _SYMBOLS)):
        style = trace.get(part, {})
        if not _is_placeholder(style.get("color")):
            continue
        name, _ = _parsed(style["color"])
        round_number = numbers[name] // len(PALETTE)
        if round_number > 0:
            pattern = patterns[(round_number - 1) % len(patterns)]
            trace = trace | {part: {key: pattern} | style}
    return trace


def _filled(value: Any, numbers: dict[str, int]) -> Any:
    """Return a copy of this part of a panel, with a colour in place of each placeholder."""
    if _is_placeholder(value):
        name, opacity = _parsed(value)
        hue = _numbered_color(numbers[name])
        return hue if opacity == 1 else faint(hue, opacity)
    if isinstance(value, dict):
        if "mode" in value:  # only a trace of lines or markers has one
            value = _with_pattern(value, numbers)
        return {key: _filled(part, numbers) for key, part in value.items()}
    if _holds_more_than_numbers(value):
        return [_filled(part, numbers) for part in value]
    return value


def merged_conditions(of_each_person: Sequence[Sequence[str]]) -> list[str]:
    """Return everyone's conditions, in the order of the person who has most, so that the group has their colours."""
    conditions: list[str] = []
    for of_person in sorted(of_each_person, key=len, reverse=True):
        conditions += [name for name in of_person if name not in conditions]
    return conditions


class ConditionColors:
    """Gives each condition the colour of its place among all conditions of the experiment."""

    def __init__(self, conditions: Sequence[str], paradigm: Paradigm | None) -> None:
        self._count = len(conditions)
        self._numbers = {name: number for number, name in enumerate(conditions)}
        # A curve through all levels of a swept condition has the colour of its first level.
        for number, name in enumerate(conditions):
            condition = paradigm.conditions.get(name) if paradigm else None
            if condition and condition.base:
                self._numbers.setdefault(condition.base, number)

    def in_panel(self, panel: dict[str, Any]) -> dict[str, Any]:
        names = list(dict.fromkeys(_wanted_names(panel)))
        if not names:
            return panel
        return dict(_filled(panel, self._numbers_in_figure(names)))

    def _numbers_in_figure(self, names: Sequence[str]) -> dict[str, int]:
        """Return the number of each name's colour.

        A series that is no condition takes a colour that no condition has, or failing that, none in this figure.
        """
        numbers = {name: self._numbers[name] for name in names if name in self._numbers}
        of_no_condition = range(self._count, len(PALETTE))
        candidates = [*of_no_condition, *range(len(names))]
        for name in names:
            if name not in numbers:
                numbers[name] = next(number for number in candidates if number not in numbers.values())
        return numbers
