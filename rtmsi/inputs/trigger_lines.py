"""Whether several trigger channels each carry codes, or are the single lines of one port."""

import re
from collections.abc import Sequence

import numpy as np

from rtmsi.inputs.recordings.recording import Recording
from rtmsi.streams.chunks import Samples, Stream

_SINGLE_LINE = re.compile(r"sti ?00\d|sti ?01[0-6]|(din|ttl|line|bit)[ _-]?\d+", re.IGNORECASE)
_MOST_BITS = 16


def bits_of(labels: Sequence[str]) -> list[int]:
    """What each line adds to a code: STI 003 is 4. Lines with no such numbers count in the order given."""
    numbers = [int(found[0]) for label in labels if (found := re.search(r"\d{1,3}$", label))]
    places = [number - min(*numbers, 1) for number in numbers]
    is_numbered = len(set(places)) == len(labels) and max(places) < _MOST_BITS
    return [2**place for place in (places if is_numbered else range(len(labels)))]


def levels_by_name(labels: Sequence[str]) -> tuple[float, ...]:
    """For a live stream, whose values are still to come. Empty unless these are single lines."""
    return (0.5,) * len(labels) if len(labels) > 1 and all(map(_SINGLE_LINE.fullmatch, labels)) else ()


def levels_in(recording: Recording, signal: Stream, columns: Sequence[int]) -> tuple[float, ...]:
    """Halfway between each line's off and on. Empty if the channels' own values tell their codes apart."""
    low, high = np.full(len(columns), np.inf), np.full(len(columns), -np.inf)
    seen: list[set[float]] = [set() for _ in columns]
    is_analogue = False
    for chunk in recording.chunks({signal.id}):
        if isinstance(chunk, Samples) and len(chunk.stamps):
            values = np.nan_to_num(chunk.values[:, list(columns)].astype(float))
            low, high = np.minimum(low, values.min(axis=0)), np.maximum(high, values.max(axis=0))
            is_analogue |= bool((values != np.rint(values)).any())
            for own, column in zip(seen, values.T, strict=True):
                own.update(np.unique(column)[:3].tolist() if len(own) < 3 else ())
    used = high[high > low]
    are_alike = all(len(own) <= 2 for own in seen) and len(set(used.tolist())) < len(used)
    if not (is_analogue or are_alike) or len(columns) > _MOST_BITS:
        return ()
    # A line that was never used holds only noise, which must stay below its level.
    swing = (high - low).max()
    return tuple(np.where(high - low > swing / 4, (low + high) / 2, high + swing).tolist())
