"""Every channel as a labelled disc in the colour of its grade."""

import functools
import itertools
import string
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.contact import GRADES, Grade
from rtmsi.figures.headmap import flat_positions
from rtmsi.figures.plots import Panel
from rtmsi.streams.chunks import Channel

_LARGEST_RADIUS = 0.14  # of the head's
_FILLED = 0.68  # the share of the head that the discs cover
_NUDGES = 200
_LONGEST_LABEL = 5


class Mark(NamedTuple):
    grade: Grade
    word: str  # under which the legend counts it
    detail: str  # on hover


@functools.lru_cache(maxsize=4)
def disc_positions(channels: tuple[Channel, ...]) -> tuple[Floats, float, bool]:
    """Centres that are moved just far enough for no disc to cover another, their radius, and whether on a head."""
    flat, on_head = flat_positions(channels)
    if len(flat) == 1:
        return flat, _LARGEST_RADIUS, on_head
    radius = min((_FILLED / len(flat)) ** 0.5, _LARGEST_RADIUS) if on_head else np.inf
    # MEG sensors come in threes at one place, and need a direction to part in.
    places = flat @ [1, 1j] + 1e-3 * on_head * np.exp(2.4j * np.arange(len(flat)))
    for _ in range(_NUDGES * on_head):
        gaps = places[:, None] - places
        distances = np.abs(gaps) + np.eye(len(places))
        overlaps = np.maximum(2.1 * radius - distances, 0)
        if overlaps.max() < 0.05 * radius:
            break
        places = places + 0.35 * (gaps / np.maximum(distances, 1e-9) * overlaps).sum(axis=1)
    closest = float(np.abs(places[:, None] - places)[~np.eye(len(places), dtype=bool)].min())
    return np.column_stack([places.real, places.imag]), min(radius, 0.48 * closest), on_head


def short_labels(names: Sequence[str]) -> list[str]:
    """Long names lose what all of them start with, like the MEG of MEG 0113."""
    if len(names) < 2 or max(map(len, names)) <= _LONGEST_LABEL:
        return list(names)
    alike = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    shared = "".join(letters[0] for letters in alike).rstrip(string.digits)
    if shared[-1:].isalpha() and any(name[len(shared) :][:1].isalpha() for name in names):
        shared = shared.rstrip(string.ascii_letters)  # no word is cut in two
    return [name[len(shared) :] or name for name in names]


def electrode_map(title: str, layout: Layout, marks: Sequence[Mark], chosen: int | None, large: bool = False) -> Panel:
    places, radius, on_head = disc_positions(tuple(layout.channels))
    rows = zip(layout.names, short_labels(layout.names), places.round(3).tolist(), marks, strict=True)
    dots = [
        {
            "name": name,
            "label": label,
            "x": x,
            "y": y,
            "grade": mark.grade,
            "detail": mark.detail,
            "chosen": k == chosen,
        }
        for k, (name, label, (x, y), mark) in enumerate(rows)
    ]
    counts = Counter((mark.grade, mark.word) for mark in sorted(marks, key=lambda mark: GRADES.index(mark.grade)))
    legend = [(grade, f"{count} {word}") for (grade, word), count in counts.items()]
    content = {"dots": dots, "radius": radius, "on_head": on_head, "legend": legend, "large": large}
    return {"title": title, "electrodes": content}
