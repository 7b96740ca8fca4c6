"""Makes the simulated participant resemble a real pilot, for `rtmsi plan --like`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmsi.analyses import analyze_files, analyze_tables
from rtmsi.analysis_plan.presets import Presets
from rtmsi.criteria import MIN_TRIALS
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.trials.answers import Answers
from rtmsi.errors import RtmsiError
from rtmsi.inputs.tables.formats import is_named_like_a_table
from rtmsi.offline.tables import read_tables
from rtmsi.options import Options, TableOptions
from rtmsi.power.pilots import simulate_answers
from rtmsi.power.sizes import resized
from rtmsi.simulate.real_noise import read_noise
from rtmsi.simulate.setup import Setup

_MATCHING_STEPS = 3  # the response window cuts off the tails, so one step falls short
# In each step, so many people are simulated, with so many trials of each condition.
_MATCHING_PEOPLE = 4
_MATCHING_TRIALS = 60


class _RtMoments(NamedTuple):
    mean: float
    sd: float


def _rt_moments(people: Sequence[Answers]) -> _RtMoments | None:
    """Return the mean and the SD of the hits' RTs within a person and a condition, averaged over those."""
    means = []
    sds = []
    for answers in people:
        for condition in answers.rts:
            rts = answers.valid(condition)
            if len(rts) >= MIN_TRIALS:
                means.append(rts.mean())
                sds.append(rts.std())
    if not means:
        return None
    return _RtMoments(float(np.mean(means)), float(np.mean(sds)))


def _with_rts_like(real: _RtMoments, paradigm: Paradigm, setup: Setup) -> Setup:
    """Shift and stretch the simulated RTs until they have the real mean and SD."""
    design = resized(paradigm, _MATCHING_TRIALS, keeps_shares=False)
    for _ in range(_MATCHING_STEPS):
        people = [simulate_answers(design, replace(setup, seed=seed)) for seed in range(_MATCHING_PEOPLE)]
        simulated = _rt_moments([person.totals.answers for person in people])
        if not simulated:
            break
        offset, factor = setup.effects.rt_scale
        stretch = real.sd / simulated.sd
        rt_scale = (real.mean + (offset - simulated.mean) * stretch, factor * stretch)
        setup = replace(setup, effects=replace(setup.effects, rt_scale=rt_scale))
    return setup


def _read_pilot(path: Path, rt_window: tuple[float, float] | None) -> tuple[list[Answers], bool]:
    """Return the answers of each person in a table or a recording, and whether it has a signal."""
    if is_named_like_a_table(path):
        options = TableOptions(rt_window=rt_window)
        people = analyze_tables(read_tables([path], options), options)
        return [person.totals.answers for person in people], False
    totals = analyze_files([path], Options(), presets=Presets(is_plain=True, rt_window=rt_window)).totals
    return [totals.answers], totals.layout is not None


def like_a_pilot(path: Path, paradigm: Paradigm, setup: Setup) -> tuple[Setup, str]:
    """Return the setup with the pilot's noise and RTs, as far as it has them, and a sentence that says so."""
    answers, has_signal = _read_pilot(path, paradigm.response.window)
    borrowed = []
    if has_signal:
        noise = str(path.absolute())
        setup = replace(setup, noise=noise, channels=len(read_noise(noise).channels))
        borrowed.append("the channels with their noise")
    real = _rt_moments(answers) if paradigm.has_task else None
    if real:
        setup = _with_rts_like(real, paradigm, setup)
        borrowed.append(f"the RTs' mean of {1000 * real.mean:.0f} ms and SD of {1000 * real.sd:.0f} ms")
    if not borrowed:
        raise RtmsiError(f"--like: {path} has neither a signal nor RTs that this paradigm could use. Give another.")
    return setup, f"From {path.name} come {' and '.join(borrowed)}."
