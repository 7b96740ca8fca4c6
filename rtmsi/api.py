"""The public functions. They import late, so that `import rtmsi` is instant."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from rtmsi.errors import RtmsiError, choices

if TYPE_CHECKING:
    import mne
    import pandas

    from rtmsi.design.options import Options

File = str | os.PathLike[str]


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _names(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _numbers(values: float | Sequence[float]) -> list[float]:
    try:
        return [
            float(value)
            for value in (values if isinstance(values, Iterable) and not isinstance(values, str) else [values])
        ]
    except (TypeError, ValueError):
        raise RtmsiError(f"frequencies are numbers, like [40]; found {values!r}.") from None


class AnalysisOptions(TypedDict, total=False):
    """The options of `rtmsi analyze`."""

    paradigm: File | None
    events: Mapping[str, str]
    frequencies: Sequence[float]
    harmonics: int | None
    intermodulation: int | None
    smallest_amplitude: float | None
    window: tuple[float, float] | None
    channels: str | Sequence[str]
    reference: str | Sequence[str] | None
    reject: bool
    stream: str | None
    markers: str | Sequence[str] | None
    responses: str | Sequence[str]
    onset_sensors: str | Sequence[str]
    unit: str | None
    mains: int | None
    band: tuple[float, float] | None
    contrast: tuple[str, str] | None
    pretests: File | Iterable[File]


def _options(given: AnalysisOptions) -> "Options":
    from rtmsi.analyses.sensors.selection import pretest_groups
    from rtmsi.design.options import Options

    for key in given.keys() - AnalysisOptions.__annotations__.keys():
        raise TypeError(f"There is no option '{key}'. {choices(key, AnalysisOptions.__annotations__)}")
    fields: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    for key in fields.keys() & {"channels", "responses", "reference", "markers", "onset_sensors"}:
        fields[key] = _names(fields[key])
    fields["events"] = {str(marker): name for marker, name in fields.get("events", {}).items()}
    fields["frequencies"] = _numbers(fields.get("frequencies", ()))
    groups = pretest_groups(_paths(fields.pop("pretests", ())))
    return Options(**fields, sensor_groups=groups)


def analyze(files: File | Iterable[File], **options: Unpack[AnalysisOptions]) -> dict[str, Any]:
    """The JSON result of these recordings, pooled as runs of one person."""
    from rtmsi.analyses import analyze_files, run_tests
    from rtmsi.views.json_result import result
    from rtmsi.views.monitor_state import MonitorState

    snapshot = analyze_files(_paths(files), _options(options))
    return result(MonitorState(snapshot, tests=run_tests(snapshot.totals)))


def read_raw(file: File, **options: Unpack[AnalysisOptions]) -> "mne.io.BaseRaw":
    """The unfiltered signal in SI units, with an annotation for each trial and a bad one for each gap."""
    from rtmsi.export import objects

    return objects.read_raw(Path(file), _options(options))


def read_epochs(files: File | Iterable[File], **options: Unpack[AnalysisOptions]) -> "mne.BaseEpochs":
    """The kept trials as the engine preprocessed them, with the trial table as metadata.

    A channel that sat a trial out is NaN there.
    """
    from rtmsi.export import objects

    return objects.read_epochs(_paths(files), _options(options))


def read_trials(files: File | Iterable[File], **options: Unpack[AnalysisOptions]) -> "pandas.DataFrame":
    """Every trial of these recordings, with its RT in seconds and the reason for any rejection."""
    from rtmsi.export.trial_frame import trial_frame
    from rtmsi.offline.recordings import process_recordings

    totals = process_recordings(_paths(files), _options(options)).totals
    return trial_frame(totals.trials, totals.plan)


def race(
    tables: File | Iterable[File],
    *,
    rt_window: tuple[float, float] | None = None,
    paradigm: File | None = None,
    events: Mapping[str, str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    rt_unit: str | None = None,
    decimal: str | None = None,
    misses: str | Sequence[str] = (),
    keep: str | Sequence[str] = (),
    trim: float = 0.0,
    reordered: bool = False,
    pool: str | Sequence[str] = (),
) -> dict[str, Any]:
    """The JSON result of these trial tables. `columns` names those for "rt", "condition" and "subject"."""
    from rtmsi.analyses import analyze_tables
    from rtmsi.analyses.race.people import check_people
    from rtmsi.inputs.tables.options import TableOptions
    from rtmsi.offline.tables import read_tables, table_warnings
    from rtmsi.views.json_result import table_result

    named = {role: _names(names) for role, names in (columns or {}).items()}
    renamed = {str(text): name for text, name in (events or {}).items()}
    options = TableOptions(
        named, rt_unit, decimal, renamed, _names(misses), _names(keep), trim, reordered, _names(pool)
    )
    read = read_tables(paths := _paths(tables), options)
    people = analyze_tables(read, options, rt_window, os.fspath(paradigm) if paradigm else None)
    return table_result(
        people, table_warnings(read, options) + check_people(people, paths), [item.rows for item in read]
    )
