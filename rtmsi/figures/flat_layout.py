"""Where channels are drawn: on a head seen from above, on their implanted grids, or in rows."""

import functools
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.layout import Layout
from rtmsi.stats.sphere import seen_from_above
from rtmsi.streams.channels import positions
from rtmsi.streams.chunks import Channel

# Lengths are in radii of the head.
_OUTERMOST = 0.93  # of a channel on the head
_HEIGHT = 2.1  # of rows or grids, so that they fill the head's place
_COLUMNS_PER_ROW = 1.8  # since a panel is wider than it is high
_BESIDE_HEAD_ROWS = 8


def _in_rows(count: int) -> Floats:
    """Return the positions of so many channels in rows, centred on the origin."""
    columns = math.ceil(math.sqrt(count * _COLUMNS_PER_ROW))
    row, column = np.divmod(np.arange(count), columns)
    centred = np.column_stack([column - (columns - 1) / 2, row.max() / 2 - row])
    return np.asarray(centred * _HEIGHT / (row.max() + 1.5))


def _beside_head(count: int) -> Floats:
    """Return the positions of so many channels in columns to the right of the head."""
    column, row = np.divmod(np.arange(count), _BESIDE_HEAD_ROWS)
    return np.column_stack([1.3 + 0.25 * column, 0.9 - 0.25 * row])


@functools.lru_cache(maxsize=4)
def flat_positions(channels: tuple[Channel, ...]) -> tuple[Floats, bool]:
    """Return the positions as channels × 2, and whether they lie on a head of radius 1."""
    xyz = positions(channels)
    is_known = ~np.isnan(xyz[:, 0])
    if is_known.mean() < 0.5:
        return _in_rows(len(channels)), False
    # Up to three MEG sensors share a place. Where many more do, the positions tell nothing.
    distinct_places = len(np.unique(xyz[is_known], axis=0))
    if distinct_places < is_known.sum() / 4:
        return _in_rows(len(channels)), False

    flat = np.zeros((len(channels), 2))
    flat[is_known] = seen_from_above(xyz[is_known])
    furthest = float(np.hypot(*flat.T).max())
    flat *= _OUTERMOST / max(furthest, np.pi / 2)
    flat[~is_known] = _beside_head(int((~is_known).sum()))
    return flat, True


def _on_grids(labels: Sequence[str], grids: Mapping[str, int]) -> Floats | None:
    """Lay each grid or strip as it is implanted, side by side. Return None unless every channel is on one.

    `grids` gives the number of columns of each grid, whose contacts are labelled with its name and a number from 1.
    """
    left_edges = {}
    left_edge = 0
    for name, columns in grids.items():
        left_edges[name] = left_edge
        left_edge += columns + 1

    points = []
    for label in labels:
        match = re.fullmatch(r"(.*?) ?(\d+)", label)
        if not match or match[1] not in grids:
            return None
        name = match[1]
        row, column = divmod(int(match[2]) - 1, grids[name])
        points.append((left_edges[name] + column, -row))
    flat = np.array(points, dtype=float)
    flat -= (flat.max(axis=0) + flat.min(axis=0)) / 2
    return np.asarray(flat * _HEIGHT / (np.ptp(flat[:, 1]) + 1.5))


def places_of(layout: Layout) -> tuple[Floats, bool]:
    """Return what `flat_positions` does, unless the channels are the contacts of implanted grids."""
    on_grids = _on_grids(layout.names, layout.grids)
    if on_grids is not None:
        return on_grids, False
    return flat_positions(tuple(layout.channels))
