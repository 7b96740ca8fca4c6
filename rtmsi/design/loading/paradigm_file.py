"""From the file that a user writes to a paradigm."""

from pathlib import Path
from typing import Any

from rtmsi.design.loading.checks import check_paradigm
from rtmsi.design.loading.factors import expand_factors
from rtmsi.design.loading.stimulus_files import with_files
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.staircases import at_their_highest
from rtmsi.design.toml_files import locate, read_toml, validate
from rtmsi.errors import RtmsiError


def checked_paradigm(data: dict[str, Any], source: str | Path) -> Paradigm:
    """From tables that are written out in full. Messages name the `source`."""
    paradigm = validate(Paradigm, data, source)
    try:
        check_paradigm(paradigm)
    except ValueError as error:
        raise RtmsiError(f"{source}: {error}") from None
    return paradigm


def make_paradigm(data: dict[str, Any], path: Path, recorded: Paradigm | None = None) -> Paradigm:
    """To analyse a recording, give the paradigm that it `recorded`, and its files need not be here."""
    known = {name: stimulus.files for name, stimulus in recorded.stimuli.items()} if recorded else {}
    try:
        return at_their_highest(checked_paradigm(with_files(expand_factors(data), path.parent, known), path))
    except ValueError as error:
        raise RtmsiError(f"{path}: {error}") from None


def load_paradigm(name: str | Path, recorded: Paradigm | None = None) -> Paradigm:
    path = locate("paradigm", name)
    return make_paradigm(read_toml(path), path, recorded)


def with_trials(paradigm: Paradigm, trials: int | None) -> Paradigm:
    """The same experiment with this many trials of each condition, in blocks of about the same size."""
    if trials is None:
        return paradigm
    data = paradigm.model_dump()
    for condition in data["conditions"].values():
        condition["trials"] = trials
    schedule = paradigm.schedule
    share = trials * len(paradigm.conditions) / paradigm.trials
    one_round = len(paradigm.conditions) if schedule.order == "blocked" else 1
    if paradigm.blocks:
        one_round = len(schedule.block_order or paradigm.blocks)
    rounds = min(trials, max(1, round(schedule.blocks * share / one_round)))
    data["schedule"]["blocks"] = rounds * one_round
    return checked_paradigm(data, "--trials")
