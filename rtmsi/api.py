"""The commands `analyze` and `race` as functions. They import late, so that `import rtmsi` is instant."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

File = str | os.PathLike[str]


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def _names(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def analyze(
    files: File | Iterable[File],
    *,
    paradigm: File | None = None,
    events: Mapping[str, str] | None = None,
    frequencies: Sequence[float] = (),
    harmonics: int | None = None,
    window: tuple[float, float] | None = None,
    channels: str | Sequence[str] = (),
    reject: bool = True,
    stream: str | None = None,
    markers: str | None = None,
    responses: str | Sequence[str] = (),
    unit: str | None = None,
    mains: int | None = None,
) -> dict[str, Any]:
    """The JSON result of these recordings, pooled as runs of one person. Arguments are those of `rtmsi analyze`."""
    from rtmsi.engine.offline import analyze_files
    from rtmsi.engine.plan import Options
    from rtmsi.views.result import result

    options = Options(
        paradigm=os.fspath(paradigm) if paradigm else None,
        events={str(marker): name for marker, name in (events or {}).items()},
        frequencies=tuple(frequencies),
        harmonics=harmonics,
        window=window,
        channels=_names(channels),
        reject=reject,
        stream=stream,
        markers=markers,
        responses=_names(responses),
        unit=unit,
        mains=mains,
    )
    return result(analyze_files(_paths(files), options))


def race(
    tables: File | Iterable[File],
    *,
    rt_window: tuple[float, float] | None = None,
    paradigm: File | None = None,
    events: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    rt_unit: str | None = None,
    decimal: str | None = None,
    misses: str | Sequence[str] = (),
) -> dict[str, Any]:
    """The JSON result of these trial tables. `columns` names those for "rt", "condition" and "subject"."""
    from rtmsi.engine.people import read_people
    from rtmsi.streams.trial_tables import TableOptions
    from rtmsi.views.result import table_result

    options = TableOptions(columns or {}, rt_unit, decimal, events or {}, _names(misses))
    return table_result(*read_people(_paths(tables), options, rt_window, os.fspath(paradigm) if paradigm else None))
