"""From a verdict and each channel's outcome to the rows of the JSON result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rtmsi.analyses.additive.questions import PairQuestion
from rtmsi.analyses.additive.result import (
    STRETCHES,
    BestChannel,
    ChannelRow,
    Departure,
    ErpStretch,
    MeasureTest,
    Published,
    StatisticMap,
    VerdictRow,
)
from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.requirements import most_usual_reason
from rtmsi.analyses.verdict import Verdict
from rtmsi.criteria import ALPHA
from rtmsi.engine.trials.waveforms import BLANK
from rtmsi.reasons import Reason
from rtmsi.stats.averaging import AdditiveMeasure
from rtmsi.stats.resampling import MaxTest, familywise_p


@dataclass(frozen=True, kw_only=True)
class ChannelOutcome:
    """What the tests of one measure found on one channel."""

    reason: Reason | None = None  # why there is no early test
    p: float | None = None  # of the early test, on this channel alone
    departure: Departure | None = None
    whole: MaxTest | None = None  # over the whole window
    published: Published | None = None

    # Only the ERP has this.
    erps: tuple[ErpStretch, ...] = ()

    # Only the oscillations have these.
    early: MaxTest | None = None
    trials_in_test: int | None = None  # in `early`, of all four conditions together
    map: StatisticMap | None = None


def no_verdict(outcomes: Mapping[str, ChannelOutcome]) -> Verdict:
    """Return the verdict where no channel was tested, with the reason that most of them give."""
    return Verdict(reason=most_usual_reason([outcome.reason for outcome in outcomes.values()]))


def strongest_channel(outcomes: Mapping[str, ChannelOutcome]) -> str | None:
    """Return the channel that stands for the whole array, or None if none was tested."""
    departures = {channel: outcome.departure for channel, outcome in outcomes.items() if outcome.departure}
    return max(departures, key=lambda channel: departures[channel].priority, default=None)


def measure_test(
    trials: AllTrials,
    question: PairQuestion,
    measure: AdditiveMeasure,
    verdict: Verdict,
    outcomes: Mapping[str, ChannelOutcome],
) -> MeasureTest:
    """Return a verdict with its row, and a row for each channel."""
    blank = question.erp_blank if measure == "erp" else question.oscillation_blank
    blanks = STRETCHES if blank == BLANK else blank
    whole_tests = {channel: outcome.whole for channel, outcome in outcomes.items() if outcome.whole}
    whole_window_p = familywise_p(whole_tests)

    channel_rows = [
        ChannelRow(
            redundant=question.pair.redundant,
            measure=measure,
            provisional=trials.provisional,
            blanks=blanks,
            significant=outcome.p is not None and outcome.p <= ALPHA,
            p=outcome.p,
            reason=outcome.reason,
            window=question.early_window,
            whole_window_p=whole_window_p.get(channel),
            channel=channel,
            published=outcome.published,
            departure=outcome.departure,
            erps=outcome.erps,
            map=outcome.map,
        )
        for channel, outcome in outcomes.items()
    ]
    verdict_row = VerdictRow(
        redundant=question.pair.redundant,
        measure=measure,
        provisional=trials.provisional,
        blanks=blanks,
        significant=verdict.is_significant,
        p=verdict.p,
        reason=verdict.reason,
        window=question.early_window,
        whole_window_p=min(whole_window_p.values(), default=None),
        channels=len(channel_rows),
        published_channels=_count_published(channel_rows),
        best=_best_channel(outcomes),
    )
    return MeasureTest(pair=question.pair, measure=measure, verdict=verdict, row=verdict_row, channels=channel_rows)


def _count_published(rows: Sequence[ChannelRow]) -> int | None:
    """Count the channels on which the published test is significant. Return None if it ran on none."""
    results = []
    for row in rows:
        if row.published and row.published.published_significant is not None:
            results.append(row.published.published_significant)
    return sum(results) if results else None


def _best_channel(outcomes: Mapping[str, ChannelOutcome]) -> BestChannel | None:
    channel = strongest_channel(outcomes)
    if channel is None:
        return None
    departure = outcomes[channel].departure
    published = outcomes[channel].published
    assert departure and published
    return BestChannel(
        best_channel=channel,
        n=published.n,
        statistic=departure.statistic,
        time=departure.time,
        frequency=departure.frequency,
    )
