"""What the tests of a study share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtmsi.arrays import Complexes, Floats
from rtmsi.design.analysis import TimeFrequency
from rtmsi.design.combinations import Pair
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import Store
from rtmsi.stats.wavelets import Morlet, reach

Row = dict[str, Any]
MIN_TRIALS = 10
ASYNCHRONY = "its stimuli come at different times, so the unisensory responses cannot simply be summed"


@dataclass
class Study:
    """Rows for the JSON result by key, and arrays for figures. A `provisional` one was made while trials still came."""

    provisional: bool = False
    rows: dict[str, list[Row]] = field(default_factory=dict)
    arrays: dict[tuple[str, str, int], dict[str, Any]] = field(default_factory=dict)  # by kind, name and channel

    def add(self, key: str, *rows: Row) -> None:
        self.rows.setdefault(key, []).extend(rows)

    def get(self, key: str, **wanted: object) -> list[Row]:
        return [row for row in self.rows.get(key, ()) if wanted.items() <= row.items()]


@dataclass(frozen=True)
class Work:
    plan: Plan
    layout: Layout
    store: Store
    study: Study
    advance: Callable[[str, int, int], None]  # what is being done, and how far it is

    @property
    def pairs(self) -> list[Pair]:
        """Without a paradigm, only those whose markers have come."""
        return [pair for pair in self.plan.evoking.pairs if self.plan.paradigm or pair.redundant in self.store.trials]

    def channels(self, what: str) -> Iterator[tuple[int, str]]:
        names = self.layout.names
        for k, name in enumerate(names):
            self.advance(what, k, len(names))
            yield k, name


def too_few(counts: dict[str, int]) -> str | None:
    short = [f"{name} has {count}" for name, count in counts.items() if count < MIN_TRIALS]
    return f"not yet: {', '.join(short)} of the {MIN_TRIALS} trials needed" if short else None


class Transform:
    """Wavelet coefficients within one window, from no more of the stored waveforms than that needs."""

    def __init__(self, store: Store, spec: TimeFrequency, window: tuple[float, float]) -> None:
        margin, step = reach(spec.hz[0], spec.cycles), max(round(spec.every * store.rate), 1)
        inner, outer = (np.flatnonzero(within(store.times, (window[0] - by, window[1] + by))) for by in (0, margin))
        self._source = slice(outer[0] + (inner[0] - outer[0]) % step, outer[-1] + 1)
        times = store.times[self._source]
        self._morlet = Morlet(store.rate, len(times), spec.hz, spec.cycles, step)
        self._kept = within(times[::step], window)
        self.times, self.frequencies = times[::step][self._kept], self._morlet.frequencies

    def __call__(self, waves: Floats) -> Complexes:
        part = waves[:, self._source]
        return np.ascontiguousarray(self._morlet(part - part.mean(axis=1, keepdims=True))[..., self._kept])
