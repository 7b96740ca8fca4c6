"""How a command hands over its result."""

import json
from dataclasses import replace
from pathlib import Path

import typer

from rtmsi.analyses import run_tests
from rtmsi.views.json_result import Json, result
from rtmsi.views.monitor_state import MonitorState
from rtmsi.views.report import run_report
from rtmsi.views.terminal import print_summary, progress, say


def print_json(document: Json) -> None:
    print(json.dumps(document, allow_nan=False))


def conclude(
    state: MonitorState, as_json: bool, report: Path | None, recording: Path | None = None, failure: str | None = None
) -> None:
    """A `failure` exits 1, but only after all that was saved has been shown."""
    if recording:
        say(f"Recording: {recording}")
    if not state.run.blind:
        with progress() as advance:
            state = replace(state, tests=run_tests(state.snapshot.totals, advance=advance))
    print_summary(state, stderr=as_json)
    if as_json:
        print_json(result(state))
    try:
        if report:
            run_report(state, report)
            say(f"Report: {report}")
    finally:
        if failure:
            say(f"Error: {failure}", "bold red")
    if failure:
        raise typer.Exit(1)
