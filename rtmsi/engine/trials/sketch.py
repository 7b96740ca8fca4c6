"""Two numbers of a trial's signal, by which a copy of its recording is known."""

import math

import numpy as np

from rtmsi.engine.layout import Layout
from rtmsi.engine.timebase.samples import SampleWindow

SKETCHED_TRIALS = 100  # of each run
NO_SKETCH = (math.nan, math.nan)
_EDGES = (-0.1, 0.0, 0.1, 0.2)  # whole cycles of mains, and slow enough to outlast the usual filters
_CHANNELS = 4


def sketch_of(window: SampleWindow, layout: Layout) -> tuple[float, float]:
    """How the mean of a few channels changes from one tenth of a second to the next."""
    cuts = np.searchsorted(window.times, _EDGES)
    if not np.diff(cuts).all():
        return NO_SKETCH
    with np.errstate(invalid="ignore", over="ignore"):
        values = layout.physical(window.values[cuts[0] : cuts[-1]], layout.picks[:_CHANNELS])
        first, second, third = (float(part.mean(dtype=float)) for part in np.split(values, cuts[1:-1] - cuts[0]))
    return second - first, third - second
