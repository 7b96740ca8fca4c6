"""Trials from markers: the presenter's events, another program's markers, or a trigger channel."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi import limits
from rtmsi.arrays import Ints
from rtmsi.engine.plan import Plan
from rtmsi.streams.protocol import TrialRecord, decode

_LABEL_KEYS = ("condition", "trial_type", "label", "marker", "event", "name", "type", "code", "value")


@dataclass(eq=False)
class Trial:
    number: int
    condition: str
    onset: float  # on the recorder's clock
    sample: int | None = None  # where the onset came from a trigger channel
    respond: bool = False
    rt: float = math.inf  # a miss
    record: TrialRecord | None = None
    rejected: str | None = None
    run: int = 0


def marker_text(row: NDArray[Any]) -> str:
    """The first channel, with numbers spelled as people type them: 7, not 7.0."""
    value = row[0]
    text = value if isinstance(value, str) else f"{value:.12g}"
    return text[: limits.MARKER_CHARACTERS].strip()


def marker_names(text: str) -> list[str]:
    """The names by which a marker can be called, its plain one first.

    JSON also answers to `key:value`, and BrainVision's `Stimulus/S  1` to `S 1`.
    """
    fields = {key: value for key, value in decode(text).items() if isinstance(value, str | int | float)}
    labels = [str(fields[key]) for key in _LABEL_KEYS if key in fields]
    names = [*labels[:1], text, *(f"{key}:{value}" for key, value in fields.items())]
    return list(
        dict.fromkeys(
            [*names, " ".join(text.split()), " ".join(text.removeprefix("Stimulus/").removeprefix("Response/").split())]
        )
    )


class MarkerMeanings:
    """Which markers of another program start a trial, and which are responses."""

    def __init__(self, plan: Plan) -> None:
        self._responses = set(plan.options.responses)
        self._events = dict(plan.options.events)
        if plan.paradigm and not self._events:
            conditions = plan.paradigm.conditions
            self._events = {str(plan.paradigm.trigger(name)): name for name in conditions}
            self._events |= {name: name for name in conditions}
        self._asked = [*plan.options.events, *plan.options.responses]
        self._matched: set[str] = set()
        self.seen: Counter[str] = Counter()

    def is_response(self, text: str) -> bool:
        matched = self._responses.intersection(marker_names(text))
        self._matched |= matched
        return bool(matched)

    def condition(self, text: str) -> str | None:
        names = marker_names(text)
        if len(self.seen) <= limits.CONDITIONS:
            self.seen[names[0][:80]] += 1
        if not self._events:
            return names[0][:200] or None
        name = next((name for name in names if name in self._events), None)
        if name is None:
            return None
        self._matched.add(name)
        return self._events[name]

    @property
    def never_seen(self) -> list[str]:
        return [name for name in self._asked if name not in self._matched]


def trigger_codes(values: NDArray[Any]) -> Ints:
    """Codes without status bits. Unconnected inputs read high, and −1 means that nothing changed."""
    with np.errstate(invalid="ignore"):
        words = np.rint(np.where(np.abs(values) < 2**31, values, 0)).astype(np.int64)
    codes = np.where(words == -1, 0, words & 0xFFFF)
    return np.where(codes >= 0xFF00, codes & 0xFF, codes)


def trigger_onsets(codes: Ints, previous: int | None) -> Ints:
    """Where a code starts. One that is already on at the first sample has no onset."""
    before = np.concatenate([[codes[0] if previous is None else previous], codes[:-1]])
    return np.flatnonzero((codes != before) & (codes != 0))
