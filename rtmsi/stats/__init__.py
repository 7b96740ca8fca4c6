"""Running statistics: arrays in, results out. Each is usable alone.

An accumulator takes one trial at a time through `add`, in constant time and memory. A value that the
trials so far do not define is NaN.
"""

from rtmsi.stats.race import RaceBounds, RaceEvidence, max_violation, race_bounds
from rtmsi.stats.steady_state import FRatio, PhaseConcentration, PhaseEvidence, PowerRatio, T2Circ

__all__ = [
    "FRatio",
    "PhaseConcentration",
    "PhaseEvidence",
    "PowerRatio",
    "RaceBounds",
    "RaceEvidence",
    "T2Circ",
    "max_violation",
    "race_bounds",
]
