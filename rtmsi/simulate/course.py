"""The course of a simulated run: when each trial comes, and how it is answered."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rtmsi.booth.feedback import feedback_for
from rtmsi.booth.staircases import Staircases
from rtmsi.design.paradigm.tables import CLICK
from rtmsi.design.schedule.trials import ScheduledTrial, make_schedule
from rtmsi.simulate.participant import Participant, Reaction
from rtmsi.streams.protocol import Session, TrialRecord

BREAK_S = 3.0


class PlayedTrial(NamedTuple):
    trial: ScheduledTrial
    start: float
    over: float  # when the presenter tells of it
    record: TrialRecord | None = None  # None for a rest
    reaction: Reaction | None = None  # also one that came too late


def _record(
    session: Session, trial: ScheduledTrial, onset: float, answered: Reaction | None, intensity: float | None
) -> TrialRecord:
    paradigm = session.paradigm
    parts = paradigm.parts(trial.condition, drawn=trial.delays)
    return TrialRecord(
        trial=trial.number,
        block=trial.block,
        condition=trial.condition,
        scheduled=onset,
        onset=onset,
        onsets={part.name: onset + part.delay for part in parts},
        delays=dict(trial.delays),
        to_target=paradigm.to_target(trial.condition, trial.delays),
        respond=paradigm.conditions[trial.condition].respond,
        rt=answered.rt if answered else None,
        button=button_of(session, answered) if answered else None,
        values=dict(answered.values) if answered else {},
        presses=int(bool(answered)),
        items={name: paradigm.stimuli[name].items[item] for name, item in trial.items.items()},
        intensity=intensity,
    )


def button_of(session: Session, reaction: Reaction) -> str:
    response = session.paradigm.response
    return CLICK if response.pointer else response.keys.get(reaction.answer or "", ("1",))[0]


def played_trials(
    session: Session, participant: Participant, first: float, suffers: Callable[[str, float], bool]
) -> Iterator[PlayedTrial]:
    """`suffers` says whether a fault is at work at some time."""
    paradigm = session.paradigm
    schedule = make_schedule(paradigm, session.seed)
    staircases = Staircases(session)
    elapsed = 0.0
    for trial, following in zip(schedule, [*schedule[1:], None], strict=True):
        start = first + elapsed
        pause = math.inf if following is None else BREAK_S * (trial.block != following.block)
        if trial.is_rest:
            yield PlayedTrial(trial, start, start + trial.length)
            elapsed += trial.length + pause
            continue
        onset = start + trial.lead
        target = trial.lead + paradigm.to_target(trial.condition, trial.delays)  # from the start
        name = paradigm.staircase_of(trial.condition)
        intensity = staircases.intensity(name, trial.practice) if name else None
        reaction = None if suffers("absent", onset) else participant.react(trial.number, trial.condition, intensity)
        reaction = reaction if paradigm.awaits_answer(trial.condition) else None
        next_start = math.inf if paradigm.response.ends_trial else trial.soa + pause
        deadline = min(paradigm.response.deadline, next_start - target)
        record = _record(session, trial, onset, reaction if reaction and reaction.rt < deadline else None, intensity)
        if suffers("frames", onset) and paradigm.parts(trial.condition, "screen"):
            record = record.model_copy(update={"late_frames": 1, "flags": ("late_frame",)})
        staircases.add(record)
        length = max(trial.length, target + (record.rt or deadline) * paradigm.awaits_answer(trial.condition))
        yield PlayedTrial(trial, start, start + length, record, reaction)
        if paradigm.response.ends_trial:
            feedback = feedback_for(paradigm, trial.condition, record.rt, record.button)
            next_start = (
                length + max((paradigm.stimuli[own].length for own in feedback), default=0.0) + trial.isi + pause
            )
        elapsed += next_start
    staircases.close()
