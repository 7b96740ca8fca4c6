"""Finding, decoding and validating the files that users write."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator

from rtmsi import limits
from rtmsi.errors import RtmsiError, choices

Kind = Literal["paradigm", "rig"]
_FOLDERS = {"paradigm": "paradigms", "rig": "hardware"}


class Table(BaseModel):
    """A TOML table that refuses unknown keys, since a mistyped one would silently take its default."""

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
T = TypeVar("T", bound=Table)


def shipped_folder(kind: Kind) -> Path:
    package = Path(__file__).parents[1]
    wheel = package / "shipped"
    return (wheel if wheel.is_dir() else package.parent) / _FOLDERS[kind]


def shipped(kind: Kind) -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder(kind).glob("*.toml"))}


def shipped_scripts() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("paradigm").glob("*.py"))}


def locate(kind: Kind, name: str | Path) -> Path:
    """A path, or the name of a shipped file. The user's own `NAME.toml` wins over a shipped `NAME`."""
    for path in (Path(name), Path(f"{name}.toml")):
        if path.is_file():
            return path
    known = shipped(kind)
    if str(name) in known:
        return known[str(name)]
    raise RtmsiError(f"'{name}' is neither a file nor a shipped {kind}. {choices(str(name), known)}")


def read_text(path: Path, exact: bool = False) -> str:
    """Text as editors and spreadsheets save it: UTF-8 or UTF-16, else the Western Windows code page.

    Where every letter must be `exact`, bytes that look like another code page are refused.
    """
    try:
        limits.within(path.stat().st_size, limits.TEXT_BYTES, f"{path}: bytes", "Check that this is the right file.")
        raw = path.read_bytes()
    except OSError as error:
        raise RtmsiError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if exact and re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]", raw):
            line = raw.count(b"\n", 0, error.start) + 1
            raise RtmsiError(f"{path}, line {line}: the encoding of this text is unclear. Save it as UTF-8.") from None
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise RtmsiError(f"{path}: this is not a text file. Save it as plain text (CSV or TOML).")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, exact=True).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(at[1]) - 1].strip()}" if at else ""
        raise RtmsiError(
            f"{path}: {error}{line}\nTOML wants key = value, each key once, text in straight quotes "
            "('single' ones around backslashes), and a point in decimals."
        ) from None
    except (RecursionError, ValueError):
        raise RtmsiError(
            f"{path}: a list is nested too deeply, or a number has thousands of digits. Check the file."
        ) from None


def validate(model: type[T], data: Mapping[str, Any], source: str | Path) -> T:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, data) for problem in error.errors())
        raise RtmsiError("\n".join(f"{source}: {problem}" for problem in problems)) from None


def _explain(problem: Mapping[str, Any], data: Any) -> str:
    keys = []
    for part in problem["loc"]:  # pydantic adds steps of its own, which the user never wrote
        if isinstance(data, dict) and part in data:
            keys.append(part)
            data = data[part]
    kind, context = problem["type"], problem.get("ctx", {})
    if kind in ("tuple_type", "too_long") or (kind == "missing" and isinstance(problem["loc"][-1], int)):
        text = f"should be a list like [0.5, 1.5] or ['a', 'b'], of the right length; found {data!r}"
    elif kind == "missing":
        text = f"add the key '{problem['loc'][-1]}'"
    elif kind == "value_error":
        text = str(context["error"])
    elif kind == "union_tag_invalid":
        known = re.findall(r"'(.*?)'", context["expected_tags"])
        text = f"unknown type '{context['tag']}'. {choices(context['tag'], known)}"
    elif kind in ("float_type", "int_type") and isinstance(data, list) and keys[:1] in (["stimuli"], ["conditions"]):
        text = f"should be one number. To sweep it, name a factor, like {{ NAME = {data} }}"
    elif kind == "union_tag_not_found":
        text = "add the key 'type', for example type = \"tone\""
    else:
        text = f"{problem['msg'].removeprefix('Input ')}; found {problem['input']!r}"
    return f"{'.'.join(keys)}: {text}" if keys else text
