"""The additive model's result, for each pair and measure."""

from dataclasses import dataclass

from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult, Size
from rtmsi.analyses.results import Results, merged, not_in_json, optional
from rtmsi.analyses.shared.bands import BandEffect
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Bools, Floats
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.figures.tables import capitalized
from rtmsi.reasons import Reason
from rtmsi.stats.averaging import AdditiveMeasure

OSCILLATION_MEASURES: tuple[AdditiveMeasure, ...] = ("amplitude", "phase_concentration")
MEASURES: tuple[AdditiveMeasure, ...] = ("erp", *OSCILLATION_MEASURES)

MEASURE_WORDS: dict[AdditiveMeasure, str] = {
    "erp": "ERP",
    "amplitude": "oscillatory amplitude",
    "phase_concentration": "phase concentration",
}
MEASURE_NAMES = {measure: capitalized(words) for measure, words in MEASURE_WORDS.items()}

STRETCHES = "stretches"  # what a row calls blanks that were cut from between the trials


@dataclass(frozen=True)
class MaximumModel:
    maximum_model: str | None  # "above" or "below" in size
    maximum_against: str  # the single condition that it was compared with


@dataclass(frozen=True)
class Published:
    """What the tests of Mercier et al. (2013) found on one channel."""

    n: int  # the trials of the smallest condition
    published_significant: bool | None  # None for power, where there is no baseline to subtract
    effects: list[BandEffect] = not_in_json()
    maximum: MaximumModel | None = merged()


@dataclass(frozen=True)
class Departure:
    """Where the pair is furthest from the sum."""

    statistic: float
    time: float
    frequency: float | None
    p_all_channels: float
    priority: float = not_in_json()  # The channel with the highest stands for the whole array.


@dataclass(frozen=True)
class ErpStretch:
    """One stretch of the waveforms that were tested."""

    times: Floats
    together: Floats  # the pair's ERP
    summed: Floats  # less the blank, where there is one
    error: Floats  # the standard error of their difference


@dataclass(frozen=True)
class StatisticMap:
    """The statistic over frequencies × times: the verdict's own within its window, and the whole window's after it."""

    times: Floats
    frequencies: Floats
    statistic: Floats
    is_significant: Bools  # by the verdict's critical value, which holds over all channels


@dataclass(frozen=True, kw_only=True)
class _Row:
    redundant: str
    measure: AdditiveMeasure
    provisional: bool
    blanks: str | None  # a condition, or STRETCHES
    significant: bool
    p: float | None
    reason: Reason | None  # why there is no verdict
    window: tuple[float, float] | None  # that the verdict covers
    whole_window_p: float | None  # over all channels. It gives no verdict, since it may be of common activity


@dataclass(frozen=True, kw_only=True)
class ChannelRow(_Row):
    """A row of `additive` in the JSON result. `significant` and `p` are for this channel alone."""

    channel: str
    published: Published | None = merged()
    departure: Departure | None = merged()
    erps: tuple[ErpStretch, ...] = not_in_json()  # within the window of the verdict, and after it
    map: StatisticMap | None = not_in_json()


@dataclass(frozen=True)
class BestChannel:
    best_channel: str
    n: int  # the trials of its smallest condition
    statistic: float
    time: float
    frequency: float | None


@dataclass(frozen=True, kw_only=True)
class VerdictRow(_Row):
    """A row of `additive_verdicts` in the JSON result. `significant` and `p` are corrected over channels too."""

    channels: int
    published_channels: int | None
    best: BestChannel | None = merged()
    cluster_p: float | None = optional()  # of the ERP's cluster-mass test, which gives no verdict here
    size: Size | None = merged()  # of the ERP's difference


@dataclass(frozen=True, kw_only=True)
class MeasureTest:
    """The verdict on one pair and measure, with its rows."""

    pair: Pair
    measure: AdditiveMeasure
    verdict: Verdict
    row: VerdictRow
    channels: list[ChannelRow]
    erp: ErpResult | None = None  # None for the other measures
    erp_question: ErpQuestion | None = None


@dataclass(frozen=True)
class AdditiveResult:
    tests: list[MeasureTest]


def measure_tests(results: Results) -> list[MeasureTest]:
    result = results.tested(AdditiveResult)
    return result.tests if result else []


def channel_rows(results: Results) -> list[ChannelRow]:
    rows = []
    for test in measure_tests(results):
        rows += test.channels
    return rows


def verdict_rows(results: Results) -> list[VerdictRow] | None:
    return [test.row for test in measure_tests(results)] or None
