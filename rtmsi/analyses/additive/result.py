"""The additive model's result, for each pair and measure."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtmsi.analyses.erp.verdict import ErpVerdict, Size
from rtmsi.analyses.erp.words import answered
from rtmsi.analyses.protocol import Question, compared_pairs
from rtmsi.analyses.results import Results, merged, not_in_json, optional
from rtmsi.analyses.shared.bands import BandEffect
from rtmsi.analyses.shared.early_window import has_three_senses
from rtmsi.analyses.shared.requirements import NOT_TESTED
from rtmsi.arrays import Bools, Floats
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import capitalized, place
from rtmsi.reasons import Reason
from rtmsi.stats.additive import AdditiveMeasure

MEASURE_WORDS: dict[AdditiveMeasure, str] = {
    "erp": "ERP",
    "amplitude": "oscillatory amplitude",
    "phase_concentration": "phase concentration",
}
MEASURE_NAMES = {measure: capitalized(words) for measure, words in MEASURE_WORDS.items()}


@dataclass(frozen=True)
class MaximumModel:
    maximum_model: str | None  # "above" or "below" in size
    maximum_against: str  # the single condition that it was compared with


@dataclass(frozen=True)
class Published:
    """Mercier's tests."""

    n: int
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
    largest: float = not_in_json()  # the channel with the largest speaks for all


@dataclass(frozen=True)
class Erps:
    """One stretch of the waveforms that were tested."""

    times: Floats
    together: Floats
    summed: Floats  # less the blank, where there is one
    error: Floats  # the standard error of their difference


@dataclass(frozen=True)
class Map:
    """The statistic over frequencies × times: the verdict's own within its window, and the whole window's after it."""

    times: Floats
    frequencies: Floats
    statistic: Floats
    beyond_limit: Bools  # of the verdict, over all channels


@dataclass(frozen=True, kw_only=True)
class _Row:
    redundant: str
    measure: AdditiveMeasure
    provisional: bool
    blanks: str | None  # a condition, or "stretches"
    significant: bool
    p: float | None
    reason: Reason | None  # why there is no verdict
    window: tuple[float, float] | None  # that the verdict covers
    whole_window_p: float | None  # over all channels. It gives no verdict, since it may be of common activity


@dataclass(frozen=True, kw_only=True)
class ChannelRow(_Row):
    """`significant` and `p` are for this channel alone."""

    channel: str
    published: Published | None = merged()
    departure: Departure | None = merged()
    erps: tuple[Erps, ...] = not_in_json()  # within the window of the verdict, and after it
    map: Map | None = not_in_json()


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
    cluster_p: float | None = optional()  # of the ERP's cluster-mass test, which gives no verdict here
    size: Size | None = merged()  # of the ERP's difference


@dataclass(frozen=True)
class MeasureTest:
    verdict: VerdictRow
    channels: list[ChannelRow]
    erp: ErpVerdict | None  # None for the other measures


@dataclass(frozen=True)
class AdditiveResult:
    tests: list[MeasureTest]


def measure_tests(results: Results) -> list[MeasureTest]:
    found = results.tested(AdditiveResult)
    return found.tests if found else []


def channel_rows(results: Results) -> list[ChannelRow]:
    return [row for test in measure_tests(results) for row in test.channels]


def question(totals: Totals, pair: Pair, measure: AdditiveMeasure, where: str = "") -> Question:
    """Without its p. The ERP is primary, unless three senses allow a better contrast."""
    summed = " + ".join(pair.singles)
    return Question(
        f"additive:{pair.redundant}:{measure}",
        "interaction",
        f"{totals.plan.interacting(pair.conditions)} interact: the early {MEASURE_WORDS[measure]} of {pair.redundant} "
        f"is not that of {summed}{where}.",
        None,
        NOT_TESTED,
        primary=measure == "erp" and not has_three_senses(totals),
        about=f"{pair.redundant} − ({summed})",
    )


def questions(results: Results) -> Iterator[Question]:
    totals = results.totals
    tests = {(test.verdict.redundant, test.verdict.measure): test for test in measure_tests(results)}
    if not totals.plan.analysis.additive:
        return
    for pair, measure in itertools.product(compared_pairs(totals), MEASURE_WORDS):
        test = tests.get((pair.redundant, measure))
        if not test:
            yield question(totals, pair, measure)
        elif test.erp and test.erp.size:
            yield answered(question(totals, pair, measure), test.erp)
        else:
            best = test.verdict.best if test.verdict.significant else None
            where = f", most clearly at {place(best.best_channel, best.time, best.frequency)}" if best else ""
            yield replace(question(totals, pair, measure, where), p=test.verdict.p, reason=test.verdict.reason)
