"""Hides from a blind run's views what its stopping rule found."""

from dataclasses import replace

from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.snapshot import Snapshot
from rtmsi.engine.trials.source import Progress

_ALL_CONDITIONS = "All"


def _as_planned(progress: Progress, paradigm: Paradigm) -> Progress:
    """Return the trials and the time that were to come. Both drop at the moment that a condition stops."""
    practice = paradigm.schedule.practice * len(paradigm.conditions)
    total = max(paradigm.trials + practice, progress.total)
    seconds_a_trial = (progress.seconds_left or 0) / (progress.total - progress.done)
    return replace(progress, total=total, seconds_left=seconds_a_trial * (total - progress.done))


def without_stopping(snapshot: Snapshot) -> Snapshot:
    """Return the snapshot as if the run had ended as planned.

    The trials of all conditions are counted together, since the one with the fewest would be the one that stopped.
    """
    paradigm = snapshot.totals.plan.paradigm
    progress = snapshot.progress
    has_stopping_rule = paradigm and paradigm.stopping
    if not has_stopping_rule and not progress.stopped_early:
        return snapshot
    goes_on = progress.done < progress.total and not progress.ended
    if paradigm and progress.stopped_early and goes_on:
        progress = _as_planned(progress, paradigm)
    state = "finished" if progress.state == "evidence" else progress.state
    return replace(
        snapshot,
        progress=replace(progress, state=state, stopped_early=()),
        totals=replace(snapshot.totals, counted_as=_ALL_CONDITIONS),
    )
