"""From the file that a user writes to a paradigm."""

from pathlib import Path
from typing import Any

from rtmsi.design.factors import expand_factors
from rtmsi.design.paradigm import Paradigm
from rtmsi.design.toml_files import locate, read_toml, validate
from rtmsi.errors import RtmsiError


def make_paradigm(data: dict[str, Any], path: Path) -> Paradigm:
    try:
        data = expand_factors(data)
    except ValueError as error:
        raise RtmsiError(f"{path}: {error}") from None
    return validate(Paradigm, data, path)


def load_paradigm(name: str | Path) -> Paradigm:
    path = locate("paradigm", name)
    return make_paradigm(read_toml(path), path)
