"""The head model for a set of channels: a fitted sphere, or the user's own forward solution."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from rtmsi.analyses.sources.inverse import Grid, electra_lead_field, laura_inverse, shell_grid
from rtmsi.analysis_plan.presets import SourceRequest
from rtmsi.arrays import Bools, Floats
from rtmsi.errors import RtmsiError, choices
from rtmsi.figures.tables import some
from rtmsi.stats.sphere import dipole_lead_field, fit_sphere
from rtmsi.streams.channels import positions, standard_positions
from rtmsi.streams.chunks import Channel

HOW_TO_GIVE_POSITIONS = (
    "Give --montage a file of electrode positions or the name of one of MNE's montages, or give --forward."
)
DIRECTIONS = (("left", "right"), ("back", "front"), ("down", "up"))  # along x, y and z

_FEWEST_CHANNELS = 16
# Positions on a sphere of any other radius are taken to be in another unit, and are scaled to a usual head.
_SMALLEST_RADIUS_MM = 70
_LARGEST_RADIUS_MM = 120
_USUAL_RADIUS_MM = 95


class HeadModel(NamedTuple):
    used: Bools  # whether each of the given channels is in the model
    nodes: Floats  # nodes × 3, in mm and head coordinates
    spacing: float  # between neighbouring nodes, in mm
    inverse: Floats  # nodes × electrodes
    description: str

    @property
    def electrodes(self) -> int:
        return int(self.used.sum())


class _Forward(NamedTuple):
    """What a dipole at each node gives at each electrode."""

    used: Bools
    nodes: Floats
    lead_field: Floats  # electrodes × nodes × 3
    description: str


def position_in_words(position_mm: Floats) -> str:
    parts = []
    for coordinate, (negative, positive) in zip(position_mm.tolist(), DIRECTIONS, strict=True):
        direction = positive if coordinate > 0 else negative
        parts.append(f"{abs(coordinate):.0f} mm {direction}")
    return ", ".join(parts)


def _montage_positions(name: str, labels: Sequence[str]) -> Floats:
    """Return channels × 3 in mm, from one of MNE's montages or from a file. A channel that it lacks has NaN."""
    built_in = mne.channels.get_builtin_montages()
    if name not in built_in and not Path(name).is_file():
        raise RtmsiError(f"--montage '{name}' is neither a file nor one of MNE's. {choices(name, built_in, most=50)}")
    read = mne.channels.make_standard_montage if name in built_in else mne.channels.read_custom_montage
    try:
        montage = read(name)
        montage.apply_trans(mne.channels.compute_native_head_t(montage))
    except Exception as error:  # MNE has a reader, and an error, for each format
        remedy = "See mne.channels.read_custom_montage."
        raise RtmsiError(f"{name}: this montage cannot be read ({error}). {remedy}") from None
    in_metres = montage.get_positions()["ch_pos"]
    by_label = {label.lower(): 1000 * position for label, position in in_metres.items()}
    unknown = [np.nan] * 3
    return np.array([by_label.get(label.lower(), unknown) for label in labels])


def _refuse_too_few(used: Bools, labels: Sequence[str]) -> None:
    if used.sum() >= _FEWEST_CHANNELS:
        return
    message = f"Source estimates need {_FEWEST_CHANNELS} EEG channels with known positions; found {used.sum()}."
    unplaced = [labels[k] for k in range(len(labels)) if not used[k]]
    if unplaced:
        message += f" There is none for {some(unplaced, 6)}. {HOW_TO_GIVE_POSITIONS}"
    raise RtmsiError(message)


def _in_mm(electrodes: Floats) -> Floats:
    radius = fit_sphere(electrodes).radius
    if _SMALLEST_RADIUS_MM < radius < _LARGEST_RADIUS_MM:
        return electrodes
    return electrodes * _USUAL_RADIUS_MM / radius


def _spherical_forward(channels: Sequence[Channel], montage: str | None, on_template: bool) -> _Forward:
    labels = [channel.label for channel in channels]
    all_positions = _montage_positions(montage, labels) if montage else positions(channels)
    used = np.isfinite(all_positions.sum(axis=1))
    _refuse_too_few(used, labels)

    electrodes = _in_mm(all_positions[used])
    sphere = fit_sphere(electrodes)
    if on_template:
        template = fit_sphere(np.array(list(standard_positions().values())))
        electrodes = template.centre + (electrodes - sphere.centre) * template.radius / sphere.radius
        sphere = template
    nodes = shell_grid(sphere)
    description = (
        f"The head model is a four-shell sphere of radius {sphere.radius:.0f} mm, fitted to "
        f"{used.sum()} electrodes. It has no anatomy: trust a position to name a lobe and a side, "
        "to within 2–3 cm, and not its depth."
    )
    return _Forward(used, nodes, dipole_lead_field(sphere, electrodes, nodes), description)


def _read_forward(path: Path, channels: Sequence[Channel]) -> _Forward:
    try:
        stored = mne.read_forward_solution(path)
        forward = mne.convert_forward_solution(stored, surf_ori=False, force_fixed=False)
    except Exception as error:
        raise RtmsiError(f"{path}: no forward solution with free orientations ({error}). Save one with MNE.") from None
    labels = [channel.label for channel in channels]
    row_of = {name: row for row, name in enumerate(forward["sol"]["row_names"])}
    used = np.array([label in row_of for label in labels])
    _refuse_too_few(used, labels)

    rows = [row_of[label] for label in labels if label in row_of]
    lead_field = forward["sol"]["data"][rows].astype(float).reshape(len(rows), -1, 3)
    nodes = 1000 * np.asarray(forward["source_rr"], float)
    description = f"The head model is {path.name}. Trust positions as far as its anatomy and its electrodes."
    return _Forward(used, nodes, lead_field, description)


def head_model(channels: Sequence[Channel], request: SourceRequest) -> HeadModel:
    with mne.use_log_level("error"):
        if request.forward:
            forward = _read_forward(request.forward, channels)
        else:
            forward = _spherical_forward(channels, request.montage, request.on_template)
    grid = Grid(forward.nodes)
    lead_field = electra_lead_field(forward.lead_field, grid)
    return HeadModel(
        used=forward.used,
        nodes=forward.nodes,
        spacing=grid.spacing,
        inverse=laura_inverse(lead_field, grid),
        description=forward.description,
    )
