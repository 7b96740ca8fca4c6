"""Is this the order in which randomly interleaved trials came?"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from rtmsi import criteria


def comes_in_blocks(conditions: Sequence[str]) -> bool:
    """Far fewer switches between conditions than a random order has, by Wald and Wolfowitz's runs test."""
    labels = np.asarray(conditions)
    n = len(conditions)
    counts = np.unique(labels, return_counts=True)[1].astype(float)
    if len(counts) < 2 or n < 3:
        return False
    squares = (counts**2).sum()
    cubes = (counts**3).sum()
    expected = n - squares / n
    variance = (squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3) / (n**2 * (n - 1))
    switches = int((labels[1:] != labels[:-1]).sum())
    return bool(
        switches
        < min(criteria.BLOCKED_SWITCH_SHARE * expected, expected - criteria.ORDER_Z * math.sqrt(max(variance, 0)))
    )


def is_interleaved(conditions: Sequence[str]) -> bool:
    """Neither in blocks, nor with one condition clearly earlier than the others, as a test on all trials needs."""
    n = len(conditions)
    for name in set(conditions):
        places = (np.flatnonzero(np.equal(conditions, name)) + 0.5) / n - 0.5
        error = math.sqrt((1 - len(places) / n) / (12 * len(places)))
        if abs(places.mean()) > max(criteria.ORDER_Z * error, criteria.NEGLIGIBLE_LATENESS):
            return False
    return not comes_in_blocks(conditions)


def is_sorted(samples: Iterable[Sequence[float]]) -> bool:
    """Nearly every value is above the one before, or nearly every one below, by the difference-sign test.

    That also finds a table that is sorted within blocks. In a random order, half of the steps rise.
    """
    steps = [np.diff([value for value in sample if math.isfinite(value)]) for sample in samples]
    rises = sum(int((step > 0).sum()) for step in steps)
    falls = sum(int((step < 0).sum()) for step in steps)
    n = rises + falls
    most = max(rises, falls)
    return most >= criteria.SORTED_STEP_SHARE * n and most - n / 2 > criteria.ORDER_Z * math.sqrt(
        (n + 2 * len(steps)) / 12
    )


def lateness(conditions: Sequence[str], names: Sequence[str]) -> list[float]:
    """How much later than the others each of these came on average, as a share of the run; 0 if they were mixed."""
    compared = [name for name in conditions if name in names]
    if is_interleaved(compared):
        return [0.0] * len(names)
    places = (np.arange(len(compared)) + 0.5) / len(compared) - 0.5
    return [float(places[np.equal(compared, name)].mean()) for name in names]


def is_counterbalanced(latenesses: Sequence[Sequence[float]]) -> bool:
    """Whether people's orders cancel, as far as orders that are drawn at random would. A row is one person."""
    values = np.asarray(latenesses)
    chance = criteria.COUNTERBALANCED_Z * values.std(axis=0) / math.sqrt(len(values))
    return bool((np.abs(values.mean(axis=0)) <= np.maximum(chance, criteria.NEGLIGIBLE_LATENESS)).all())
