"""The pair against the sum of its parts at every node, which plain summation does not set off."""

from dataclasses import dataclass

import numpy as np

from rtmsi.analyses.protocol import AllTrials
from rtmsi.analyses.shared.early_window import problems_of_plain_tests
from rtmsi.analyses.shared.requirements import ASYNCHRONY
from rtmsi.analyses.sources.head_model import HeadModel
from rtmsi.arrays import Floats, Ints
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.trials.epochs import within
from rtmsi.reasons import Reason
from rtmsi.stats.resampling import MaxTest, sign_flip_test


@dataclass(frozen=True)
class SumTest:
    significant: bool = False
    p: float | None = None  # corrected over nodes and times
    reason: Reason | None = None  # why there is no verdict
    window: tuple[float, float] | None = None
    significant_nodes: int = 0
    time: float | None = None  # of the largest t, like the next two
    t: float | None = None
    position_mm: Floats | None = None


def compare_with_sum(trials: AllTrials, pair: Pair, model: HeadModel, channels: Ints) -> SumTest:
    """Within the early window, and only where the electrodes themselves could be given a verdict."""
    if any(pair.delays):
        return SumTest(reason=ASYNCHRONY)
    weights = {pair.redundant: 1.0, **dict.fromkeys(pair.singles, -1.0)}
    early, problems = problems_of_plain_tests(trials, weights, (0.0, trials.plan.analysis.epoch[1]))
    reasons = [problems[k] for k in channels if problems[k]]
    if reasons or not early.window:
        return SumTest(reason=reasons[0], window=early.window)

    waveforms = trials.waveforms
    inside = within(waveforms.early_times, early.window)
    n = min(map(waveforms.count, weights))
    differences = np.zeros((n, len(channels), inside.sum()), np.float32)
    for name, weight in weights.items():
        # Surplus trials are dropped evenly, so that each set stays together in time.
        chosen = np.linspace(0, waveforms.count(name) - 1, n).round().astype(int)
        differences += weight * np.array([waveforms.trials[name][k].early[channels][:, inside] for k in chosen])
    kernel = model.inverse.T.astype(np.float32)
    by_time = [sign_flip_test(differences[..., k] @ kernel) for k in range(inside.sum())]
    test = MaxTest(
        np.column_stack([at_time.statistic for at_time in by_time]),
        np.max([at_time.null for at_time in by_time], axis=0),
    )
    size = np.abs(test.statistic)
    node, moment = np.unravel_index(size.argmax(), size.shape)
    return SumTest(
        significant=test.significant,
        p=test.p,
        window=early.window,
        significant_nodes=int((size > np.quantile(test.null, 1 - ALPHA)).any(axis=1).sum()) if test.significant else 0,
        time=waveforms.early_times[inside][moment],
        t=test.statistic[node, moment],
        position_mm=model.nodes[node],
    )
