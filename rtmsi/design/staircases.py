"""What a paradigm's staircases set, and which intensities a rig can give them."""

import numpy as np

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.model import Rig
from rtmsi.design.stimuli.base import Intensity, from_db, to_db

_STEPS = 41


def intensity_key(paradigm: Paradigm, name: str) -> Intensity:
    return paradigm.stimuli[paradigm.stimuli_of_staircase(name)[0]].intensity_key


def at_their_highest(paradigm: Paradigm) -> Paradigm:
    """Each stimulus of a staircase gets the top of its range. Checking that against the rig covers every trial."""
    stimuli = dict(paradigm.stimuli)
    tops = {
        moved: spec.range[1]
        for name, spec in paradigm.staircases.items()
        for moved in paradigm.stimuli_of_staircase(name)
    }
    for name, stimulus in paradigm.stimuli.items():
        if (name in tops or stimulus.threshold) and stimulus.intensity_key in stimulus.model_fields_set:
            cause = "above_threshold" if stimulus.threshold else "its staircase"
            raise ValueError(f"stimuli.{stimulus.base or name}: {cause} sets its {stimulus.intensity_key}. Remove that")
        if name in tops:
            stimuli[name] = stimulus.at(tops[name])
    return paradigm.model_copy(update={"stimuli": stimuli})


def staircase_levels(paradigm: Paradigm, name: str, rig: Rig) -> list[float]:
    """The intensities that it may try, evenly spaced in dB as far as the rig can deliver them."""
    stimulus = paradigm.stimuli[paradigm.stimuli_of_staircase(name)[0]]
    key = intensity_key(paradigm, name)
    low, high = paradigm.staircases[name].range
    wanted = [round(from_db(key, db), 9) for db in np.linspace(to_db(key, low), to_db(key, high), _STEPS).tolist()]
    delivered = {stimulus.at(intensity).delivered_intensity(rig, paradigm.display.background) for intensity in wanted}
    return sorted(intensity for intensity in delivered if intensity <= high and (intensity or key == "level"))


def chance_of(paradigm: Paradigm, name: str) -> float | None:
    """Of a forced choice. None for detection, where the person's own caution sets how often they guess."""
    conditions = [spec for condition, spec in paradigm.conditions.items() if paradigm.staircase_of(condition) == name]
    return 1 / len(paradigm.response.keys) if len({spec.correct for spec in conditions}) > 1 else None


def is_success(paradigm: Paradigm, condition: str, rt: float | None, button: str | None) -> bool:
    """Whether a staircase takes this trial as perceived."""
    low, high = paradigm.response.window
    return rt is not None and low <= rt <= high and paradigm.is_correct(condition, button) is not False
