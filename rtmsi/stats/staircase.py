"""QUEST+ (Watson, 2017), by the questplus library. Intensities are in dB."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmsi.stats.psychometric import quantiles

_THRESHOLDS = 81  # points of the grid
_BEYOND_RANGE = 0.25  # The grid reaches this share beyond the levels, or no threshold could be found to lie there.
_SPREADS_DB = (1.0, 1.7, 3.0, 5.0, 8.0)
_FALSE_ALARMS = (0.005, 0.04, 0.15)
_LAPSES = (0.01, 0.05)


class ThresholdEstimate(NamedTuple):
    """The middle of a cumulative normal, halfway from guessing to the best that the person does."""

    db: float
    low: float  # of its 95% credible interval
    high: float


class Staircase:
    """An adaptive staircase over ascending levels. `chance` is the guess rate of a forced choice, or None."""

    def __init__(self, levels_db: Sequence[float], chance: float | None) -> None:
        import questplus

        self._levels = np.array(levels_db)
        margin = _BEYOND_RANGE * float(np.ptp(self._levels))
        self._thresholds = np.linspace(self._levels[0] - margin, self._levels[-1] + margin, _THRESHOLDS)
        self._quest = questplus.QuestPlus(
            stim_domain={"intensity": self._levels},
            param_domain={
                "mean": self._thresholds,
                "sd": _SPREADS_DB,
                "lower_asymptote": chance or _FALSE_ALARMS,
                "lapse_rate": _LAPSES,
            },
            outcome_domain={"response": ["yes", "no"]},
            func="norm_cdf",
            stim_scale="linear",
        )

    def add(self, db: float, success: bool) -> None:
        """Update the posterior with one trial's outcome."""
        level = self._levels[self._nearest_index(db)]
        self._quest.update(stim={"intensity": level}, outcome={"response": "yes" if success else "no"})

    def next_place(self) -> int:
        """Return the index of the level whose outcome is expected to tell most."""
        return self._nearest_index(self._quest.next_stim["intensity"])

    def _nearest_index(self, db: float) -> int:
        return int(np.argmin(np.abs(self._levels - db)))

    @property
    def threshold(self) -> ThresholdEstimate:
        """The posterior mean of the threshold, with its credible interval."""
        joint = self._quest.posterior.transpose("mean", ...).to_numpy()  # thresholds × the other parameters
        marginal = joint.reshape(_THRESHOLDS, -1).sum(axis=1)
        low, high = quantiles(self._thresholds, marginal, (0.025, 0.975))
        return ThresholdEstimate(float(self._thresholds @ marginal), low, high)
