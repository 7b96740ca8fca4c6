"""The CSV table of `rtmsi sources --out`."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rtmsi.analyses.sources.person import Sources
from rtmsi.arrays import Floats
from rtmsi.errors import RtmsiError

_COLUMNS = ("x_mm", "y_mm", "z_mm", "people", "earliest_time")


def check_maps_path(path: Path) -> None:
    """Refuse to overwrite anything but an earlier table of maps."""
    if not path.exists():
        return
    header = ",".join(_COLUMNS).encode()
    if not path.is_file() or not path.read_bytes().startswith(header):
        raise RtmsiError(f"{path} exists and is not a table of maps, so it is not overwritten. Choose another name.")


def _time_cell(time: float) -> str:
    return "" if np.isnan(time) else f"{time:.4f}"


def _node_row(position_mm: Floats, onsets: Floats) -> list[object]:
    known_onsets = onsets[~np.isnan(onsets)]
    earliest = min(known_onsets, default=np.nan)
    return [*position_mm.round(1), len(known_onsets), _time_cell(earliest), *map(_time_cell, onsets)]


def write_maps(path: Path, people: Mapping[str, Sources]) -> None:
    """Write a row for each node: how many people have a lasting effect there, and from when."""
    everyone = list(people.values())
    onsets = np.column_stack([sources.onsets() for sources in everyone])  # nodes × people
    time_columns = [f"time_{subject}" for subject in people]
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow([*_COLUMNS, *time_columns])
            for position_mm, node_onsets in zip(everyone[0].model.nodes, onsets, strict=True):
                writer.writerow(_node_row(position_mm, node_onsets))
    except OSError as error:
        raise RtmsiError(f"{path} cannot be written ({error.strerror}). Choose another place.") from None
