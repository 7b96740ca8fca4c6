"""The public functions. They import late, so that `import rtmsi` is instant."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rtmsi.errors import RtmsiError
from rtmsi.option_kinds import OptionSet
from rtmsi.options import Options, TableOptions

if TYPE_CHECKING:
    import mne
    import pandas

File = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _takes(options: type[OptionSet]) -> Callable[[Function], Function]:
    """Writes these options into a function's signature and docstring, where `help` and notebooks show them."""

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, others = signature.parameters.values()
        lines = []
        for name, (flag, _, help, kind) in options.declared().items():
            named.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=kind.default))
            lines += [name, f"    {'With False: ' if kind.default is True else ''}{help} As `{flag}`."]
        function.__signature__ = signature.replace(parameters=[*named, others])  # type: ignore[attr-defined]
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", "\n".join(lines))
        return function

    return describe


@_takes(Options)
def analyze(files: File | Iterable[File], **options: Any) -> dict[str, Any]:
    """Analyse one person's recordings, as `rtmsi analyze` does.

    Parameters
    ----------
    files : path or list of paths
        Several are runs of one person, and are pooled.
    **options

    Returns
    -------
    dict
        The JSON result, with times in seconds and amplitudes in µV or fT. docs/results.md lists its keys.
    """
    from rtmsi.analyses import analyze_files, run_tests
    from rtmsi.views.json_result import result
    from rtmsi.views.monitor_state import MonitorState

    snapshot = analyze_files(_paths(files), Options.read(options))
    return result(MonitorState(snapshot, tests=run_tests(snapshot.totals)))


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
        Channels × samples, unfiltered and in SI units, with an annotation for each trial and a bad one for each gap.
    """
    from rtmsi.export import objects

    return objects.read_raw(Path(file), Options.read(options))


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
        Trials × channels × times, in SI units, with the trial table as metadata. A channel that sat a trial out is NaN
        there.
    """
    from rtmsi.export import objects

    return objects.read_epochs(_paths(files), Options.read(options))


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

    totals = process_recordings(_paths(files), Options.read(options)).totals
    return trial_frame(totals.trials, totals.plan)


@_takes(TableOptions)
def race(
    tables: File | Iterable[File], *, columns: Mapping[str, str | Sequence[str]] | None = None, **options: Any
) -> dict[str, Any]:
    """Test the race model on tables of reaction times, for each subject, as `rtmsi race` does.

    Parameters
    ----------
    tables : path or list of paths
        Each has a row for each trial, with its condition and RT.
    columns : dict
        Names the columns for "rt", "condition" and "subject" at once.
    **options

    Returns
    -------
    dict
        The JSON result. docs/results.md lists its keys.
    """
    from rtmsi.analyses import analyze_tables
    from rtmsi.analyses.race.people import check_people
    from rtmsi.offline.tables import read_tables, table_warnings
    from rtmsi.views.json_result import table_result

    for role, names in (columns or {}).items():
        if f"{role}_column" not in TableOptions.declared():
            raise RtmsiError(f"A column can be named for rt, condition or subject; found '{role}'.")
        if options.setdefault(f"{role}_column", names) != names:
            raise RtmsiError(f"columns and {role}_column name different columns. Give one of them.")
    chosen = TableOptions.read(options)
    paths = _paths(tables)
    read = read_tables(paths, chosen)
    people = analyze_tables(read, chosen)
    warnings = table_warnings(read, chosen) + check_people(people, paths)
    return table_result(people, warnings, [table.rows for table in read])


def plan(
    paradigm: File,
    *,
    trials: int | Sequence[int] = (),
    people: int | Sequence[int] = 1,
    like: File | None = None,
    effect: str = "realistic",
) -> dict[str, Any]:
    """Estimate each question's power, and the run's minutes, as `rtmsi plan` does.

    Parameters
    ----------
    paradigm : str or path
        A shipped one's name, or a file.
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
    dict
        Under "plan", a row for each question, number of trials and number of people.
    """
    from rtmsi.design.loading.paradigm_file import load_paradigm
    from rtmsi.groups.planning import make_planning, plan_result, planned_setup

    counts = [list(given) if isinstance(given, Iterable) else [given] for given in (trials, people)]
    if not counts[1] or not all(isinstance(count, Integral) and count >= 1 for own in counts for count in own):
        raise RtmsiError(f"trials and people are whole numbers from 1 up; found {trials!r} and {people!r}.")
    design = load_paradigm(os.fspath(paradigm))
    # Further processes would run a script that lacks a guard of its main part once more.
    found = make_planning(design, planned_setup(effect), counts[0], counts[1], Path(like) if like else None, jobs=1)
    return plan_result(found)
