"""What the formats that MNE reads have in common. Each has a module that says how it differs."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi.arrays import Floats
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings import sidecars
from rtmsi.inputs.recordings.recording import FileEvent, Recording, RecordingFormat
from rtmsi.inputs.recordings.sampled import sampled_recording
from rtmsi.streams.chunks import Channel, ReadProblem, Stream

_SI_UNITS = {
    "mag": "T",
    "ref_meg": "T",
    "grad": "T/m",
    "stim": "",
    "misc": "",
    "resp": "",
    "gsr": "",
    "temperature": "",
}
_EPOCHED = ("number of trials is", "no raw data in")


@dataclass(frozen=True)
class Peculiarities:
    # From the unit that MNE found in the header, to the unit of the file's own numbers and MNE's factor on them.
    stored_unit: Callable[[str], tuple[str, float]] = lambda declared: ("V", 1.0)
    record_onsets: Callable[[Path], Floats | None] = lambda path: None  # of a file with pauses
    maker: str = ""  # if only one maker's amplifiers write it


def _read(path: Path) -> tuple[Any, list[ReadProblem]]:
    import mne

    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            raw = mne.io.read_raw(path)
    except Exception as error:  # each of MNE's readers fails in ways of its own
        if any(sign in str(error).lower() for sign in _EPOCHED):
            raise RtmsiError(
                f"{path}: epoched or averaged files are not read. Give the continuous recording."
            ) from None
        raise RtmsiError(
            f"{path}: cannot be read ({error}). Check the path, and that its companion files are there."
        ) from None
    is_cut = any(
        sign in str(item.message) for item in caught for sign in ("does not match the file size", "Invalid tag")
    )
    message = f"{path.name} is shorter than its header says. All that it holds was read."
    return raw, [ReadProblem("truncated_file", message)] if is_cut else []


def _notes(raw: Any, path: Path, has_pauses: bool) -> list[FileEvent]:
    import mne

    # MNE drops the annotations that lie beyond the length of the samples, as the last do in a file with pauses.
    with mne.use_log_level("error"):
        found = mne.read_annotations(path) if has_pauses else raw.annotations
    rows = zip(
        (found.onset - raw.first_time).tolist(), found.duration.tolist(), map(str, found.description), strict=True
    )
    # The duration of an EEGLAB boundary is of what was cut out.
    return [FileEvent(onset, 0.0 if text == "boundary" else length, text) for onset, length, text in rows]


def open_with_mne(path: Path, peculiarities: Peculiarities) -> Recording:
    """Annotations become markers, and the file's bad channels and bad stretches count as such."""
    raw, problems = _read(path)
    sfreq = float(raw.info["sfreq"])
    (types, bad_channels) = sidecars.bids_channels(path)
    channels = []
    factors = []
    for info, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        name = info["ch_name"]
        (x, y, z) = (1000 * info["loc"][:3]).tolist()
        declared = (getattr(raw, "_orig_units", None) or {}).get(name, "")
        unit, factor = (_SI_UNITS[kind], 1.0) if kind in _SI_UNITS else peculiarities.stored_unit(declared)
        position = (x, y, z) if 0 < abs(x) + abs(y) + abs(z) < np.inf else None
        # Most formats know no types, and MNE then says EEG or miscellaneous.
        channels.append(Channel(name, types.get(name, kind) if kind in ("eeg", "misc") else kind, unit, position))
        factors.append(factor)
    kind = "MEG" if {"mag", "grad"} & {channel.type for channel in channels} else "EEG"
    signal = Stream(
        1,
        path.stem,
        kind,
        sfreq,
        "float32",
        tuple(channels),
        path.stem,
        manufacturer=peculiarities.maker,
        highpass=float(raw.info["highpass"]),
        lowpass=float(raw.info["lowpass"]),
        mains=raw.info["line_freq"],
    )
    records = peculiarities.record_onsets(path)

    def read(start: int, stop: int) -> tuple[Floats, NDArray[Any]]:
        numbers = np.arange(start, stop)
        values = raw.get_data(start=start, stop=stop, verbose="error").T / factors
        stamps = numbers / sfreq
        if records is not None:
            record, within = np.divmod(numbers, raw.n_times // len(records))
            stamps = records[record] + within / sfreq
        return stamps, np.ascontiguousarray(values, dtype=np.float32)

    notes = sidecars.with_events_beside(path, raw, _notes(raw, path, records is not None))
    bad_channels = list(dict.fromkeys([*raw.info["bads"], *bad_channels]))
    return replace(
        sampled_recording(path, signal, raw.n_times, read, notes, bad_channels, problems), date=raw.info["meas_date"]
    )


def files_beside(path: Path) -> set[Path]:
    """Those that are named after it, and may hold its samples, markers or channels."""
    stem = re.sub(r"([-_]?raw|_i?eeg|_meg|_split-\d+.*)$", "", path.name.partition(".")[0])
    alike = re.compile(rf"{re.escape(stem)}([-_.]|raw).*(?<!\.html)")
    return {file for file in path.parent.iterdir() if alike.fullmatch(file.name) and file.is_file()}


def mne_format(*suffixes: str, peculiarities: Peculiarities) -> RecordingFormat:
    return RecordingFormat(suffixes, lambda path, _: open_with_mne(path, peculiarities), files_beside, is_bids=True)
