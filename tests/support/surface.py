"""What programs can depend on: options, public signatures and JSON keys, each as a set of plain lines.

`python -m tests.support.surface > tests/stored/surface-N.txt` writes them down for a release.
"""

import contextlib
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import typer

import rtmsi
from rtmsi import plugin, stats
from rtmsi.cli import app
from rtmsi.options import Options
from tests.test_docstrings import methods, section

# Their keys are the user's own names.
NAMED_BY_USER = {"trials", "rejected", "n", "mean_rt_ms", "switch_cost_ms", "conditions", "factors", "counts"}


def options():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [parameter for parameter in command.params if not parameter.opts[0].startswith("-")]
        for place, argument in enumerate(arguments):
            yield f"option rtmsi {name} argument {place} values={argument.nargs}"
        for parameter in command.params:
            for flag in (flag for flag in parameter.opts if flag.startswith("-")):
                yield f"option rtmsi {name} {flag} values={0 if parameter.is_flag else parameter.nargs}"
                yield f"option rtmsi {name} {flag} default={parameter.default}"
                if parameter.multiple:
                    yield f"option rtmsi {name} {flag} repeats"
        # A new one of these would break every script that lacks it.
        yield f"option rtmsi {name} requires {sorted(item.opts[0] for item in command.params if item.required)}"


def _parameters(name, function):
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
        yield f"signature {name}({parameter.name}) at {where}"
        if parameter.default is not parameter.empty:
            yield f"signature {name}({parameter.name}) default={' '.join(str(parameter.default).split())}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            required.append(parameter.name)
    yield f"signature {name} requires {required}"


def _members(name, kind):
    for place, field in enumerate(getattr(kind, "_fields", ())):
        yield f"signature {name}.{field} is item {place} of {len(kind._fields)}"
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") or member == "__call__":
            if inspect.isfunction(value):
                yield from _parameters(f"{name}.{member}", value)
            elif isinstance(value, property):
                yield f"signature {name}.{member}"


def signatures():
    yield from (f"signature rtmsi.analyze({keyword})" for keyword in Options.declared())
    for module in (rtmsi, stats):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            if inspect.isfunction(value):
                yield from _parameters(name, value)
                returned = inspect.signature(value).return_annotation
                if hasattr(returned, "_fields"):
                    yield from _members(f"{name}()", returned)
            elif issubclass(value, Exception):
                yield f"signature {name}"
            elif value in (rtmsi.Connection, rtmsi.Result) or issubclass(value, tuple):  # only rtmsi makes these
                yield from _members(name, value)
            else:
                yield from _parameters(name, value)
                yield from _members(name, value)
                made = (
                    value(100, 100, [10]) if short == "Morlet" else value(*[[1, -1]] * (short == "InequalityEvidence"))
                )
                yield from (f"signature {name}.{field}" for field in vars(made) if not field.startswith("_"))
    for short in plugin.__all__:  # what their docstrings list is public
        for title in ("Parameters", "Attributes"):
            yield from (
                f"signature rtmsi.plugin.{short}.{name}" for name in section(getattr(plugin, short), title) or ()
            )
        for name, method in methods(getattr(plugin, short)):
            yield from _parameters(f"rtmsi.plugin.{short}.{name}", method)


def _keys(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            named = path.rpartition(".")[2] in NAMED_BY_USER
            yield from _keys(item, f"{path}.{'NAME' if named else key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    yield f"key {path}"


def run_command(*args):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        app([str(arg) for arg in args], standalone_mode=False)
    return output.getvalue()


def json_keys():
    """From runs that between them use every analysis. They are written into the current folder."""

    def simulate(paradigm, trials, channels, seed=1, *more):
        path = f"sub-{seed}_task-{paradigm}.xdf"
        size = ("--trials", trials, "--channels", channels, "--rate", 200)
        run_command("simulate", paradigm, *size, "--seed", seed, "--out", path, *more)
        return path

    detection = [simulate("av-detection", 16, 2, seed) for seed in range(6)]
    steady = [simulate("av-steady-state", 3, 10, seed) for seed in range(6)]
    Path("table.csv").write_text("condition,rt_ms\nA,300\nV,320\nAV,250\nX,1\n")
    runs = [
        ("analyze", detection[0]),
        ("analyze", simulate("av-steady-state", 14, 10, 6, "--fault", "loss@20"), "--no-reject"),
        ("analyze", simulate("avt-oddball", 2, 1)),
        ("analyze", simulate("visual-pretest", 4, 16)),
        ("analyze", simulate("thresholds", 4, 1)),
        ("analyze", simulate("temporal-order", 8, 1)),
        ("analyze", simulate("asynchrony-sweep", 2, 1)),
        ("race", "table.csv"),
        ("group", *detection, "--jobs", 1),
        ("group", *steady, "--jobs", 1, "--no-reject"),
        ("sources", simulate("av-passive", 100, 24)),
    ]
    for run in runs:
        yield from _keys(json.loads(run_command(*run, "--json")), run[0])
    fixed_columns = Path("group.csv").read_text().splitlines()[0].split(",")[:8]  # the others follow from the design
    yield f"key group.csv {','.join(fixed_columns)}"
    yield from (f"key read_trials {column}" for column in rtmsi.read_trials(detection[0]).columns)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.stdout.write("".join(f"{line}\n" for line in sorted({*options(), *signatures(), *json_keys()})))
