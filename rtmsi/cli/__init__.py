"""The `rtmsi` command. Each command imports what it needs when it runs, so that --help is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from rtmsi.cli import (
    analyze,
    calibrate,
    check,
    demo,
    export,
    group,
    monitor,
    new,
    race,
    replay,
    run,
    simulate,
    sources,
    streams,
    tracks,
)
from rtmsi.errors import RtmsiError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    demo.demo,
    new.new,
    check.check,
    calibrate.calibrate,
    run.run,
    monitor.monitor,
    replay.replay,
    analyze.analyze,
    race.race,
    group.group,
    sources.sources,
    export.export,
    simulate.simulate,
    streams.streams,
    tracks.tracks,
):
    app.command()(_command)


def _version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"rtmsi {metadata.version('rtmsi')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Real-time acquisition and stimulus toolkit for multisensory research."""


def main() -> None:
    # Thread pools would take the presenter's core, and gain nothing on arrays of this size.
    for pool in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{pool}_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no µ or α
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="rtmsi")
    except RtmsiError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
