"""Stores the thresholds that a run has measured, and gives them to the subject's later runs."""

import datetime
from pathlib import Path

from rtmsi.analyses.thresholds.display import threshold_in_words
from rtmsi.analyses.thresholds.result import threshold_rows
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.thresholds import (
    Threshold,
    above_thresholds,
    add_thresholds,
    differences,
    likeness,
    load_thresholds,
    needed_thresholds,
    thresholds_path,
)
from rtmsi.engine.snapshot import Snapshot
from rtmsi.errors import RtmsiError
from rtmsi.inputs.subjects import person_of, subject_in_name, subject_of
from rtmsi.session.run_files import session_in
from rtmsi.session.set_aside import SET_ASIDE
from rtmsi.views.terminal import say


def all_thresholds(folder: Path, subject: str) -> list[Threshold]:
    """Return a subject's stored thresholds, the latest last.

    Some files hold those of ctrl_01 and ctrl_02 under the name ctrl. Each entry's recording says whose it is.
    """
    subject = person_of(subject)
    found = []
    short = subject.partition("_")[0]
    for name in dict.fromkeys([short, subject]):
        for item in load_thresholds(thresholds_path(folder, name)).measured:
            named = subject_in_name(Path(item.recording))
            whose = named if named.startswith(f"{name}_") else name
            if whose == subject:
                found.append(item)
    return found


def latest_thresholds(folder: Path, subject: str) -> dict[str, Threshold]:
    """Return the one that counts of each staircase. That of a run which was set aside never does."""
    set_aside = {path.name for path in folder.glob(f"{SET_ASIDE}/*/*.xdf") if not (folder / path.name).exists()}
    return {item.staircase: item for item in all_thresholds(folder, subject) if item.recording not in set_aside}


def _refuse_a_part(snapshot: Snapshot, recording: Path, subject: str) -> None:
    """A threshold from part of a run must not replace that of the whole."""
    warnings = {alert.code: alert.message for alert in snapshot.raised}
    if "partial_run" in warnings:
        raise RtmsiError(f"{warnings['partial_run']} Nothing was stored.")
    session = snapshot.totals.plan.session
    if "unfinished_run" not in warnings or not session:
        return
    given = {Path(origin.file).name for origin in snapshot.origins}
    for name in {item.recording for item in latest_thresholds(recording.parent, subject).values()} - given - {""}:
        other = session_in(recording.with_name(name))
        if other and other.seed == session.seed and other.finished:
            raise RtmsiError(f"{name} goes on from this run, and its threshold is stored. Give that file too.")


def store_thresholds(snapshot: Snapshot, recording: Path) -> None:
    """Beside the recording. One that has a problem is stored too, so that an older one is not taken in its place."""
    session = snapshot.totals.plan.session
    rows = [row for row in threshold_rows(snapshot.totals) if row.n]
    if not session or not rows:
        raise RtmsiError(f"{recording} holds no trial of a staircase, so there is no threshold to store.")
    found = []
    paradigm = session.paradigm
    subject = person_of(subject_of(recording, session.subject))
    _refuse_a_part(snapshot, recording, subject)
    date = datetime.date.fromtimestamp(recording.stat().st_mtime).isoformat()
    for row in rows:
        stimuli = [paradigm.stimuli[name] for name in paradigm.stimuli_of_staircase(row.staircase)]
        low, high = (float(f"{end:.4g}") for end in row.threshold_ci)
        found.append(
            Threshold(
                staircase=row.staircase,
                output=stimuli[0].output,
                threshold=float(f"{row.threshold:.4g}"),
                interval=(low, high),
                problem=str(row.reason or ""),
                recording=recording.name,
                date=date,
                stimuli=tuple(likeness(stimulus, paradigm, session.calibration) for stimulus in stimuli),
            )
        )
    path = thresholds_path(recording.parent, subject)
    add_thresholds(path, found)
    for row in rows:
        if row.reason:
            say(f"Warning: the threshold {row.staircase} cannot be used. It is {row.reason}.", "yellow")
        else:
            say(f"The threshold {row.staircase} is {threshold_in_words(row)}. It is stored in {path}.")


def store_after_run(snapshot: Snapshot, recording: Path | None) -> None:
    """A failure here must not cost the run its report."""
    if recording and threshold_rows(snapshot.totals):
        try:
            store_thresholds(snapshot, recording)
        except (OSError, RtmsiError) as error:
            say(
                f"Warning: {error}\nTo store the thresholds, run rtmsi analyze {recording} --store-thresholds.",
                "yellow",
            )


def with_thresholds(paradigm: Paradigm, folder: Path, subject: str, calibration: Calibration) -> Paradigm:
    needed = needed_thresholds(paradigm)
    if not needed:
        return paradigm
    stored = latest_thresholds(folder, subject)
    path = thresholds_path(folder, person_of(subject))
    for name in needed:
        found = stored.get(name)
        if not found:
            raise RtmsiError(
                f"{paradigm.name} needs the threshold '{name}' of subject {subject}, and {path} does not hold it. Run "
                "its staircase to the end first, with the same --out. If that has been done, run rtmsi analyze on its "
                "recording with --store-thresholds."
            )
        if found.problem:
            raise RtmsiError(
                f"The threshold '{name}' of subject {subject} is {found.problem}, and run its staircase again. To use "
                f"it as it is, remove its line 'problem' from {path}."
            )
        say(f"Threshold {name}: {found.threshold:g}" + (f", measured on {found.date}." if found.date else "."))
        keys = ", ".join(dict.fromkeys(differences(paradigm, found, calibration)))
        if keys:
            say(f"Warning: it was measured with another {keys}, so it may not hold here.", "yellow")
    return above_thresholds(paradigm, stored)
