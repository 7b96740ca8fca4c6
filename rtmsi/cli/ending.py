"""How a command hands over its result."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from rtmsi.rescue import save_elsewhere
from rtmsi.views.json_result import Json, result
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.report import run_report
from rtmsi.views.report_file import UnsavedReport
from rtmsi.views.terminal import print_summary, say

if TYPE_CHECKING:  # importing them loads LSL
    from rtmsi.session.experiment import Outcome
    from rtmsi.session.live.watch import Watch


def print_json(document: Json) -> None:
    print(json.dumps(document, allow_nan=False))


def _save_report(state: MonitorState, path: Path, was_live: bool) -> None:
    """After a run, a full disk is no mistake of the user's, and the report goes where there is room."""
    try:
        run_report(state, path)
    except UnsavedReport as error:
        if not was_live:
            raise
        elsewhere = save_elsewhere(path.name, error.content)
        again = f"It is in {elsewhere}." if elsewhere else "rtmsi analyze --report makes it from the recording."
        say(f"Warning: there was no room or no right to write the report {path}. {again}", "yellow")
    else:
        say(f"Report: {path}")


def conclude_run(outcome: "Outcome", watch: "Watch", as_json: bool, report: Path | None) -> None:
    """A failure exits 1, but only after all that was saved has been shown."""
    recording = outcome.recording
    failure = outcome.failure
    if recording and not recording.exists():
        failure = failure or f"{recording} was removed just as the run ended. Look for it in the trash."
    if recording:
        say(f"Recording: {recording}")
    state = watch.conclude(outcome.state)
    hand_over(state, as_json, report, was_live=bool(recording))
    watch.leave(state, recording, report if report and report.exists() else None)
    if failure:
        say(f"Error: {failure}", "bold red")
        raise typer.Exit(1)


def hand_over(state: MonitorState, as_json: bool, report: Path | None, was_live: bool = False) -> None:
    try:
        print_summary(state, stderr=as_json)
        if as_json:
            print_json(result(state))
    finally:
        if report:
            _save_report(state, report, was_live)
