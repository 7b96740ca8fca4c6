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
_FLOOR_MEMORY_S = 9  # over which the floor and the usual lateness are measured
_FEWEST_FLOOR_S = 3
_MOST_REFITS = 5
_OUTLIER_MEDIANS = 6  # A block whose residual is over this many times the median one is left out of the fit.
_FASTEST_RATIO = 50  # of the measured rate to the nominal one
# The columns of `Dejitter._past`. The first four are fields of a block.
_CENTRE, _STAMP, _LOW_INDEX, _LOW_STAMP, _SEGMENT = range(5)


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
    stamp: float  # the mean stamp
    low_index: float  # the sample that came earliest
    low_stamp: float


class _LineFit(NamedTuple):
    """Parallel lines of stamp against index, one for each segment, through the segments' centres."""

    centre_index: Floats  # of each segment
    centre_stamp: Floats
    sxx: float  # the weighted sums of squares and of products about those centres
    sxy: float
    noise: float  # the mean squared residual


class Dejitter:
    def __init__(self, sfreq: float) -> None:
        self._nominal_period = 1 / sfreq
        self._block_size = max(round(_BLOCK_S * sfreq), 1)
        self._blocks_per_second = max(round(sfreq / self._block_size), 1)
        self._patience = max(round(_PATIENCE_S * self._blocks_per_second), 4)  # in blocks

        # A sample is first left over, and then in a block that is pending, confirmed but unfitted, and at last past.
        self._left_over: tuple[Ints, Floats] = (np.empty(0, int), np.empty(0))
        self._pending: list[_Block] = []
        self._unfitted: list[_Block] = []
        self._past: Floats = np.empty((0, 5))
        self._longest_wait = 0  # the most blocks that were pending before one touched the floor
        self._segment = 0  # It is 0 until the first one begins.
        self._blocks_in_segment = 0

        # The line goes through this index and stamp.
        self._index = 0.0
        self._stamp = 0.0
        self._period = self._nominal_period
        # These are in seconds of lateness against the line.
        self._floor = 0.0
        self._usual_lateness = 0.0
        self._tolerance = 0.0
        self._floor_scatter: deque[float] = deque(maxlen=30)

    def push(self, indices: Ints, stamps: Floats) -> Iterator[Span]:
        """Take samples' numbers and stamps, and yield the spans that they confirm."""
        # One wild stamp is an outlier like any other.
        stamps = np.where(np.abs(stamps) < limits.LARGEST_STAMP, stamps, 0.0)
        indices = np.concatenate([self._left_over[0], indices])
        stamps = np.concatenate([self._left_over[1], stamps])
        in_blocks = len(stamps) - len(stamps) % self._block_size
        self._left_over = (indices[in_blocks:], stamps[in_blocks:])
        if not in_blocks:
            return
        for block in self._blocks(indices[:in_blocks], stamps[:in_blocks], self._block_size):
            self._pending.append(block)
            if self._segment and self._is_on_floor(block):
                self._longest_wait = max(self._longest_wait, len(self._pending))
                yield from self._confirm(len(self._pending) - 1)
            elif len(self._pending) > self._patience:
                if self._pending_are_as_usual():
                    yield from self._confirm(len(self._pending) - 1)
                else:
                    yield from self._new_segment()

    def finish(self) -> Iterator[Span]:
        indices, stamps = self._left_over
        if len(indices):
            self._pending += self._blocks(indices, stamps, len(indices))
            self._left_over = (np.empty(0, int), np.empty(0))
        # Nothing will confirm the last blocks. They are trusted if they waited no longer than others have.
        while len(self._pending) > self._usual_wait and not self._pending_are_as_usual():
            waiting = len(self._pending)
            yield from self._new_segment()
            if len(self._pending) == waiting:
                break
        yield from self._confirm(len(self._pending))

    @property
    def _usual_wait(self) -> int:
        return self._longest_wait + 2 if self._segment else 0

    @property
    def _smallest_step(self) -> float:
        return max(_SMALLEST_STEP_S, 0.6 * self._nominal_period)

    def _blocks(self, indices: Ints, stamps: Floats, size: int) -> list[_Block]:
        indices = indices.reshape(-1, size)  # blocks × samples
        stamps = stamps.reshape(-1, size)
        rows = np.arange(len(indices))
        earliest = np.argmin(stamps - indices * self._nominal_period, axis=1)
        fields = (
            indices[:, 0],
            indices[:, -1] + 1,
            indices.sum(axis=1) / size,
            stamps.sum(axis=1) / size,
            indices[rows, earliest],
            stamps[rows, earliest],
        )
        return list(map(_Block, *(field.tolist() for field in fields)))

    def _lateness(self, block: _Block) -> float:
        """Return how long after the line the block's earliest sample came."""
        return block.low_stamp - self._stamp - (block.low_index - self._index) * self._period

    def _is_on_floor(self, block: _Block) -> bool:
        return abs(self._lateness(block) - self._floor) <= self._tolerance

    def _pending_are_as_usual(self) -> bool:
        """Return whether the pending blocks are as late as usual.

        Noisy stamps can miss the floor by chance, but a loss moves all of them.
        """
        lateness = float(np.median([self._lateness(block) for block in self._pending]))
        is_line_settled = self._blocks_in_segment > self._patience // 2
        return is_line_settled and abs(lateness - self._usual_lateness) <= self._tolerance / 2

    def _new_segment(self) -> Iterator[Span]:
        """Take the floor from the pending blocks, and confirm those that are sure to lie on it."""
        self._remember()
        if self._segment:
            # The step lies in the last block that was on the old floor, or after it. Blocks that may hold it are lost.
            lateness = np.array([self._lateness(block) for block in self._pending[1:]])
            self._floor = _floor_of(lateness)
            on_floor = 1 + np.flatnonzero(np.abs(lateness - self._floor) <= self._tolerance)
            dropped = int(on_floor[0]) + 1
        else:
            self._check_nominal_rate()
            lateness = np.array([self._lateness(block) for block in self._pending])
            self._floor = float(lateness.min())
            self._tolerance = max(self._smallest_step, 4 * _jitter(lateness))
            on_floor = np.flatnonzero(np.abs(lateness - self._floor) <= self._tolerance)
            dropped = 0
        del self._pending[:dropped]
        self._segment += 1
        self._blocks_in_segment = 0
        yield from self._confirm(max(int(on_floor[-1]) - dropped, 0))

    def _check_nominal_rate(self) -> None:
        """Replace a declared rate that is plainly wrong, since it would make every block look late."""
        indices, stamps = np.array([(block.centre, block.stamp) for block in self._pending]).T
        lag = len(indices) // 4
        if not lag:
            return
        periods = (stamps[lag:] - stamps[:-lag]) / (indices[lag:] - indices[:-lag])
        lower_quartile, median, upper_quartile = np.percentile(periods, [25, 50, 75]).tolist()
        is_plausible = median > self._nominal_period / _FASTEST_RATIO
        if is_plausible and abs(median - self._nominal_period) > 2 * (upper_quartile - lower_quartile):
            self._nominal_period = median
            self._period = median

    def _confirm(self, count: int) -> Iterator[Span]:
        """Yield the first `count` pending blocks as one span."""
        if not count:
            return
        blocks = self._pending[:count]
        self._pending = self._pending[count:]
        self._unfitted += blocks
        # A young line changes quickly, and an old one hardly at all.
        is_fit_due = len(self._unfitted) >= min(self._blocks_in_segment / 4, 4 * self._blocks_per_second)
        self._blocks_in_segment += count
        if is_fit_due:
            self._fit()
        start = blocks[0].start
        time = self._stamp + (start - self._index) * self._period
        yield Span(start, blocks[-1].stop, time, self._period, self._segment)

    def _remember(self) -> None:
        """Move the unfitted blocks into the past, and forget the oldest there."""
        if not self._unfitted:
            return
        rows = [
            (block.centre, block.stamp, block.low_index, block.low_stamp, self._segment) for block in self._unfitted
        ]
        remembered = round(_MEMORY_S * self._blocks_per_second)
        self._past = np.concatenate([self._past, np.array(rows)])[-remembered:]
        self._unfitted = []

    def _fit(self) -> None:
        """Fit the line to the remembered blocks, with one rate for all segments, and find its floor."""
        new_blocks = len(self._unfitted)
        self._remember()
        past = self._past
        _, firsts, segment_of = np.unique(past[:, _SEGMENT], return_index=True, return_inverse=True)
        # Both count from their segment's first block.
        indices = past[:, _CENTRE] - past[firsts, _CENTRE][segment_of]
        stamps = past[:, _STAMP] - past[firsts, _STAMP][segment_of]
        fit = _fit_without_outliers(indices, stamps, segment_of, self._nominal_period)

        # Until the stamps say otherwise, the rate is nominal. Neighbouring blocks share their lateness.
        prior_weight = 4 * fit.noise / (_RATE_PRIOR * self._nominal_period) ** 2 + 1e-9
        period = (fit.sxy + prior_weight * self._nominal_period) / (fit.sxx + prior_weight)
        self._period = float(np.maximum(period, self._nominal_period / _FASTEST_RATIO))
        latest_segment = past[firsts[-1] :]
        self._index = float(latest_segment[0, _CENTRE] + fit.centre_index[-1])
        self._stamp = float(latest_segment[0, _STAMP] + fit.centre_stamp[-1])
        self._find_floor(latest_segment, new_blocks)

    def _find_floor(self, segment: Floats, new_blocks: int) -> None:
        """Set the floor to the median of each recent second's lowest lateness, and the tolerance by their scatter."""
        per_second = self._blocks_per_second
        lateness = segment[:, _LOW_STAMP] - self._stamp - (segment[:, _LOW_INDEX] - self._index) * self._period
        recent = lateness[-_FLOOR_MEMORY_S * per_second :]
        self._usual_lateness = float(np.median(recent))
        seconds = len(recent) // per_second
        if seconds < _FEWEST_FLOOR_S:
            self._floor = _floor_of(lateness)
            return
        floors = recent[-seconds * per_second :].reshape(seconds, -1).min(axis=1)
        self._floor = float(np.median(floors))
        new_seconds = max(new_blocks // per_second, 1)
        self._floor_scatter.extend(np.abs(floors - self._floor)[-new_seconds:])
        if len(self._floor_scatter) >= 6:
            wander = 6 * float(np.median(self._floor_scatter))
            self._tolerance = max(self._smallest_step, wander, 2 * _jitter(recent))


def _fit_without_outliers(indices: Floats, stamps: Floats, segment_of: Ints, nominal_period: float) -> _LineFit:
    """Fit by least squares, and again without the outliers, until those no longer change."""
    weights = np.ones(len(indices))
    for _ in range(_MOST_REFITS):
        totals = np.bincount(segment_of, weights)
        centre_index = np.bincount(segment_of, weights * indices) / totals
        centre_stamp = np.bincount(segment_of, weights * stamps) / totals
        dx = indices - centre_index[segment_of]
        dy = stamps - centre_stamp[segment_of]
        sxx = (weights * dx) @ dx
        sxy = (weights * dx) @ dy
        slope = sxy / sxx if sxx else nominal_period
        residuals = np.abs(dy - dx * slope)
        earlier_weights = weights
        # An outlier keeps a tiny weight, so that a segment of nothing else still has a centre.
        weights = np.where(residuals <= _OUTLIER_MEDIANS * np.median(residuals) + 1e-6, 1.0, 1e-9)
        if (weights == earlier_weights).all():
            break
    noise = (weights * residuals) @ residuals / totals.sum() if len(indices) > 3 else 1.0
    return _LineFit(centre_index, centre_stamp, float(sxx), float(sxy), float(noise))


def _jitter(lateness: Floats) -> float:
    """Return the upper quartile of the steps in lateness from one block to the next."""
    if len(lateness) < 2:
        return 0.0
    steps = np.sort(np.abs(np.diff(lateness)))
    return float(steps[3 * len(steps) // 4])


def _floor_of(lateness: Floats) -> float:
    """Return the lowest decile of a short stretch. Its very lowest value is a fluke that few later blocks reach."""
    return float(np.sort(lateness)[len(lateness) // 10])
