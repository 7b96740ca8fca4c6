"""Statistics on arrays, each usable alone.

An accumulator takes one trial at a time through `add`. A value that the trials so far do not define is NaN.
"""

from rtmsi.stats.additive import noise_matched_test
from rtmsi.stats.baseline import BaselineTests, baseline_tests
from rtmsi.stats.bootstrap import Bootstrap, five_step_bootstrap
from rtmsi.stats.groups import gondan_test
from rtmsi.stats.power_evidence import PowerEvidence
from rtmsi.stats.race import RaceBounds, max_violation, race_bounds, race_test
from rtmsi.stats.race_evidence import InequalityEvidence, RaceEvidence
from rtmsi.stats.reaction_times import percentiles
from rtmsi.stats.resampling import MaxTest
from rtmsi.stats.steady_state import AmplitudeInterval, FRatio, PhaseConcentration, PhaseEvidence, PowerRatio, T2Circ
from rtmsi.stats.waveform_contrast import Contrast, contrast
from rtmsi.stats.wavelets import Morlet, TimeFrequency
from rtmsi.stats.whole_array import ArrayEvidence, VirtualChannels

__all__ = [
    "AmplitudeInterval",
    "ArrayEvidence",
    "BaselineTests",
    "Bootstrap",
    "Contrast",
    "FRatio",
    "InequalityEvidence",
    "MaxTest",
    "Morlet",
    "PhaseConcentration",
    "PhaseEvidence",
    "PowerEvidence",
    "PowerRatio",
    "RaceBounds",
    "RaceEvidence",
    "T2Circ",
    "TimeFrequency",
    "VirtualChannels",
    "baseline_tests",
    "contrast",
    "five_step_bootstrap",
    "gondan_test",
    "max_violation",
    "noise_matched_test",
    "percentiles",
    "race_bounds",
    "race_test",
]
