"""How a command hands over its result."""

import json
from dataclasses import replace
from pathlib import Path

import typer

from rtmsi.study.run import run_study
from rtmsi.views.json_result import Json, result
from rtmsi.views.monitor_state import Scene
from rtmsi.views.report import run_report
from rtmsi.views.terminal import print_summary, progress, say


def print_json(document: Json) -> None:
    print(json.dumps(document, allow_nan=False))


def conclude(
    scene: Scene, as_json: bool, report: Path | None, recording: Path | None = None, failure: str | None = None
) -> None:
    """A `failure` exits 1, but only after all that was saved has been shown."""
    if recording:
        say(f"Recording: {recording}")
    if not scene.context.blind:
        with progress() as advance:
            scene = replace(scene, study=run_study(scene.snapshot.findings, advance=advance))
    print_summary(scene, stderr=as_json)
    if as_json:
        print_json(result(scene.snapshot, scene.study, scene.context.blind, scene.context.alerts))
    try:
        if report:
            run_report(scene, report)
            say(f"Report: {report}")
    finally:
        if failure:
            say(f"Error: {failure}", "bold red")
    if failure:
        raise typer.Exit(1)
