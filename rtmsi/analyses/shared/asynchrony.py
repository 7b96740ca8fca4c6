"""How far the asynchrony of a pair's stimuli was from the planned one, as the onset sensors measured it."""

from collections.abc import Collection, Iterable

import numpy as np

from rtmsi.engine.trials.answers import Answer
from rtmsi.engine.trials.trial import Trial


def median_asynchrony_error(trials: Iterable[Trial | Answer], conditions: Collection[str]) -> float:
    """Return how many seconds later than planned the further stimulus came in these conditions, or 0 with no trials."""
    errors = [trial.asynchrony_error for trial in trials if trial.condition in conditions]
    if not errors:
        return 0.0
    return float(np.median(errors))
