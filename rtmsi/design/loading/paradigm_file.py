"""From the file that a user writes to a paradigm."""

from pathlib import Path
from typing import Any

from rtmsi.design.loading.factors import expand_factors
from rtmsi.design.loading.stimulus_files import with_files
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.staircases import at_their_highest
from rtmsi.design.toml_files import locate, read_toml, validate
from rtmsi.errors import RtmsiError


def make_paradigm(data: dict[str, Any], path: Path, recorded: Paradigm | None = None) -> Paradigm:
    """To analyse a recording, give the paradigm that it `recorded`, and its files need not be here."""
    known = {name: getattr(stimulus, "loaded", ()) for name, stimulus in recorded.stimuli.items()} if recorded else {}
    try:
        return at_their_highest(validate(Paradigm, with_files(expand_factors(data), path.parent, known), path))
    except ValueError as error:
        raise RtmsiError(f"{path}: {error}") from None


def load_paradigm(name: str | Path, recorded: Paradigm | None = None) -> Paradigm:
    path = locate("paradigm", name)
    return make_paradigm(read_toml(path), path, recorded)
