"""The head model for a set of channels: a fitted sphere, or the user's own forward solution."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from rtmsi.analyses.sources.inverse import Grid, electra_lead_field, laura_inverse, shell_grid
from rtmsi.arrays import Bools, Floats
from rtmsi.errors import RtmsiError, choices
from rtmsi.figures.tables import some
from rtmsi.stats.sphere import dipole_lead_field, fit_sphere
from rtmsi.streams.channels import positions, standard_positions
from rtmsi.streams.chunks import Channel

MIN_CHANNELS = 16
SUPPLY = "Give --montage a file of electrode positions or the name of one of MNE's montages, or give --forward."


class HeadModel(NamedTuple):
    used: Bools  # of the channels
    nodes: Floats  # mm, in head coordinates
    spacing: float
    inverse: Floats
    description: str


def _montage_positions(name: str, labels: Sequence[str]) -> Floats:
    known = mne.channels.get_builtin_montages()
    if name not in known and not Path(name).is_file():
        raise RtmsiError(f"--montage '{name}' is neither a file nor one of MNE's. {choices(name, known, most=50)}")
    try:
        montage = mne.channels.make_standard_montage(name) if name in known else mne.channels.read_custom_montage(name)
        montage.apply_trans(mne.channels.compute_native_head_t(montage))
    except Exception as error:  # MNE has a reader, and an error, for each format
        raise RtmsiError(
            f"{name}: this montage cannot be read ({error}). See mne.channels.read_custom_montage."
        ) from None
    places = {label.lower(): 1000 * xyz for label, xyz in montage.get_positions()["ch_pos"].items()}
    return np.array([places.get(label.lower(), [np.nan] * 3) for label in labels])


def _enough(used: Bools, labels: Sequence[str]) -> None:
    if used.sum() < MIN_CHANNELS:
        unknown = [label for label, known in zip(labels, used, strict=True) if not known]
        lacking = f" There is none for {some(unknown, 6)}. {SUPPLY}" if unknown else ""
        raise RtmsiError(
            f"Source estimates need {MIN_CHANNELS} EEG channels with known positions; found {used.sum()}.{lacking}"
        )


def head_model(
    channels: Sequence[Channel], montage: str | None, forward: Path | None, on_template: bool = False
) -> HeadModel:
    """`on_template` scales this head to the template's, so that everyone has the same nodes."""
    labels = [channel.label for channel in channels]
    with mne.use_log_level("error"):
        if forward:
            used, nodes, dipoles = _own_forward(forward, labels)
            description = f"The head model is {forward.name}. Trust positions as far as its anatomy and its electrodes."
        else:
            places = _montage_positions(montage, labels) if montage else positions(channels)
            used = np.isfinite(places.sum(axis=1))
            _enough(used, labels)
            sphere = fit_sphere(places[used])
            places = places[used] * 95 / sphere.radius if not 70 < sphere.radius < 120 else places[used]  # not in mm
            sphere = fit_sphere(places)
            if on_template:
                template = fit_sphere(np.array(list(standard_positions().values())))
                places = template.centre + (places - sphere.centre) * template.radius / sphere.radius
                sphere = template
            nodes = shell_grid(sphere)
            dipoles = dipole_lead_field(sphere, places, nodes)
            description = (
                f"The head model is a four-shell sphere of radius {sphere.radius:.0f} mm, fitted to "
                f"{used.sum()} electrodes. It has no anatomy: trust a position to name a lobe and a side, "
                "to within 2–3 cm, and not its depth."
            )
    grid = Grid(nodes)
    return HeadModel(used, nodes, grid.spacing, laura_inverse(electra_lead_field(dipoles, grid), grid), description)


def _own_forward(path: Path, labels: Sequence[str]) -> tuple[Bools, Floats, Floats]:
    try:
        forward = mne.convert_forward_solution(mne.read_forward_solution(path), surf_ori=False, force_fixed=False)
    except Exception as error:
        raise RtmsiError(f"{path}: no forward solution with free orientations ({error}). Save one with MNE.") from None
    rows = {name: k for k, name in enumerate(forward["sol"]["row_names"])}
    used = np.array([label in rows for label in labels])
    _enough(used, labels)
    gain = forward["sol"]["data"][[rows[label] for label in labels if label in rows]]
    return used, 1000 * np.asarray(forward["source_rr"], float), gain.astype(float).reshape(len(gain), -1, 3)
