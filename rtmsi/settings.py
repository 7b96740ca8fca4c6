"""The base of every table that users write, and the kinds of value that tables share."""

import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from rtmsi.errors import choices


class Settings(BaseModel):
    """A TOML table that refuses unknown keys, since a mistyped one would silently take its default.

    Subclass it as a pydantic model, with a typed field and a default for each key.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {choices(key, cls.model_fields)}")
                is_text_for_flag = cls.model_fields[key].annotation is bool and isinstance(data[key], str)
                if is_text_for_flag and data[key].lower() not in ("true", "false", "yes", "no", "on", "off", "1", "0"):
                    raise ValueError(f"{key} is true or false; found '{data[key]}'")
        return data


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"put the smaller number first: [{pair[1]:g}, {pair[0]:g}]")
    return pair


def _readable(version: int) -> int:
    if version != 1:
        raise ValueError(f"this rtmsi reads format 1, not {version}. Upgrade rtmsi, or write format = 1")
    return version


def _label(name: str) -> str:
    if not re.fullmatch(r"\w[\w+.-]{0,63}", name):
        raise ValueError(f"'{name}' is not a usable name. Use up to 64 letters, digits and - _ + .")
    return name


Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
Format = Annotated[int, AfterValidator(_readable)]
Label = Annotated[str, AfterValidator(_label)]


def pair_from_number(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float | str) else value


def list_from_one(value: Any) -> Any:
    return (value,) if isinstance(value, int | float | str) else value


def _numbers_as_text(value: Any) -> Any:
    return [str(item) if type(item) is int else item for item in value] if isinstance(value, list | tuple) else value


OneOrMore = Annotated[tuple[str, ...], BeforeValidator(_numbers_as_text), BeforeValidator(list_from_one)]


S = TypeVar("S", bound=Settings)
RECORDED = {"recorded": True}  # the context in which a recording's tables are validated


def rule(check: Callable[[S], None]) -> Any:
    """Marks a method that raises ValueError for what a user should not have written.

    A recording is not held to it, so a rule may become stricter, and every old recording still opens. The types and
    bounds of the keys themselves are the stored format, and must never narrow.
    """

    def validator(self: S, info: ValidationInfo) -> S:
        if info.context != RECORDED:
            check(self)
        return self

    return model_validator(mode="after")(validator)
