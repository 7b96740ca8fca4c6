"""One worker's task."""

import os
import socket
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from rtmsi.analyses import analyze_files, keep_for_group, run_tests
from rtmsi.analyses.protocol import Person
from rtmsi.analysis_plan.presets import Presets
from rtmsi.design.differences import as_presented
from rtmsi.design.toml_files import shipped
from rtmsi.errors import NeedsAnswer, PluginError, RtmsiError
from rtmsi.groups.cache import code_version, files_of_options, loaded_modules
from rtmsi.groups.people import Member
from rtmsi.inputs.recordings import files_of
from rtmsi.offline.copies import CopyError, contents_of
from rtmsi.options import Options
from rtmsi.views.json_result import result
from rtmsi.views.methods import describe
from rtmsi.views.monitor_state import MonitorState


class WorkOrder(NamedTuple):
    """One person's work, with what a worker needs to tell that it would do the same as this computer."""

    subject: str
    paths: list[Path]
    options: Options
    presets: Presets
    sizes: dict[Path, int]  # of every file that it needs
    version: str
    own_code: dict[Path, bytes]  # the files of the user's own analyses


class Failure(NamedTuple):
    message: str
    ends_the_group: bool  # a damaged file leaves only its person out


def make_order(
    subject: str, paths: Sequence[Path], options: Options, presets: Presets, own_code: dict[Path, bytes]
) -> WorkOrder:
    """A worker starts in a folder of its own, so paths are given in full."""
    needed = [file.absolute() for path in paths for file in files_of(path)]
    files = {name: file.absolute() for name, file in files_of_options(options).items()}
    own: dict[str, Any] = {name: file for name, file in files.items() if file not in shipped("paradigm").values()}
    needed += own.values()
    objects = [item for item in options.analyses if not isinstance(item, Path)]
    options = replace(options, **own, analyses=(*own_code, *objects))
    sizes = {file: file.stat().st_size for file in (*needed, *own_code)}
    return WorkOrder(subject, [path.absolute() for path in paths], options, presets, sizes, code_version(), own_code)


def carry_out(order: WorkOrder, threads: int | None) -> Member | Failure:
    host = socket.gethostname()
    if order.version != code_version():
        return Failure(f"The worker on {host} has another version of rtmsi. Install the same one everywhere.", True)
    for file, size in order.sizes.items():
        if not os.access(file, os.R_OK) or file.stat().st_size < size:
            remedy = "Put it on storage that every worker has under the same path."
            return Failure(f"The worker on {host} cannot see {file}, or not all of it. {remedy}", True)
    for file, code in order.own_code.items():
        if file.read_bytes() != code:
            return Failure(
                f"The worker on {host} finds another {file}. If you changed it, run the command again.", True
            )
    try:
        snapshot = analyze_files(order.paths, order.options, presets=order.presets)
        snapshot.totals.answers.subject = order.subject
        state = MonitorState(snapshot, tests=run_tests(snapshot.totals, threads=threads))
        person = Person(order.subject, result(state), keep_for_group(state.results))
    except RtmsiError as error:
        return Failure(str(error), isinstance(error, CopyError | NeedsAnswer | PluginError))
    session = snapshot.totals.plan.session
    return Member(
        person,
        list(contents_of(snapshot)),
        as_presented(session.paradigm, session.paradigm.conditions) if session else {},
        snapshot.totals.answers.hit_rate,
        describe(snapshot),
        loaded_modules() if order.options.analyses else {},
    )
