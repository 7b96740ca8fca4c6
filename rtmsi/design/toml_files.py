"""Finding, decoding and validating the files that users write."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import ValidationError

from rtmsi import limits
from rtmsi.errors import RtmsiError, choices
from rtmsi.settings import RECORDED, Settings

FileKind = Literal["paradigm", "rig"]
_FOLDERS = {"paradigm": "paradigms", "rig": "hardware"}


T = TypeVar("T", bound=Settings)


def shipped_folder(kind: FileKind) -> Path:
    package = Path(__file__).parents[1]
    wheel = package / "shipped"
    return (wheel if wheel.is_dir() else package.parent) / _FOLDERS[kind]


def shipped(kind: FileKind) -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder(kind).glob("*.toml"))}


def shipped_scripts() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("paradigm").glob("*.py"))}


def locate(kind: FileKind, name: str | Path) -> Path:
    """A path, or the name of a shipped file. The user's own `NAME.toml` wins over a shipped `NAME`."""
    for path in (Path(name), Path(f"{name}.toml")):
        if path.is_file():
            return path
    known = shipped(kind)
    if str(name) in known:
        return known[str(name)]
    raise RtmsiError(f"'{name}' is neither a file nor a shipped {kind}. {choices(str(name), known)}")


def encoding_of(start: bytes) -> str:
    """Of a text that begins so, unless that fails to decode it."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decoded(raw: bytes) -> str:
    try:
        return raw.decode(encoding_of(raw))
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_text(path: Path, exact: bool = False) -> str:
    """Text as editors and spreadsheets save it: UTF-8 or UTF-16, else the Western Windows code page.

    Where every letter must be `exact`, bytes that look like another code page are refused.
    """
    try:
        limits.within(path.stat().st_size, limits.TEXT_BYTES, f"{path}: bytes", "Check that this is the right file.")
        raw = path.read_bytes()
    except OSError as error:
        raise RtmsiError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        text = raw.decode(encoding_of(raw))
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


def validate(model: type[T], data: Mapping[str, Any], source: str | Path, is_recorded: bool = False) -> T:
    try:
        return model.model_validate(data, context=RECORDED if is_recorded else None)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, data) for problem in error.errors())
        raise RtmsiError("\n".join(f"{source}: {problem}" for problem in problems)) from None


def _explain(problem: Mapping[str, Any], data: Any) -> str:
    keys = []
    for part in problem["loc"]:  # pydantic adds steps of its own, which the user never wrote
        if isinstance(data, dict) and part in data:
            keys.append(part)
            data = data[part]
    kind = problem["type"]
    context = problem.get("ctx", {})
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
