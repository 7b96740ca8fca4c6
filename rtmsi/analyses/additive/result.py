"""The additive model's result, for each pair and measure."""

from dataclasses import dataclass

from rtmsi.analyses.results import Results, merged, not_in_json
from rtmsi.arrays import Floats
from rtmsi.stats.additive import Measure
from rtmsi.stats.resampling import MaxTest


@dataclass(frozen=True)
class MaximumModel:
    maximum_model: str | None  # "above" or "below" the stronger single response


@dataclass(frozen=True)
class Published:
    """Mercier's tests."""

    n: int
    published_significant: bool
    maximum: MaximumModel | None = merged()


@dataclass(frozen=True)
class Departure:
    """Where the pair is furthest from the sum."""

    statistic: float
    time: float
    frequency: float | None
    p_all_channels: float
    test: MaxTest = not_in_json()
    times: Floats = not_in_json()
    frequencies: Floats | None = not_in_json()


@dataclass(frozen=True, kw_only=True)
class _Row:
    redundant: str
    measure: Measure
    provisional: bool
    blanks: str | None  # a condition, or "stretches"
    significant: bool
    p: float | None
    reason: str | None  # why there is no test


@dataclass(frozen=True, kw_only=True)
class ChannelRow(_Row):
    """`significant` and `p` are for this channel alone."""

    channel: str
    published: Published | None = merged()
    departure: Departure | None = merged()


@dataclass(frozen=True)
class BestChannel:
    best_channel: str
    n: int
    statistic: float
    time: float
    frequency: float | None


@dataclass(frozen=True, kw_only=True)
class VerdictRow(_Row):
    """`significant` and `p` are corrected over channels too."""

    channels: int
    published_channels: int | None
    best: BestChannel | None = merged()


@dataclass(frozen=True)
class MeasureTest:
    verdict: VerdictRow
    channels: list[ChannelRow]


@dataclass(frozen=True)
class AdditiveResult:
    tests: list[MeasureTest]


def measure_tests(results: Results) -> list[MeasureTest]:
    found = results.tested(AdditiveResult)
    return found.tests if found else []


def channel_rows(results: Results) -> list[ChannelRow]:
    return [row for test in measure_tests(results) for row in test.channels]
