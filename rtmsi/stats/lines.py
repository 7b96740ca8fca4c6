"""A line through clock readings."""

import statistics

import numpy as np


def theil_sen(times: list[float], values: list[float]) -> tuple[float, float, float]:
    """Fit a Theil–Sen line, and return the last time, the line's value there and its slope.

    The slope is the median of the slopes between all pairs of readings, so one slow round trip moves nothing.
    """
    t = np.array(times) - times[-1]
    y = np.array(values)
    time_steps = t[:, None] - t
    is_later = time_steps > 0  # A timer in whole ms may give the same reading several times.
    slope = 0.0
    if len(t) > 2 and is_later.any():
        value_steps = y[:, None] - y
        pair_slopes = value_steps[is_later] / time_steps[is_later]
        slope = statistics.median(pair_slopes.tolist())
    intercepts = y - slope * t
    return times[-1], statistics.median(intercepts.tolist()), slope
