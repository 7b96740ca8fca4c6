"""Where a run's files go, and what it takes over from earlier runs."""

import glob
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rtmsi.analyses.sensors.selection import pretest_groups
from rtmsi.booth.staircases import step_of
from rtmsi.design.paradigm import Paradigm
from rtmsi.design.schedule import make_schedule
from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Samples
from rtmsi.streams.protocol import Session, TrialRecord, decode, read_session
from rtmsi.streams.recordings import open_recording
from rtmsi.views.terminal import say


@dataclass(frozen=True)
class RunFiles:
    recording: Path
    table: Path
    report: Path
    earlier: tuple[Path, ...] = ()  # the recordings that this run resumes


def _earlier(folder: Path, subject: str, task: str) -> dict[int, Path]:
    """The recording that each run number stands for, even if only the table or the report is left."""
    found: dict[int, Path] = {}
    for prefix in ("sub-sub-", "sub-"):  # files may bear the prefix twice, if it was typed into --subject
        stem = f"{prefix}{subject}_task-{task}_run-"
        matches = (re.match(r"\d+", path.name[len(stem) :]) for path in folder.glob(f"{glob.escape(stem)}*"))
        found |= {int(match[0]): folder / f"{stem}{match[0]}.xdf" for match in matches if match}
    return found


def subject_label(typed: str) -> str:
    """Without the prefix that file names get anyway."""
    return re.sub("^(sub-)+", "", typed, flags=re.IGNORECASE)


def next_files(folder: Path, subject: str, task: str) -> RunFiles:
    if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", subject):
        raise RtmsiError(f"--subject '{subject}' cannot go in a file name. Use letters, digits and - _, like 01.")
    stem = f"sub-{subject}_task-{task}_run-{max(_earlier(folder, subject, task), default=0) + 1:02}"
    return RunFiles(folder / f"{stem}.xdf", folder / f"{stem}_trials.csv", folder / f"{stem}_report.html")


def with_pretests(paradigm: Paradigm, folder: Path, subject: str) -> Paradigm:
    """With the sensors that this subject's latest pretests selected, so that the recording carries them."""
    spec = paradigm.analysis.sensors
    if not spec or spec.groups or not spec.pretests:
        return paradigm
    runs = [_earlier(folder, subject, name) for name in spec.pretests]
    if not all(runs):
        say(f"{folder} lacks this subject's {' or '.join(spec.pretests)}, so sensor groups are whole regions.")
        return paradigm
    try:
        groups = pretest_groups([own[max(own)] for own in runs])
    except RtmsiError as error:
        say(f"{error} Sensor groups are whole regions.")
        return paradigm
    say(f"The pretests selected {sum(map(len, groups.values()))} sensors in {len(groups)} groups.")
    if empty := [name for name, channels in groups.items() if not channels]:
        say(f"They show no response in {', '.join(empty)}, so those groups are whole regions.", "yellow")
    analysis = paradigm.analysis.model_copy(update={"sensors": spec.model_copy(update={"groups": groups})})
    return paradigm.model_copy(update={"analysis": analysis})


class _Run(NamedTuple):
    path: Path
    session: Session
    finished: set[int]  # the trials that it and the runs before it finished
    steps: dict[str, tuple[tuple[float, bool], ...]]  # of their staircases


def _read_run(path: Path) -> _Run | None:
    """The recording decides, not the table: a trial whose signal was not saved is not finished."""
    try:
        recording = open_recording(path)
    except RtmsiError:  # a run that failed before its first trial
        return None
    if not (events := next((stream for stream in recording.streams if stream.session), None)):
        return None
    session = read_session(events)
    schedule = make_schedule(session.paradigm, session.seed)
    finished, repeats = set(session.finished), session.rig.late_trials == "repeat"
    steps = dict(session.staircase_steps)
    for chunk in recording.chunks({events.id}):
        for event in (decode(row[0]) for row in chunk.values) if isinstance(chunk, Samples) else ():
            if event.get("event") == "trial":
                record = TrialRecord.model_validate(event)
                if not ("interrupted" in record.flags or (record.faults and repeats and record.block)):
                    finished.add(record.trial)
                if step := step_of(record, session):
                    name, intensity, success = step
                    steps[name] = (*steps.get(name, ()), (intensity, success))
            elif event.get("event") == "progress":
                ended = event["state"] in ("finished", "evidence")
                finished |= {t.number for t in schedule if ended or t.condition in event["stopped_early"]}
    return _Run(path, session, finished, steps)


def _runs(folder: Path, subject: str, task: str) -> Iterator[_Run]:
    """The latest first."""
    paths = [path for _, path in sorted(_earlier(folder, subject, task).items(), reverse=True)]
    return filter(None, map(_read_run, paths))


def done_before(folder: Path, subject: str, task: str) -> str:
    """The name of this subject's latest recording that holds a trial, if there is one."""
    return next((run.path.name for run in _runs(folder, subject, task) if run.finished), "")


class Resumption(NamedTuple):
    seed: int
    finished: tuple[int, ...]
    earlier: tuple[Path, ...]  # the recordings of this schedule, in order
    steps: dict[str, tuple[tuple[float, bool], ...]]


def resume_point(folder: Path, subject: str, paradigm: Paradigm) -> Resumption:
    runs = _runs(folder, subject, paradigm.name)
    if not (last := next(runs, None)):
        raise RtmsiError(
            f"{folder} holds no run of {paradigm.name} by subject {subject}. Check --out, or drop --resume."
        )
    session, presented = last.session, {"schedule", "stimuli", "conditions", "response", "blocks", "staircases"}
    if session.paradigm.model_dump(mode="json", include=presented) != paradigm.model_dump(
        mode="json", include=presented
    ):
        raise RtmsiError(
            f"The paradigm or --trials has changed since {last.path.name}, or a file or a threshold that it uses. "
            "Restore it, or drop --resume."
        )
    if len(last.finished) == len(make_schedule(session.paradigm, session.seed)):
        raise RtmsiError(f"{last.path.name} finished the experiment, so nothing is left. Drop --resume to start anew.")
    chain = [last]
    while chain[0].session.finished and (before := next(runs, None)) and before.session.seed == session.seed:
        chain.insert(0, before)
    return Resumption(session.seed, tuple(sorted(last.finished)), tuple(run.path for run in chain), last.steps)
