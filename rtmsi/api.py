"""The public functions. They import late, so that `import rtmsi` is instant."""

import functools
import inspect
import operator
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rtmsi.errors import RtmsiError
from rtmsi.option_kinds import FILE_OR_TABLES, OptionSet
from rtmsi.options import Options, TableOptions
from rtmsi.result import Result, make_result

if TYPE_CHECKING:
    import mne
    import pandas

File = str | os.PathLike[str]
Read = TypeVar("Read", bound=OptionSet)
Function = TypeVar("Function", bound=Callable[..., Any])


def _is_a(item: object, module: str, *names: str) -> bool:
    """Without importing its library: whoever has such an object has done that."""
    loaded = sys.modules.get(module)
    return bool(loaded) and isinstance(item, tuple(operator.attrgetter(name)(loaded) for name in names))


def _paths(given: object, signals: bool = False, tables: bool = False) -> list[Path]:
    """Each object gets a name in place of a path. In a dictionary of them, that tells whose it is."""
    from rtmsi.inputs.in_memory import InMemory

    def is_signal(item: object) -> bool:
        return _is_a(item, "mne", "io.BaseRaw", "BaseEpochs")

    def is_table(item: object) -> bool:
        return _is_a(item, "pandas", "DataFrame")

    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable) or is_signal(given) or is_table(given)
    items: Any = [given] if is_one else given
    by_subject = signals and tables and isinstance(given, Mapping)
    named = [(f"sub-{key}", item) for key, item in items.items()] if by_subject else [("", item) for item in items]
    found: list[Path] = []
    for k, (start, item) in enumerate(named, 1):
        if (signals and is_signal(item)) or (tables and is_table(item)):
            kind = "DataFrame" if is_table(item) else "Epochs" if hasattr(item, "event_id") else "Raw"
            found.append(InMemory.of(item, start.replace("/", "_") or (f"{kind}{k}" if len(named) > 1 else kind)))
        elif isinstance(item, str | os.PathLike) and not isinstance(given, Mapping):
            found.append(Path(item))
        else:
            kinds = ["a path"] * (not by_subject) + ["a Raw", "Epochs"] * signals + ["a DataFrame"] * tables
            wrong = given if isinstance(given, Mapping) and not by_subject else item
            raise RtmsiError(f"Give {' or '.join(kinds)}, or a list of them; found {type(wrong).__name__}.")
    return found


def _read(kind: type[Read], options: Mapping[str, Any]) -> Read:
    """A paradigm that is nothing but questions and regions adds those to the data's own."""
    paradigm = options.get("paradigm")
    if isinstance(paradigm, Mapping) and paradigm and paradigm.keys() <= {"questions", "regions"}:
        options = {**options, "paradigm": None, **paradigm}
    return kind.read(options)


def _takes(*sets: type[OptionSet]) -> Callable[[Function], Function]:
    """Writes these options into a function's signature and docstring, where `help` and notebooks show them."""

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, others = signature.parameters.values()
        lines = []
        for name, (flag, _, help, kind) in {name: one for own in sets for name, one in own.declared().items()}.items():
            named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=kind.default))
            lines += [name, f"    {'With False: ' if kind.default is True else ''}{help} As `{flag}`."]
        function.__signature__ = signature.replace(parameters=[*named, others])  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", "\n".join(lines))
        return function

    return describe


@_takes(Options)
def analyze(files: "File | mne.io.BaseRaw | mne.BaseEpochs | Iterable[Any]", **options: Any) -> Result:
    """Analyse one person's recordings, as `rtmsi analyze` does.

    Parameters
    ----------
    files : path, mne.io.Raw, mne.Epochs, or a list of them
        Several are runs of one person, and are pooled. An object is not changed.
    **options

    Returns
    -------
    Result
        The JSON result, with times in seconds and amplitudes in µV or fT. docs/results.md lists its keys.
    """
    from rtmsi.analyses import analyze_files, run_tests
    from rtmsi.views.conclusions import in_words
    from rtmsi.views.json_result import result
    from rtmsi.views.monitor_state import MonitorState, RunInfo
    from rtmsi.views.report import run_report

    paths = _paths(files, signals=True)
    snapshot = analyze_files(paths, _read(Options, options))
    run = RunInfo(", ".join(path.name for path in paths), ended=True)
    state = MonitorState(snapshot, run, run_tests(snapshot.totals))
    return make_result(result(state), in_words(state.conclusions), functools.partial(run_report, state))


@_takes(Options)
def read_raw(file: File, **options: Any) -> "mne.io.BaseRaw":
    """Read a recording's signal as it was recorded, on an even grid of samples.

    Parameters
    ----------
    file : path
        A recording in any format that rtmsi reads.
    **options

    Returns
    -------
    mne.io.Raw
        Channels × samples, unfiltered and in SI units, with an annotation for each trial and response, and a bad one
        for each gap. Its description holds the paradigm, so `analyze` takes it back whole.
    """
    from rtmsi.export import objects

    paths = _paths(file, signals=True)
    if len(paths) != 1:
        raise RtmsiError(f"read_raw takes one recording; found {len(paths)}. Read each, and join them in MNE.")
    return objects.read_raw(paths[0], _read(Options, options))


@_takes(Options)
def read_epochs(files: File | Iterable[File], **options: Any) -> "mne.BaseEpochs":
    """Read the kept trials, as the engine cleaned them.

    Parameters
    ----------
    files : path or list of paths
        Several are runs of one person, and are pooled.
    **options

    Returns
    -------
    mne.Epochs
        Trials × channels × times, in SI units, with the trial table as metadata. All are finite. The metadata names
        the channels that were `interpolated`. A channel that sat out a trial and cannot be interpolated is in `bads`,
        or else that trial is dropped, whichever keeps more data. A bad channel is 0 in the trials it was `left_out` of.
    """
    from rtmsi.export import objects

    return objects.read_epochs(_paths(files, signals=True), _read(Options, options))


