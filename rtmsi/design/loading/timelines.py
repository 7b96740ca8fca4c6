"""Whether the stimuli in and around a trial fit in time. Each problem is a ValueError that starts with its key."""

import math

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.stimuli.movies import MOST_BYTES
from rtmsi.design.stimuli.sequence import StimulusSequence
from rtmsi.design.stimuli.tone import Tone
from rtmsi.design.stimuli.vibration import Vibration
from rtmsi.design.stimuli.video import Video


def check_timelines(paradigm: Paradigm) -> None:
    _targets_and_tags_are_in_place(paradigm)
    _trials_fit_their_intervals(paradigm)
    _sequences_can_be_played(paradigm)
    _stimuli_between_trials_are_plain(paradigm)
    needed = 4 * sum(file.pixels for stimulus in paradigm.used.values() for file in stimulus.files)
    if needed > MOST_BYTES:
        raise ValueError(
            f"stimuli: the videos need {needed / 2**30:.1f} GB once decoded, and may have {MOST_BYTES / 2**30:g}. "
            "Cut them shorter, or save them smaller"
        )


def _targets_and_tags_are_in_place(paradigm: Paradigm) -> None:
    for name, spec in paradigm.conditions.items():
        key = f"conditions.{spec.base or name}"
        zero = spec.zero_stimulus
        if spec.reach(spec.target_stimulus, zero)[0] < 0:
            raise ValueError(f'{key}.target: it can come before the zero, {zero}. Write zero = "{spec.target}"')
        if spec.place is not None and not paradigm.response.pointer:
            raise ValueError(f"{key}.place: this is where the pointer should go. Add pointer = true to [response]")
        for part in paradigm.parts(name):
            if paradigm.analysis.steady_state and part.stimulus.tags and spec.varies(part.name, zero):
                raise ValueError(
                    f"{key}.delays: the time from the zero to {part.name} varies, so its phase would be lost. "
                    f'Write zero = "{part.stimulus.base or part.name}", and draw the other delays'
                )


def _trials_fit_their_intervals(paradigm: Paradigm) -> None:
    kinds = {name: paradigm.named(block.conditions) for name, block in paradigm.blocks.items()}
    if not kinds or paradigm.schedule.practice:
        kinds[""] = list(paradigm.conditions)
    for block, conditions in kinds.items():
        timing = paradigm.timing(block)
        key = "schedule.soa" if timing is paradigm.schedule else f"blocks.{block}.soa"
        for name in conditions if timing.soa else ():
            if paradigm.response.ends_trial:
                raise ValueError(f"{key}: with ends_trial, the next trial waits for the answer. Use isi")
            longest = paradigm.lead(name) + paradigm.length(name)
            if timing.interval[0] < longest - 1e-9:
                raise ValueError(f"{key}: must be at least the {longest:g} s of {name}")


def _sequences_can_be_played(paradigm: Paradigm) -> None:
    adjusted = {stimulus for name in paradigm.staircases for stimulus in paradigm.stimuli_of_staircase(name)}
    for name, sequence in paradigm.presented.items():
        if not isinstance(sequence, StimulusSequence):
            continue
        key = f"stimuli.{sequence.base or name}.of"
        for step in sequence.of:
            stimulus = paradigm.stimuli[step]
            if isinstance(stimulus, StimulusSequence | Video) or step in adjusted:
                raise ValueError(f"{key}: {step} cannot be a step. Use no video, sequence or stimulus of a staircase")
            if stimulus.output != sequence.output:
                raise ValueError(f"{key}: its steps are of different senses. Give each sense a sequence of its own")
            if stimulus.length > 1 / sequence.rate + 0.001:
                raise ValueError(
                    f"{key}: {step} lasts {stimulus.length:g} s, and the next step comes after "
                    f"{1 / sequence.rate:.4g} s. Make it shorter"
                )


def _stimuli_between_trials_are_plain(paradigm: Paradigm) -> None:
    lists = {f"blocks.{name}.background": block.background for name, block in paradigm.blocks.items()}
    lists |= {f"response.feedback.{outcome}": names for outcome, names in paradigm.response.feedback.items()}
    for key, names in lists.items():
        for name in names:
            stimulus = paradigm.stimuli[name]
            if isinstance(stimulus, StimulusSequence | Video) or len(stimulus.items) > 1:
                raise ValueError(f"{key}: {name} cannot be used here. Use no video, sequence or list of several items")
            rates = [*stimulus.tags, *([stimulus.lowest_hz] if isinstance(stimulus, Tone | Vibration) else [])]
            is_steady = key.endswith("background") and not stimulus.gap and not stimulus.files
            for hz in (hz for hz in rates if is_steady and abs(math.remainder(hz * stimulus.duration, 1)) > 1e-3):
                raise ValueError(f"{key}: {name} repeats, so give it a duration with whole cycles of {hz:g} Hz")
