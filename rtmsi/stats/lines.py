"""A line through clock readings."""

import numpy as np


def robust_line(times: list[float], values: list[float]) -> tuple[float, float, float]:
    """The last time, the value there and the slope, by Theil and Sen: one slow round trip moves nothing."""
    t, y = np.array(times) - times[-1], np.array(values)
    steps = t[:, None] - t
    slope = float(np.median((y[:, None] - y)[steps > 0] / steps[steps > 0])) if len(t) > 2 else 0.0
    return times[-1], float(np.median(y - slope * t)), slope