@_takes(Options)
def read_trials(files: File | Iterable[File], **options: Any) -> "pandas.DataFrame":
    """Read every trial of one person's recordings, kept or not.

    Parameters
    ----------
    files : path or list of paths
        Several are runs of one person, and are pooled.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each trial, with its onset and RT in seconds, and the reason for any rejection.
    """
    from rtmsi.export.trial_frame import trial_frame
    from rtmsi.offline.recordings import process_recordings

    totals = process_recordings(_paths(files, signals=True), _read(Options, options)).totals
    return trial_frame(totals.trials, totals.plan)


@_takes(TableOptions)
def race(
    tables: "File | pandas.DataFrame | Iterable[Any]",
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    **options: Any,
) -> Result:
    """Test the race model on tables of reaction times, for each subject, as `rtmsi race` does.

    Parameters
    ----------
    tables : path, pandas.DataFrame, or a list of them
        Each has a row for each trial, with its condition and RT.
    columns : dict
        Names the columns for "rt", "condition" and "subject" at once.
    **options

    Returns
    -------
    Result
        The JSON result. docs/results.md lists its keys.
    """
    from rtmsi.table_analysis import race_tables
    from rtmsi.views.conclusions import in_words

    for role, names in (columns or {}).items():
        if f"{role}_column" not in TableOptions.declared():
            raise RtmsiError(f"A column can be named for rt, condition or subject; found '{role}'.")
        if options.setdefault(f"{role}_column", names) != names:
            raise RtmsiError(f"columns and {role}_column name different columns. Give one of them.")
    raced = race_tables(_paths(tables, tables=True), _read(TableOptions, options))
    return make_result(raced.json(), in_words(raced.conclusions), raced.write_report)


@_takes(Options, TableOptions)
def group(files: "File | Iterable[Any] | Mapping[str, Any]", *, jobs: int = 1, **options: Any) -> Result:
    """Analyse many people and test over them, as `rtmsi group` does.

    Parameters
    ----------
    files : path, Raw, Epochs, DataFrame, a list of them, or a dict of objects by subject
        Recordings, trial tables, or a study's file. A person's runs are pooled.
    jobs : int
        People at a time, for files. With more than 1, a script needs the guard `if __name__ == "__main__":`.
    **options

    Returns
    -------
    Result
        The JSON result, with the tests over people under "group". docs/results.md lists its keys.
    """
    from rtmsi.groups.cache import Cache
    from rtmsi.groups.computing import Computing
    from rtmsi.groups.over_people import analyze_group
    from rtmsi.inputs.in_memory import InMemory
    from rtmsi.study.group import analyze_study, study_result
    from rtmsi.study.model import study_among
    from rtmsi.views.conclusions import in_words

    if not isinstance(jobs, Integral) or jobs < 1:
        raise RtmsiError(f"jobs is a whole number from 1 up; found {jobs!r}.")
    paths = _paths(files, signals=True, tables=True)
    of_tables = _read(TableOptions, {name: options[name] for name in options if name in TableOptions.declared()})
    alone = TableOptions.declared().keys() - Options.declared().keys()
    of_signals = _read(Options, {name: options[name] for name in options if name not in alone})
    # The cache and other processes know only files.
    are_files = not any(isinstance(path, InMemory) for path in paths)
    are_files &= all(isinstance(item, Path) for item in of_signals.analyses)
    computing = Computing(cache=Cache(are_files), jobs=jobs if are_files else 1)
    study = study_among(paths)
    if study:
        each = analyze_study(study, of_signals, of_tables, computing)
        found = list(each.values())[-1]
        return make_result(study_result(each), in_words(found.conclusions), found.write_report)
    found = analyze_group(paths, of_signals, of_tables, computing)
    return make_result(found.json(), in_words(found.conclusions), found.write_report)


def plan(
    paradigm: File | Mapping[str, Any],
    *,
    trials: int | Sequence[int] = (),
    people: int | Sequence[int] = 1,
    like: File | None = None,
    effect: str = "realistic",
) -> Result:
    """Estimate each question's power, and the run's minutes, as `rtmsi plan` does.

    Parameters
    ----------
    paradigm : str, path or dict
        A shipped one's name, a file, or the tables that a file would hold.
    trials : int or list of int
        Of each condition. Default: half, all and twice those of the paradigm.
    people : int or list of int
        The sizes of the group.
    like : path
        A pilot's recording or table, which gives the noise and the RTs.
    effect : str
        The simulated participant's, for questions that do not say what they `expect`.

    Returns
    -------
    Result
        Under "plan", a row for each question, number of trials and number of people.
    """
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.power.planning import make_planning, plan_result, planned_setup
    from rtmsi.views.power import plan_report

    counts = [list(given) if isinstance(given, Iterable) else [given] for given in (trials, people)]
    if not counts[1] or not all(isinstance(count, Integral) and count >= 1 for own in counts for count in own):
        raise RtmsiError(f"trials and people are whole numbers from 1 up; found {trials!r} and {people!r}.")
    if not isinstance(paradigm, str | os.PathLike | Mapping):
        raise RtmsiError(f"Give a paradigm's name or path, or a dictionary; found {type(paradigm).__name__}.")
    design = load_paradigm(FILE_OR_TABLES.read(paradigm))
    # Further processes would run a script that lacks a guard of its main part once more.
    found = make_planning(design, planned_setup(effect), counts[0], counts[1], Path(like) if like else None, jobs=1)
    result = plan_result(found)
    return make_result(result, result["assumptions"], functools.partial(plan_report, design.name, result))
