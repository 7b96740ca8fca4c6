"""What a run's session says against taking it at face value, or against pooling it with others."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.differences import as_presented, differing_keys
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.engine.alerts import Alerts
from rtmsi.errors import RtmsiError
from rtmsi.streams.protocol import Session

_MOST_LISTED = 5


def report_session(session: Session, run: int, follows_trials: bool, alerts: Alerts) -> None:
    """`follows_trials` says that earlier runs of this analysis had some."""
    if not session.simulated and not session.rig.screen.vsync:
        alerts.add("no_vsync", "This run is not tied to the screen's refresh, so visual timing is unknown.")
    if session.lacks_real_time and session.paradigm.has_task:
        message = (
            "This account has no right to real-time priority, so an RT from the keyboard is up to "
            f"{1000 / session.rig.screen.refresh_hz:.0f} ms too long. rtmsi check says how to grant it."
        )
        alerts.add("no_real_time", message)
    if follows_trials and not session.finished:
        message = (
            f"Run {run} of subject {session.subject} starts {session.paradigm.name} anew, and is pooled with the "
            "earlier trials. If it is another person's, rename its files. If it replaces them, analyse it alone."
        )
        alerts.add("repeated_run", message, key=str(run))
    elif session.repeats:
        message = (
            f"Subject {session.subject} has done {session.paradigm.name} before, in {session.repeats}, and this run "
            "starts anew. If this is another person, give the files another subject."
        )
        alerts.add("repeated_run", message, lasts=60, key=str(run), subject=session.subject)


def check_pooling(plan: AnalysisPlan, later: Paradigm, run: int, alerts: Alerts) -> None:
    """With --event, the user has said which trials belong together."""
    first = plan.session.paradigm if plan.session else plan.paradigm
    if not first:
        return
    shared = [name for name in later.conditions if name in first.conditions]
    keys = differing_keys(as_presented(first, shared), as_presented(later, shared))
    uncounted = [name for name in later.conditions if name not in plan.conditions and name not in first.conditions]
    if (uncounted or (keys and later.name != first.name)) and not plan.events:
        what = f"also has {', '.join(uncounted[:_MOST_LISTED])}" if uncounted else f"has another {keys[0]}"
        raise RtmsiError(
            f"This run of {later.name} {what}, so it cannot be pooled with the first file's {first.name}. "
            "Analyse them apart."
        )
    timing = [key for key in keys if key.split(".")[2:3] in (["delays"], ["jitter"], ["zero"], ["target"])]
    if timing:
        raise RtmsiError(
            f"This run has another {timing[0]} than the first. Pooled, their asynchronies could make a race violation "
            "or an interaction that neither has. Analyse them apart."
        )
    if keys:
        message = f"Run {run} differs from the first in {', '.join(keys[:_MOST_LISTED])}, and is pooled with it."
        alerts.add("stimuli_differ", f"{message} If that matters, analyse them apart.", key=str(run))


class RunPart(NamedTuple):
    """One file of a run that may have been resumed."""

    session: Session
    presented: Mapping[int, str]  # the condition of each trial that came to its end, by its number


def report_missing_parts(parts: Sequence[RunPart], stopped_early: Collection[str], alerts: Alerts) -> None:
    for seed in dict.fromkeys(part.session.seed for part in parts):
        of_seed = [part for part in parts if part.session.seed == seed]
        paradigm = of_seed[0].session.paradigm
        presented = {number: name for part in of_seed for number, name in part.presented.items()}
        planned = Counter({name: spec.trials for name, spec in paradigm.conditions.items()})
        counts = Counter(presented.values())
        if not presented or not any(name not in stopped_early for name in planned - counts):
            continue
        held = f"These results cover {counts.total()} of the {planned.total()} trials of {paradigm.name}."
        practice = paradigm.schedule.practice * len(paradigm.conditions)
        before = {number for part in of_seed for number in part.session.finished if number > practice}
        has_first = any(not part.session.finished for part in of_seed)
        if before - presented.keys() and not (has_first and stopped_early):
            alerts.add("partial_run", f"{held} The run was resumed, so give its earlier files too.", key=str(seed))
        else:
            alerts.add("unfinished_run", f"{held} If the run was resumed, give its later files too.", key=str(seed))
