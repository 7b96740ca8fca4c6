"""From the file that a user writes to a paradigm."""

from pathlib import Path

from rtmsi.design.paradigm import Paradigm
from rtmsi.design.toml_files import locate, read_toml, validate


def load_paradigm(name: str | Path) -> Paradigm:
    path = locate("paradigm", name)
    return validate(Paradigm, read_toml(path), path)
