"""EEG as a table with a row for each sample, as muse-lsl and other headsets' programs write it."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from rtmsi import limits
from rtmsi.arrays import Floats
from rtmsi.design.toml_files import read_text
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings.recording import FileEvent, Recording, RecordingFormat
from rtmsi.inputs.recordings.sampled import sampled_recording
from rtmsi.streams.chunks import Channel, Stream

_TIME = re.compile(r"(lsl[ _]?)?time[ _]?(stamps?)?[ _]?(?:\(?(m?s)\)?)?", re.IGNORECASE)
_SLOWEST_HZ = 20
_ROWS_TO_TELL = 2000


def measured_rate(stamps: Floats) -> float:
    """Neither bursts nor a gap moves it much. NaN if the stamps do not advance."""
    lag = max(len(stamps) // 20, 1)
    period = float(np.median(stamps[lag:] - stamps[:-lag])) / lag if len(stamps) > lag else 0.0
    if not 0 < period < np.inf:
        return np.nan
    whole = round(1 / period)
    return float(whole) if abs(whole * period - 1) < 0.002 else 1 / period


def _as_table(path: Path, rows: int | None = None) -> Any:
    import pandas as pd

    text = read_text(path)
    separator = max("\t;,", key=text.partition("\n")[0].count)
    try:
        return pd.read_csv(
            io.StringIO(text),
            sep=separator,
            decimal="," if separator == ";" and "," in text else ".",
            low_memory=False,
            skipinitialspace=True,
            nrows=rows,
        )
    except ValueError as error:
        raise RtmsiError(f"{path}: this table cannot be read ({str(error).strip()}). Check its columns.") from None


def _stamps(numbers: Any) -> tuple[str | None, Floats]:
    """The column of times, and its values in seconds."""
    for name in numbers:
        if _TIME.fullmatch(name.strip()):
            return name, numbers[name].to_numpy(float) / (1000 if re.search(r"ms\)?$", name) else 1)
    return None, np.zeros(0)


def has_samples(path: Path) -> bool:
    """Whether its rows come far faster than trials do."""
    if not path.name.lower().endswith(FORMAT.suffixes):
        return False
    try:
        _, stamps = _stamps(_as_table(path, _ROWS_TO_TELL).select_dtypes("number"))
    except RtmsiError:
        return False
    # A column of RTs may be called "time" too, but it falls as often as it rises.
    rises = np.diff(stamps) >= 0
    return len(rises) > _SLOWEST_HZ and bool(rises.mean() > 0.9) and measured_rate(stamps) >= _SLOWEST_HZ


def open_file(path: Path) -> Recording:
    import pandas as pd

    table = _as_table(path)
    numbers = table.dropna(axis=1, how="all").select_dtypes("number")
    clock, stamps = _stamps(numbers)
    sfreq = measured_rate(stamps)
    if not _SLOWEST_HZ <= sfreq <= limits.SFREQ or not np.isfinite(stamps).all() or numbers.shape[1] < 2:
        raise RtmsiError(
            f"{path}: a signal in a table needs a row for each sample, a column 'timestamps' in seconds, and a column "
            "of numbers for each channel. For a trial table, use rtmsi race."
        )
    stamps = stamps - stamps[0]
    numbers = numbers.drop(columns=clock)
    notes = []
    for name in table.columns.difference(numbers.columns):
        if re.match("marker|event|trigger|annotation", name, re.IGNORECASE):
            notes += [
                FileEvent(stamps[row], 0.0, str(cell))
                for row, cell in enumerate(table[name])
                if pd.notna(cell) and cell != "0"
            ]
        elif name != clock and pd.to_numeric(table[name], errors="coerce").notna().mean() > 0.5:
            line = int((pd.to_numeric(table[name], errors="coerce").isna() & table[name].notna()).argmax()) + 2
            raise RtmsiError(f"{path}, line {line}: column {name} holds something that is no number. Correct it.")
    values = numbers.to_numpy(np.float32)
    signal = Stream(1, path.stem, "EEG", sfreq, "float32", tuple(Channel(name.strip()) for name in numbers), path.stem)
    return sampled_recording(
        path, signal, len(stamps), lambda start, stop: (stamps[start:stop], values[start:stop]), notes
    )


FORMAT = RecordingFormat((".csv", ".tsv"), lambda path, _: open_file(path))
