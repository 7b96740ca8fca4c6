"""What a run's session says against taking it at face value."""

from rtmsi.engine.alerts import Alerts
from rtmsi.streams.protocol import Session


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
        alerts.add("repeated_run", message, lasts=60, key=str(run))
