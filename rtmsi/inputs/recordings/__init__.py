"""Recordings on disk, as the chunks that a live source would deliver: a module for each format, and their list."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings import brainvision, edf, eeglab, fif, kit, sample_table, xdf
from rtmsi.inputs.recordings.recording import Recording, RecordingFormat

FORMATS = [xdf.FORMAT, brainvision.FORMAT, edf.FORMAT, fif.FORMAT, eeglab.FORMAT, kit.FORMAT, sample_table.FORMAT]


def format_of(path: Path) -> RecordingFormat:
    """Any other name is taken for XDF, since a recording may be named as the user likes."""
    return next((known for known in FORMATS if path.name.lower().endswith(known.suffixes)), xdf.FORMAT)


def recordings_in(paths: Sequence[Path]) -> list[Path]:
    """A BIDS folder stands for its recordings. So does a subject's or a session's folder within one."""
    found = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        files = [
            file
            for kind in ("eeg", "meg", "ieeg")
            for file in path.rglob(f"sub-*_{kind}.*")
            if format_of(file).is_bids
            and not {"derivatives", "sourcedata"} & set(file.relative_to(path).parts)
            and not re.search("_split-(?!0*1_)", file.name)
        ]
        if not files:
            raise RtmsiError(f"{path} is a folder with no BIDS recording in it. Name the files themselves.")
        found += sorted(files)
    return found


def open_recording(path: Path, named: Collection[str] = ()) -> Recording:
    """`named` holds the user's names for streams."""
    path, *others = recordings_in([path])
    if others:
        raise RtmsiError(f"That folder holds {len(others) + 1} recordings. Name one, like {path}.")
    return format_of(path).open(path, named)


def files_of(path: Path) -> list[Path]:
    """All that this recording may be read from."""
    return sorted({path, *format_of(path).companions(path)}) if path.is_file() else [path]


def refuse_repeats(paths: Sequence[Path]) -> None:
    if not paths:
        raise RtmsiError("Name at least one file.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise RtmsiError("A file is named twice, which would count its trials twice. Name each once.")
