"""A program that follows a released manual keeps working: each name that the manual shows is still there."""

import inspect
import json
import pkgutil
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer

import rtmsi
from rtmsi.cli import app
from tests.support.programs import run_command
from tests.support.runs import write_table
from tests.test_docstrings import attributes

STORED = Path(__file__).parent
MANUALS = sorted(STORED.glob("manual-*/names.toml"))
COMMANDS = typer.main.get_command(app).commands

# Each deliberate break, as the tests below name it, and the row of the changelog that gives its upgrade step.
BREAKS = {"rtmsi.connect(network)": "`connect(network=…)`"}


@pytest.fixture(params=MANUALS, ids=lambda path: path.parent.name)
def manual(request):
    return tomllib.loads(request.param.read_text(encoding="utf-8"))


def unexplained(lost):
    return sorted(set(lost) - set(BREAKS))


@pytest.mark.parametrize("subject", BREAKS.values())
def test_a_deliberate_break_has_its_upgrade_step(subject):
    changelog = (STORED.parents[1] / "CHANGELOG.md").read_text(encoding="utf-8")
    (row,) = [line for line in changelog.splitlines() if line.startswith(f"| {subject} |")]
    what_to_do = row.split("|")[-2]
    assert what_to_do.strip()


def test_its_commands_have_their_flags(manual):
    lost = []
    for name, flags in manual["commands"]["flags"].items():
        if name not in COMMANDS:
            lost.append(f"rtmsi {name}")
            continue
        flags_today = {flag for parameter in COMMANDS[name].params for flag in parameter.opts}
        lost += [f"rtmsi {name} {flag}" for flag in flags if flag not in flags_today]
    assert unexplained(lost) == []


def test_its_command_lines_parse(manual):
    for line in manual["commands"]["examples"]:
        if f"rtmsi {line}" not in BREAKS:
            name, *args = shlex.split(line)
            assert COMMANDS[name].make_context(name, args).args == [], line


def changed_arguments(function, shown):
    """Yield each argument that has gone, has moved, or has become required."""
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    in_order = [name for name, parameter in parameters.items() if parameter.kind is not parameter.KEYWORD_ONLY]
    positional_count = shown.index("*") if "*" in shown else len(shown)
    for place, argument in enumerate(shown):
        name = argument.removesuffix("=")
        has_moved = place < positional_count and in_order[place : place + 1] != [name]
        if name != "*" and (name not in parameters or has_moved):
            yield name
    for name, parameter in parameters.items():
        is_required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if is_required and name not in shown:
            yield name


def test_an_argument_that_goes_moves_or_becomes_required_is_noticed():
    def today(first, third=0, second=0, *, optional, added=0): ...

    shown = ["first", "second=", "third=", "*", "optional=", "gone="]
    assert set(changed_arguments(today, shown)) == {"second", "third", "optional", "gone"}


def test_its_functions_take_their_arguments(manual):
    lost = []
    for name, shown in manual["python"]["arguments"].items():
        if name not in BREAKS:
            lost += [f"{name}({argument})" for argument in changed_arguments(pkgutil.resolve_name(name), shown)]
    assert unexplained(lost) == []


def test_its_classes_have_their_attributes(manual):
    lost = []
    for name, shown in manual["python"]["attributes"].items():
        if name not in BREAKS:
            kind = pkgutil.resolve_name(name)
            today = attributes(kind) | set(dir(kind))
            lost += [f"{name}.{attribute}" for attribute in shown if attribute not in today]
    assert unexplained(lost) == []


def test_its_analysis_of_ones_own_runs():
    recording = STORED / "format-1-questions/recording.xdf"
    result = json.loads(run_command("analyze", recording, "--analysis", STORED / "manual-0.1.0/swing.py", "--json"))
    assert [row["channel"] for row in result["swing"] if row["peak_to_peak"] > 0] == ["Oz", "Cz"]


def simulate(paradigm, trials, channels, *flags, seed=1):
    path = f"sub-{seed}_task-{paradigm}.xdf"
    size = ("--trials", trials, "--channels", channels, "--rate", 200)
    run_command("simulate", paradigm, *size, "--seed", seed, "--out", path, *flags)
    return path


def results_of_every_analysis():
    """Return results that between them hold every key. The last group leaves its tidy table in group.csv."""
    detection = [simulate("av-detection", 14, 2, "--effect", "strong", seed=seed) for seed in range(6)]
    steady = [simulate("av-steady-state", 3, 10, seed=seed) for seed in range(6)]
    caps = [simulate("av-passive", 100, 24, seed=seed) for seed in range(2)]
    study = shutil.copytree(STORED / "format-1-study", Path("study")) / "study.toml"
    Path("asked.toml").write_text('[questions]\nlate = { measure = "erp", window = [0.05, 0.3], compare = ["A", "V"] }')
    runs = [
        ("analyze", detection[0]),
        ("analyze", detection[0], "--questions", "asked.toml"),
        ("analyze", simulate("av-steady-state", 14, 10, seed=6), "--no-reject"),
        ("analyze", simulate("avt-oddball", 2, 1)),
        ("analyze", simulate("visual-pretest", 4, 16, "--fault", "flat:Fz@10")),
        ("analyze", simulate("thresholds", 4, 1)),
        ("analyze", simulate("temporal-order", 8, 1)),
        ("analyze", simulate("asynchrony-sweep", 2, 1)),
        ("analyze", simulate("fast-periodic", 1, 1)),
        ("race", write_table("table.csv", 1)),
        ("sources", caps[0]),
        ("sources", *caps),
        ("group", study, "--jobs", 1),
        ("group", *detection[:2], "--jobs", 1, "--questions", "asked.toml"),
        ("group", *steady, "--jobs", 1, "--no-reject"),
        ("group", *detection, "--jobs", 1),
    ]
    plan = rtmsi.plan("assr-40hz", trials=4)
    return [plan, *(json.loads(run_command(*run, "--json")) for run in runs)]


def has_key(value, path):
    """Whether these keys lead somewhere within the value, through any row of its lists."""
    if not path:
        return True
    if isinstance(value, list):
        return any(has_key(row, path) for row in value)
    if not isinstance(value, dict):
        return False
    key, *rest = path
    if key == "*":
        return has_key(list(value.values()), rest)
    return key in value and has_key(value[key], rest)


def test_results_have_its_keys(manual):
    results = results_of_every_analysis()
    lost = []
    for part, keys in manual["json"].items():
        for key in keys:
            path = f"{part}.{key}" if part else key
            if not has_key(results, path.split(".")):
                lost.append(path)
    columns = Path("group.csv").read_text(encoding="utf-8").splitlines()[0].split(",")
    lost += [f"tidy table: {column}" for column in manual["tidy_table"]["columns"] if column not in columns]
    assert unexplained(lost) == []
