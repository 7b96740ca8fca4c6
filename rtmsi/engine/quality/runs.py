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
    """Warn of what a run's session says against it. `follows_trials` says that earlier runs had trials."""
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
    """Raise if a later run cannot be pooled with the first, and warn if it differs in a lesser way."""
    first = plan.session.paradigm if plan.session else plan.paradigm
    if not first:
        return
    shared = [name for name in later.conditions if name in first.conditions]
    keys = differing_keys(as_presented(first, shared), as_presented(later, shared))
    uncounted = [name for name in later.conditions if name not in plan.conditions and name not in first.conditions]
    is_another_experiment = uncounted or (keys and later.name != first.name)
    if is_another_experiment and not plan.events:  # With --event, the user has said which trials belong together.
        what = f"also has {', '.join(uncounted[:_MOST_LISTED])}" if uncounted else f"has another {keys[0]}"
        raise RtmsiError(
            f"This run of {later.name} {what}, so it cannot be pooled with the first file's {first.name}. "
            "Analyse them apart."
        )
    timing = [key for key in keys if _is_of_timing(key)]
    if timing:
        raise RtmsiError(
            f"This run has another {timing[0]} than the first. Pooled, their asynchronies could make a race violation "
            "or an interaction that neither has. Analyse them apart."
        )
    if keys:
        message = f"Run {run} differs from the first in {', '.join(keys[:_MOST_LISTED])}, and is pooled with it."
        alerts.add("stimuli_differ", f"{message} If that matters, analyse them apart.", key=str(run))


def _is_of_timing(key: str) -> bool:
    """Return whether a key like conditions.AV.delays says when a condition's stimuli come."""
    parts = key.split(".")
    return len(parts) > 2 and parts[2] in ("delays", "jitter", "zero", "target")


class RunPart(NamedTuple):
    """One file of a run that may have been resumed."""

    session: Session
    presented: Mapping[int, str]  # the condition of each trial that came to its end, by its number


def report_missing_parts(parts: Sequence[RunPart], stopped_early: Collection[str], alerts: Alerts) -> None:
    """Warn of each run whose files hold fewer trials than it planned. The parts of one run share their seed."""
    parts_by_seed: dict[int, list[RunPart]] = {}
    for part in parts:
        parts_by_seed.setdefault(part.session.seed, []).append(part)
    for seed, parts_of_run in parts_by_seed.items():
        _report_missing_trials(parts_of_run, stopped_early, alerts, key=str(seed))


def _report_missing_trials(parts: Sequence[RunPart], stopped_early: Collection[str], alerts: Alerts, key: str) -> None:
    paradigm = parts[0].session.paradigm
    presented: dict[int, str] = {}
    finished_earlier: set[int] = set()  # by what each part says of the parts before it
    for part in parts:
        presented.update(part.presented)
        finished_earlier.update(part.session.finished)
    planned = Counter({name: condition.trials for name, condition in paradigm.conditions.items()})
    lacking = planned - Counter(presented.values())
    if not presented or all(name in stopped_early for name in lacking):
        return

    coverage = f"These results cover {len(presented)} of the {planned.total()} trials of {paradigm.name}."
    practice_trials = paradigm.schedule.practice * len(paradigm.conditions)
    lacks_earlier_trials = any(number > practice_trials and number not in presented for number in finished_earlier)
    has_first_part = any(not part.session.finished for part in parts)
    if lacks_earlier_trials and not (has_first_part and stopped_early):
        alerts.add("partial_run", f"{coverage} The run was resumed, so give its earlier files too.", key=key)
    else:
        alerts.add("unfinished_run", f"{coverage} If the run was resumed, give its later files too.", key=key)
