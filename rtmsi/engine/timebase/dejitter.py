"""A straight line through a stream's jittery stamps, broken only where samples were lost.

Lateness passes, and loss stays. So the test is on the *floor*: the earliest that stamps come against the
line. A block of samples that touches the floor proves that nothing before it is missing. If none does for
two seconds, the floor has moved, and a new segment starts there.

All decisions fall at fixed sample counts, so they do not depend on how the stream was cut into chunks.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Floats, Ints

_BLOCK_S = 0.05
_PATIENCE_S = 2.0
_MEMORY_S = 60.0
_RATE_PRIOR = 1e-3  # how far real amplifiers are from their nominal rate
_SMALLEST_STEP_S = 0.002


class Span(NamedTuple):
    """Samples `start` to `stop` lie `period` apart from `time` on. No sample is missing within a segment."""

    start: int
    stop: int
    time: float
    period: float
    segment: int

    def at(self, index: float) -> float:
        return self.time + (index - self.start) * self.period


class _Block(NamedTuple):
    start: int
    stop: int
    centre: float  # the mean index
    stamp: float
    low_index: float  # the sample that came earliest
    low_stamp: float


class Dejitter:
    def __init__(self, sfreq: float) -> None:
        self._nominal = self._period = 1 / sfreq
        self._size = max(round(_BLOCK_S * sfreq), 1)
        self._per_second = max(round(sfreq / self._size), 1)
        self._patience = max(round(_PATIENCE_S * self._per_second), 4)
        self._rest: tuple[Ints, Floats] = (np.empty(0, int), np.empty(0))
        self._pending: list[_Block] = []
        # Rows of index, stamp, low index, low stamp and segment.
        self._past: Floats = np.empty((0, 5))
        self._unfitted: list[_Block] = []
        self._segment = 0
        self._age = 0  # blocks in this segment
        self._longest_wait = 0
        self._index = self._stamp = self._floor = self._middle = 0.0
        self._scatter: deque[float] = deque(maxlen=30)
        self._tolerance = 0.0

    def push(self, indices: Ints, stamps: Floats) -> Iterator[Span]:
        # One wild stamp is an outlier like any other.
        stamps = np.where(np.abs(stamps) < limits.LARGEST_STAMP, stamps, 0.0)
        indices = np.concatenate([self._rest[0], indices])
        stamps = np.concatenate([self._rest[1], stamps])
        whole = len(stamps) - len(stamps) % self._size
        self._rest = (indices[whole:], stamps[whole:])
        if not whole:
            return
        for block in self._blocks(indices[:whole], stamps[:whole], self._size):
            self._pending.append(block)
            if self._segment and self._on_floor(block):
                self._longest_wait = max(self._longest_wait, len(self._pending))
                yield from self._confirm(len(self._pending) - 1)
            elif len(self._pending) > self._patience:
                yield from self._confirm(len(self._pending) - 1) if self._as_usual() else self._new_segment()

    def finish(self) -> Iterator[Span]:
        if len(self._rest[0]):
            self._pending += self._blocks(*self._rest, len(self._rest[0]))
            self._rest = (np.empty(0, int), np.empty(0))
        # Nothing will confirm the last blocks. They are trusted if they waited no longer than others have.
        while len(self._pending) > (self._longest_wait + 2 if self._segment else 0) and not self._as_usual():
            waiting = len(self._pending)
            yield from self._new_segment()
            if len(self._pending) == waiting:
                break
        yield from self._confirm(len(self._pending))

    def _blocks(self, indices: Ints, stamps: Floats, size: int) -> list[_Block]:
        x = indices.reshape(-1, size)
        y = stamps.reshape(-1, size)
        rows = np.arange(len(x))
        low = np.argmin(y - x * self._nominal, axis=1)
        columns = (x[:, 0], x[:, -1] + 1, x.sum(axis=1) / size, y.sum(axis=1) / size, x[rows, low], y[rows, low])
        return list(map(_Block, *(column.tolist() for column in columns)))

    def _lateness(self, block: _Block) -> float:
        return block.low_stamp - self._stamp - (block.low_index - self._index) * self._period

    def _on_floor(self, block: _Block) -> bool:
        return abs(self._lateness(block) - self._floor) <= self._tolerance

    def _as_usual(self) -> bool:
        """Noisy stamps can miss the floor by chance. A loss moves all of them."""
        moved = float(np.median([self._lateness(block) for block in self._pending])) - self._middle
        return self._age > self._patience // 2 and abs(moved) <= self._tolerance / 2

    def _new_segment(self) -> Iterator[Span]:
        self._remember()
        if not self._segment:
            self._check_nominal_rate()
        # The step lies in the last block that was on the old floor, or after it.
        doubtful = 1 if self._segment else 0
        lows = [self._lateness(block) for block in self._pending[doubtful:]]
        self._floor = _low(np.array(lows)) if self._segment else min(lows)
        if not self._segment:
            self._tolerance = max(self._smallest_step, 4 * _jitter(np.array(lows)))
        touching = [k + doubtful for k, low in enumerate(lows) if abs(low - self._floor) <= self._tolerance]
        first = touching[0] + 1 if self._segment else 0
        del self._pending[:first]
        self._segment = self._segment + 1
        self._age = 0
        yield from self._confirm(max(touching[-1] - first, 0))

    def _check_nominal_rate(self) -> None:
        """A declared rate that is plainly wrong would make every block look late."""
        indices, stamps = np.array([(block.centre, block.stamp) for block in self._pending]).T
        lag = len(indices) // 4
        if lag:
            periods = (stamps[lag:] - stamps[:-lag]) / (indices[lag:] - indices[:-lag])
            low, middle, high = np.percentile(periods, [25, 50, 75]).tolist()
            if middle > self._nominal / 50 and abs(middle - self._nominal) > 2 * (high - low):
                self._nominal = self._period = middle

    @property
    def _smallest_step(self) -> float:
        return max(_SMALLEST_STEP_S, 0.6 * self._nominal)

    def _confirm(self, count: int) -> Iterator[Span]:
        if not count:
            return
        blocks = self._pending[:count]
        self._pending = self._pending[count:]
        self._unfitted += blocks
        before = self._age
        self._age = self._age + count
        # A young line changes quickly, and an old one hardly at all.
        if len(self._unfitted) >= min(before / 4, 4 * self._per_second):
            self._fit()
        start = blocks[0].start
        time = self._stamp + (start - self._index) * self._period
        yield Span(start, blocks[-1].stop, time, self._period, self._segment)

    def _remember(self) -> None:
        if self._unfitted:
            rows = np.array([(*block[2:], self._segment) for block in self._unfitted])
            self._past = np.concatenate([self._past, rows])[-round(_MEMORY_S * self._per_second) :]
            self._unfitted = []

    def _fit(self) -> None:
        """Least squares with one rate for all segments, and again until no outlier is left in it."""
        fresh = len(self._unfitted)
        self._remember()
        _, firsts, group = np.unique(self._past[:, 4], return_index=True, return_inverse=True)
        x, y = (self._past[:, :2] - self._past[firsts, :2][group]).T
        weights = np.ones(len(x))
        for _ in range(5):
            total = np.bincount(group, weights)
            centre_x = np.bincount(group, weights * x) / total
            centre_y = np.bincount(group, weights * y) / total
            dx = x - centre_x[group]
            dy = y - centre_y[group]
            sxx = (weights * dx) @ dx
            sxy = (weights * dx) @ dy
            residuals = np.abs(dy - dx * (sxy / sxx if sxx else self._nominal))
            before = weights
            weights = np.where(residuals <= 6 * np.median(residuals) + 1e-6, 1.0, 1e-9)
            if (weights == before).all():
                break
        # Until the stamps say otherwise, the rate is nominal. Neighbouring blocks share their lateness.
        noise = (weights * residuals) @ residuals / total.sum() if len(x) > 3 else 1.0
        prior = 4 * noise / (_RATE_PRIOR * self._nominal) ** 2 + 1e-9
        self._period = float(np.clip((sxy + prior * self._nominal) / (sxx + prior), self._nominal / 50, None))
        self._index = float(self._past[firsts[-1], 0] + centre_x[-1])
        self._stamp = float(self._past[firsts[-1], 1] + centre_y[-1])
        self._find_floor(self._past[firsts[-1] :], fresh)

    def _find_floor(self, segment: Floats, fresh: int) -> None:
        lows = segment[:, 3] - self._stamp - (segment[:, 2] - self._index) * self._period
        self._middle = float(np.median(lows[-9 * self._per_second :]))
        seconds = min(len(lows) // self._per_second, 9)
        if seconds < 3:
            self._floor = _low(lows)
            return
        floors = lows[-seconds * self._per_second :].reshape(seconds, -1).min(axis=1)
        self._floor = float(np.median(floors))
        self._scatter.extend(np.abs(floors - self._floor)[-max(fresh // self._per_second, 1) :])
        if len(self._scatter) >= 6:
            wander = 6 * float(np.median(self._scatter))
            self._tolerance = max(self._smallest_step, wander, 2 * _jitter(lows[-9 * self._per_second :]))


def _jitter(lows: Floats) -> float:
    return float(np.sort(np.abs(np.diff(lows)))[3 * (len(lows) - 1) // 4]) if len(lows) > 1 else 0.0


def _low(lows: Floats) -> float:
    """The floor of a short stretch. Its very lowest value would be a fluke that few later blocks reach."""
    return float(np.sort(lows)[len(lows) // 10])
