"""The pair against the sum of its parts at every node. Unlike the published test, it ignores plain summation."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.early_window import problems_of_plain_tests
from rtmsi.analyses.shared.requirements import ASYNCHRONY
from rtmsi.analyses.sources.head_model import HeadModel
from rtmsi.analyses.sources.size import METHOD as SIZE_METHOD
from rtmsi.analyses.sources.size import size_against_sum
from rtmsi.analyses.statistical_tests import SOURCES_MAX_T
from rtmsi.analyses.verdict import Verdict
from rtmsi.arrays import Bools, Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.trials.epochs import within
from rtmsi.engine.trials.waveforms import Waveforms
from rtmsi.reasons import Reason
from rtmsi.stats.resampling import MaxTest, sign_flip_test


@dataclass(frozen=True)
class NodeWaves:
    """The early waveforms at the node of the largest t, in SDs of one set's difference at its time."""

    times: Floats
    by_condition: Mapping[str, Floats]  # sets × times


@dataclass(frozen=True, kw_only=True)
class SumTest:
    """It is `against_sum` in the JSON result."""

    significant: bool
    p: float | None  # corrected over nodes and times
    reason: Reason | None  # why there is no verdict
    window: tuple[float, float] | None
    significant_nodes: int = 0
    time: float | None = None  # of the largest t, like the next two
    t: float | None
    position_mm: Floats | None = None
    waves: NodeWaves | None = field(default=None, metadata={"json": "never"})
    verdict: Verdict = not_in_json()

    @classmethod
    def of_verdict(cls, verdict: Verdict, window: tuple[float, float] | None) -> Self:
        return cls(
            significant=verdict.is_significant,
            p=verdict.p,
            reason=verdict.reason,
            window=window,
            t=verdict.statistic,
            verdict=verdict,
        )


def weights_against_sum(pair: Pair) -> dict[str, float]:
    """Return each condition's weight in AV − (A + V)."""
    return {pair.redundant: 1.0, **dict.fromkeys(pair.singles, -1.0)}


def _in_sets(waveforms: Waveforms, conditions: Collection[str], channels: Ints) -> Iterator[tuple[str, Floats]]:
    """Yield each condition with its early trials, as sets × channels × times. A set has one trial of each."""
    sets = min(waveforms.count(condition) for condition in conditions)
    for condition in conditions:
        trials = waveforms.trials[condition]
        # Surplus trials are dropped evenly, so that each set stays together in time.
        chosen = np.linspace(0, waveforms.count(condition) - 1, sets).round().astype(int)
        yield condition, np.array([trials[k].early[channels] for k in chosen])


def _differences(waveforms: Waveforms, weights: dict[str, float], channels: Ints, in_window: Bools) -> Floats:
    """Return AV − (A + V) as sets × channels × times."""
    terms = [weights[condition] * data[..., in_window] for condition, data in _in_sets(waveforms, weights, channels)]
    return np.asarray(np.sum(terms, axis=0), np.float32)


def _waves_at_node(waveforms: Waveforms, conditions: Collection[str], channels: Ints, weights: Floats) -> NodeWaves:
    """Return the early trials at the node that has these `weights` of the channels."""
    by_condition = {condition: weights @ data for condition, data in _in_sets(waveforms, conditions, channels)}
    return NodeWaves(waveforms.early_times, by_condition)


def _test_nodes_and_times(differences: Floats, inverse: Floats) -> MaxTest:
    """Return the paired t as nodes × times, with the largest of them in each draw of signs.

    One time is tested after another, to save memory. All take the same seeded signs, so their maxima can be joined.
    """
    kernel = inverse.T.astype(np.float32)  # channels × nodes
    by_time = [sign_flip_test(differences[..., k] @ kernel) for k in range(differences.shape[-1])]
    t = np.column_stack([test.statistic for test in by_time])
    largest_in_each_draw = np.max([test.null for test in by_time], axis=0)
    return MaxTest(t, largest_in_each_draw)


def _count_significant_nodes(test: MaxTest) -> int:
    if not test.significant:
        return 0
    critical_t = np.quantile(test.null, 1 - ALPHA)
    is_significant = np.abs(test.statistic) > critical_t  # nodes × times
    return int(is_significant.any(axis=1).sum())


def compare_with_sum(trials: AllTrials, pair: Pair, model: HeadModel, channels: Ints) -> SumTest:
    """Test AV − (A + V) within the early window, unless any of these channels could get no verdict itself."""
    if any(pair.delays):
        return SumTest.of_verdict(Verdict(reason=ASYNCHRONY), window=None)
    weights = weights_against_sum(pair)
    after_onset = (0.0, trials.plan.analysis.epoch[1])
    early, channel_reasons = problems_of_plain_tests(trials, weights, after_onset)
    reasons = [channel_reasons[k] for k in channels if channel_reasons[k]]
    if reasons or not early.window:
        return SumTest.of_verdict(Verdict(reason=reasons[0]), early.window)

    waveforms = trials.waveforms
    in_window = within(waveforms.early_times, early.window)
    differences = _differences(waveforms, weights, channels, in_window)
    test = _test_nodes_and_times(differences, model.inverse)
    node, sample = np.unravel_index(np.abs(test.statistic).argmax(), test.statistic.shape)
    trial_count = len(differences) * len(weights)
    t = float(test.statistic[node, sample])
    effect = size_against_sum(differences, model.inverse, sign=math.copysign(1, t))
    verdict = Verdict(test=SOURCES_MAX_T, statistic=t, n=trial_count, p=test.p, effect=effect, notes=(SIZE_METHOD,))
    sd = float((differences[..., sample] @ model.inverse[node]).std(ddof=1))
    return replace(
        SumTest.of_verdict(verdict, early.window),
        significant_nodes=_count_significant_nodes(test),
        time=waveforms.early_times[in_window][sample],
        position_mm=model.nodes[node],
        waves=_waves_at_node(waveforms, weights, channels, model.inverse[node] / sd),
    )
