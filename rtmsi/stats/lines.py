"""A line through clock readings."""

import statistics

import numpy as np


def robust_line(times: list[float], values: list[float]) -> tuple[float, float, float]:
    """The last time, the value there and the slope, by Theil and Sen: one slow round trip moves nothing."""
    t = np.array(times) - times[-1]
    y = np.array(values)
    steps = t[:, None] - t
    apart = steps > 0  # a timer in whole ms may give the same reading several times
    slope = statistics.median(((y[:, None] - y)[apart] / steps[apart]).tolist()) if len(t) > 2 and apart.any() else 0.0
    return times[-1], statistics.median((y - slope * t).tolist()), slope
