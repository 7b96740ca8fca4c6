"""How an option is declared, and how its value is read from the command line or from Python."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from rtmsi.errors import RtmsiError, choices


class ValueKind(NamedTuple):
    typed: Any  # what the command line takes
    read: Callable[[Any], Any]  # raises TypeError or ValueError for a value that does not fit
    expects: str  # finishes the sentence "OPTION …"
    default: Any = None


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | os.PathLike)


def several(item: ValueKind, expects: str = "") -> ValueKind:
    """The flag repeats, and Python takes one value or a list."""

    def read(value: Any) -> tuple[Any, ...]:
        return tuple(map(item.read, value if _is_several(value) else [value]))

    return ValueKind(list[item.typed], read, expects or item.expects, default=())  # type: ignore[name-defined]


def pair(item: ValueKind, expects: str, fits: Callable[[Any, Any], bool] = lambda first, second: True) -> ValueKind:
    def read(value: Any) -> tuple[Any, Any]:
        first, second = map(item.read, value if _is_several(value) else ())
        if not fits(first, second):
            raise ValueError
        return first, second

    return ValueKind(tuple[item.typed, item.typed], read, f"takes two {expects}")  # type: ignore[name-defined]


def number(expects: str, fits: Callable[[float], bool], default: float | None = None) -> ValueKind:
    def read(value: Any) -> float:
        if not fits(float(value)):
            raise ValueError
        return float(value)

    return ValueKind(float, read, expects, default)


def one_of(expects: str, *allowed: object, default: object = None) -> ValueKind:
    return ValueKind(type(allowed[0]), lambda value: allowed[allowed.index(value)], expects, default)


def switch(default: bool) -> ValueKind:
    """Giving its flag turns the default round."""
    return one_of("is True or False", True, False, default=default)


def _events(given: Any) -> dict[str, str]:
    """The marker may itself hold an equals sign. One that is given alone keeps its name."""
    if isinstance(given, Mapping):
        return {str(marker): name for marker, name in given.items()}
    events: dict[str, str] = {}
    for text in given if _is_several(given) else [given]:
        marker, equals, name = (part.strip() for part in str(text).rpartition("="))
        if not name or (equals and not marker):
            raise RtmsiError(f"--event '{text}' is not MARKER=CONDITION. Write it like --event 1=AV.")
        if events.setdefault(marker or name, name) != name:
            raise RtmsiError(f"--event gives the marker '{marker or name}' two conditions. Keep one.")
    return events


Tables = str | Path | Mapping[str, Any]  # a TOML file, or what it would hold


def _as_toml(value: Any) -> Any:
    """Python has more kinds of value than TOML: tuples, arrays, paths and NumPy's numbers."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return list(map(_as_toml, value)) if _is_several(value) else value


def _file_or_tables(given: Any) -> Any:
    return _as_toml(given) if isinstance(given, Mapping) else os.fspath(given)


def _regions(given: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(given, Mapping):
        pairs = (text.split("=") for text in NAMES.read(given))
        given = {name.strip(): [channel.strip() for channel in channels.split(",")] for name, channels in pairs}
    return {str(name): NAMES.read(channels) for name, channels in given.items()}


TEXT = ValueKind(str, str, "is a text")
NAMES = several(TEXT)
FILE = ValueKind(Path, Path, "is the path of a file")
FILE_OR_TABLES = ValueKind(str, _file_or_tables, "is a file's path or name, or a dictionary of its tables")
REGIONS = ValueKind(list[str], _regions, "gives each name its channels, like back=O1,Oz,O2")
NUMBER = number("is a number", lambda value: not math.isnan(value))
EVENTS = ValueKind(list[str], _events, "gives each marker's condition")


class Declaration(NamedTuple):
    flag: str
    metavar: str
    help: str
    kind: ValueKind


def option(flag: str, metavar: str, help: str, kind: ValueKind) -> Any:
    """A field of a set of options. Its name is its keyword in Python."""
    metadata = {"declared": Declaration(flag, metavar, help, kind)}
    if kind in (EVENTS, REGIONS):
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=kind.default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class OptionSet:
    @classmethod
    def declared(cls) -> dict[str, Declaration]:
        return {field.name: field.metadata["declared"] for field in dataclasses.fields(cls)}

    @classmethod
    def read(cls, values: Mapping[str, Any], by_flags: bool = False) -> Self:
        """From what a user gave, with None for the default. Messages name the flag or the keyword, as the user did."""
        declared = cls.declared()
        fields = {}
        for name, value in values.items():
            if name not in declared:
                raise TypeError(f"There is no option '{name}'. {choices(name, declared)}")
            if value is None:
                continue
            flag, _, _, kind = declared[name]
            try:
                fields[name] = kind.read(value)
            except (TypeError, ValueError):
                shown = " ".join(map(str, value)) if by_flags and _is_several(value) else repr(value)
                raise RtmsiError(f"{flag if by_flags else name} {kind.expects}; found {shown}.") from None
        return cls(**fields)

    def given(self, names: Iterable[str]) -> list[str]:
        """The flags of those among these options that the user has set."""
        declared = self.declared()
        defaults = type(self)()
        return [declared[name].flag for name in names if getattr(self, name) != getattr(defaults, name)]
