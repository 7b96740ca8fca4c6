"""Whether a pair and its parts were answered under like conditions, as the race inequality assumes."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.alerts import Alert
from rtmsi.engine.trials.answers import Answer
from rtmsi.engine.trials.trial import Trial

# Both checks are repeated after every trial, so chance must all but never fail them.
_BEYOND_CHANCE_Z = 4.0
_BEYOND_CHANCE_P = 1e-4
_NEGLIGIBLE_S = 0.05
_BREAK = 3  # times the usual wait
_FEWEST_TRIALS = 10


def unequal_foreperiods(trials: Sequence[Trial], pair: Pair) -> Iterator[Alert]:
    """People answer faster after a longer wait."""
    following = [(b.condition, b.onset - a.onset) for a, b in itertools.pairwise(trials) if a.run == b.run]
    longest = _BREAK * np.median([wait for _, wait in following] or [0])
    together, alone = (
        np.array([wait for name, wait in following if name in names and wait < longest])
        for names in ((pair.redundant,), pair.singles)
    )
    if min(len(together), len(alone)) < _FEWEST_TRIALS:
        return
    gap = float(together.mean() - alone.mean())
    error = math.sqrt(together.var(ddof=1) / len(together) + alone.var(ddof=1) / len(alone))
    if abs(gap) > max(_BEYOND_CHANCE_Z * error, _NEGLIGIBLE_S):
        yield Alert(
            "unequal_foreperiods",
            f"{pair.redundant} comes {abs(gap):.2f} s {'later' if gap > 0 else 'sooner'} after the last trial than "
            f"{' and '.join(pair.singles)}. That changes RTs by itself, and can pass for a race violation. "
            "Draw every condition's interval alike.",
        )


def unequal_predecessors(answers: Sequence[Answer], pair: Pair, whose: str) -> Iterator[Alert]:
    """A trial can slow the next one. Too few repeats of the pair would then spare the pair alone."""
    counts = Counter(
        (a.condition == pair.redundant, b.condition == pair.redundant)
        for a, b in itertools.pairwise(answers)
        if b.condition in pair.conditions
    )
    table = np.array([[counts[after, is_pair] for is_pair in (True, False)] for after in (True, False)])
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)
    if expected.min() < _FEWEST_TRIALS / 2 or table[0, 0] > expected[0, 0] / 2:
        return
    if special.chdtrc(1, ((table - expected) ** 2 / expected).sum()) < _BEYOND_CHANCE_P:
        together, alone = table[0] / table.sum(axis=0)
        yield Alert(
            "unequal_predecessors",
            f"{whose} {pair.redundant} trials follow {pair.redundant} in {together:.0%} of cases, and "
            f"{' and '.join(pair.singles)} follow it in {alone:.0%}. If it slows the next trial, that can pass for a "
            "race violation. Let every condition follow every other.",
        )
