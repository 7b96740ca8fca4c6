"""The additive model's result, for each pair and measure."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtmsi.analyses.erp.question import ErpQuestion
from rtmsi.analyses.erp.result import ErpResult, Size
from rtmsi.analyses.erp.words import erp_finding
from rtmsi.analyses.protocol import compared_pairs
from rtmsi.analyses.results import Results, merged, not_in_json, optional
from rtmsi.analyses.shared.bands import BandEffect
from rtmsi.analyses.shared.early_window import has_three_senses
from rtmsi.analyses.verdict import Finding, Verdict
from rtmsi.arrays import Bools, Floats
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.snapshot import Totals
from rtmsi.figures.tables import capitalized, place
from rtmsi.reasons import Reason
from rtmsi.stats.averaging import AdditiveMeasure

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
    erp: ErpResult | None = None  # None for the other measures
    erp_question: ErpQuestion | None = None


@dataclass(frozen=True)
class AdditiveResult:
    tests: list[MeasureTest]


def measure_tests(results: Results) -> list[MeasureTest]:
    found = results.tested(AdditiveResult)
    return found.tests if found else []


def channel_rows(results: Results) -> list[ChannelRow]:
    return [row for test in measure_tests(results) for row in test.channels]


def unanswered(totals: Totals, pair: Pair, measure: AdditiveMeasure, where: str = "") -> Finding:
    """Return a pair's question in words. The ERP's is primary, unless three senses allow a better contrast."""
    summed = " + ".join(pair.singles)
    interacting = totals.plan.interacting(pair.conditions)
    early = f"the early {MEASURE_WORDS[measure]} of {pair.redundant}"
    return Finding(
        key=("additive", pair.redundant, measure),
        kind="interaction",
        text=f"{interacting} interact: {early} is not that of {summed}{where}.",
        about=f"{pair.redundant} − ({summed})",
        primary=measure == "erp" and not has_three_senses(totals),
        evidence="whole array",
    )


def oscillation_verdict(row: VerdictRow) -> Verdict:
    if not row.best:
        return Verdict(reason=row.reason)
    test = "noise-matched permutation test of the largest t"
    return Verdict(test=test, statistic=float(row.best.statistic), n=row.best.n, p=row.p, reason=row.reason)


def _finding(totals: Totals, pair: Pair, test: MeasureTest) -> Finding:
    row = test.verdict
    if test.erp and test.erp.size:
        return erp_finding(unanswered(totals, pair, row.measure), test.erp)
    where = ""
    if row.significant and row.best:
        where = f", most clearly at {place(row.best.best_channel, row.best.time, row.best.frequency)}"
    return replace(unanswered(totals, pair, row.measure, where), verdict=oscillation_verdict(row))


def findings(results: Results) -> Iterator[Finding]:
    totals = results.totals
    if not totals.plan.analysis.additive:
        return
    tests = {(test.verdict.redundant, test.verdict.measure): test for test in measure_tests(results)}
    for pair, measure in itertools.product(compared_pairs(totals), MEASURE_WORDS):
        test = tests.get((pair.redundant, measure))
        yield _finding(totals, pair, test) if test else unanswered(totals, pair, measure)
