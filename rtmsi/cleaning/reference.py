"""Subtracts a reference from each electrode: the average, named channels, or its neighbours on a grid."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rtmsi.arrays import Floats
from rtmsi.cleaning.step import ChannelSet, Cleaner, Segment, Step
from rtmsi.errors import RtmsiError, find_channel
from rtmsi.settings import rule
from rtmsi.stats.cleaning import laplacian_neighbours


class Reference(Step):
    reference: Literal["average", "laplacian"] | tuple[str, ...] = ()
    grids: dict[str, Annotated[int, Field(ge=1)]] = {}  # the columns of each label prefix; a strip has 1

    @rule
    def _a_laplacian_has_grids(self) -> None:
        if self.reference == "laplacian" and not self.grids:
            raise ValueError("a Laplacian needs the grids, like grids = { G = 8, S = 1 } for channels G1…G64 and S1…")

    def further_columns(self, channels: ChannelSet) -> Sequence[int]:
        return list(np.flatnonzero(_uses(self, channels).any(axis=0)))

    def start(self, channels: ChannelSet) -> Cleaner | None:
        uses = _uses(self, channels)
        if not uses.any():
            return None
        name = self.reference if isinstance(self.reference, str) else ", ".join(self.reference)
        return _Subtraction(name, uses, channels)


def _uses(step: Reference, channels: ChannelSet) -> Floats:
    """Rows × columns: 1 where an analysed row has that column in its reference."""
    uses = np.zeros((len(channels.rows), len(channels.labels)), dtype=np.float32)
    if step.reference == "laplacian":
        for column, neighbours in _neighbours(step, channels.labels).items():
            uses[np.ix_(channels.rows == column, neighbours)] = 1
    elif step.reference:
        where = "analysis.preprocess.reference"
        named = [] if step.reference == "average" else [find_channel(n, channels.labels, where) for n in step.reference]
        for kind in ("eeg", "ieeg"):
            uses[np.ix_(channels.rows_are(kind), np.array(named) if named else channels.columns(kind))] = 1
    uses[channels.analysed :] = 0
    return uses


def _neighbours(step: Reference, labels: Sequence[str]) -> dict[int, list[int]]:
    """The columns around each contact of the grids."""
    contacts = {}
    for column, label in enumerate(labels):
        match = re.fullmatch(r"(.*?) ?(\d+)", label)
        if match:
            contacts[match[1], int(match[2])] = column
    unknown = step.grids.keys() - {prefix for prefix, _ in contacts}
    if unknown:
        prefix = min(unknown)
        raise RtmsiError(f"analysis.preprocess.grids: no channel is named {prefix} and a number. Check the prefix.")
    found = {}
    for (prefix, number), column in contacts.items():
        if prefix in step.grids:
            around = [(prefix, other) for other in laplacian_neighbours(number, step.grids[prefix])]
            found[column] = [contacts[key] for key in around if key in contacts]
    return found


class _Subtraction(Cleaner):
    def __init__(self, name: str, uses: Floats, channels: ChannelSet) -> None:
        self.phrases = [f"re-referencing ({name})"]
        columns = np.flatnonzero(uses.any(axis=0))
        self._uses = uses[:, columns]
        self._sources = np.array([channels.rows.tolist().index(column) for column in columns])

    def clean(self, segment: Segment, learn: bool) -> Segment:
        uses = self._uses * segment.trusted[self._sources]
        weights = uses / np.maximum(uses.sum(axis=1, keepdims=True), 1)
        # A channel that has lost all of its reference cannot be compared with its other trials.
        has_lost_it = self._uses.any(axis=1) & ~uses.any(axis=1)
        data = segment.data - weights @ segment.data[self._sources]
        return replace(segment, data=data, valid=segment.valid & ~has_lost_it)
