"""Every channel as a labelled disc in the colour of its grade."""

import functools
import string
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Complexes, Floats
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.contact import GRADES, Grade
from rtmsi.figures.flat_layout import flat_positions
from rtmsi.figures.plots import Panel
from rtmsi.streams.chunks import Channel

_LARGEST_RADIUS = 0.14  # of the head's
_FILLED = 0.68  # the share of the head that the discs cover
_MOST_NUDGES = 200
_GOLDEN_ANGLE = 2.4  # in radians. Its multiples point in well-spread directions
_LONGEST_LABEL = 5


class Mark(NamedTuple):
    grade: Grade
    word: str  # under which the legend counts it
    detail: str  # on hover


def _nudged_apart(centres: Complexes, radius: float) -> Complexes:
    """Push overlapping discs away from each other, in small steps, until they hardly overlap."""
    # MEG sensors come in threes at one place, and need a direction to part in.
    centres = centres + 1e-3 * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(centres)))
    for _ in range(_MOST_NUDGES):
        offsets = centres[:, None] - centres  # discs × discs
        distances = np.abs(offsets) + np.eye(len(centres))  # no disc overlaps itself
        overlaps = np.maximum(2.1 * radius - distances, 0)
        if overlaps.max() < 0.05 * radius:
            break
        directions = offsets / np.maximum(distances, 1e-9)
        centres = centres + 0.35 * (directions * overlaps).sum(axis=1)
    return np.asarray(centres)


@functools.lru_cache(maxsize=4)
def disc_positions(channels: tuple[Channel, ...]) -> tuple[Floats, float, bool]:
    """Return the centres of discs that do not cover each other, their radius, and whether they lie on a head."""
    flat, on_head = flat_positions(channels)
    if len(flat) == 1:
        return flat, _LARGEST_RADIUS, on_head
    centres = flat @ np.array([1, 1j])  # as complex numbers, so that `abs` gives their distance
    radius = np.inf
    if on_head:
        radius = min((_FILLED / len(flat)) ** 0.5, _LARGEST_RADIUS)
        centres = _nudged_apart(centres, radius)
    distances = np.abs(centres[:, None] - centres)
    np.fill_diagonal(distances, np.inf)
    radius = min(radius, 0.48 * float(distances.min()))
    return np.column_stack([centres.real, centres.imag]), radius, on_head


def _common_prefix(names: Sequence[str]) -> str:
    prefix = names[0]
    while not all(name.startswith(prefix) for name in names):
        prefix = prefix[:-1]
    return prefix


def short_labels(names: Sequence[str]) -> list[str]:
    """Drop from long names what all of them start with, like the MEG of MEG 0113. No word or number is cut in two."""
    if len(names) < 2 or max(map(len, names)) <= _LONGEST_LABEL:
        return list(names)
    prefix = _common_prefix(names).rstrip(string.digits)
    next_letters = [name.removeprefix(prefix)[:1] for name in names]
    if prefix[-1:].isalpha() and any(letter.isalpha() for letter in next_letters):
        prefix = prefix.rstrip(string.ascii_letters)
    return [name.removeprefix(prefix) or name for name in names]


def _legend(marks: Sequence[Mark]) -> list[tuple[Grade, str]]:
    """Count the marks by their words, in the order of the grades."""
    in_order = sorted(marks, key=lambda mark: GRADES.index(mark.grade))
    counts = Counter((mark.grade, mark.word) for mark in in_order)
    return [(grade, f"{count} {word}") for (grade, word), count in counts.items()]


def electrode_map(title: str, layout: Layout, marks: Sequence[Mark], chosen: int | None, large: bool = False) -> Panel:
    centres, radius, on_head = disc_positions(tuple(layout.channels))
    names = layout.names
    labels = short_labels(names)
    dots = []
    for channel, mark in enumerate(marks):
        x, y = centres[channel].round(3).tolist()
        place = {"name": names[channel], "label": labels[channel], "x": x, "y": y}
        dots.append({**place, "grade": mark.grade, "detail": mark.detail, "chosen": channel == chosen})
    content = {"dots": dots, "radius": radius, "on_head": on_head, "legend": _legend(marks), "large": large}
    return {"title": title, "electrodes": content}
