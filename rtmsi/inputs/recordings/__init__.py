"""Opens any recording on disk, and finds those in a folder."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from rtmsi.design.toml_files import read_text
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings import mne_formats, sample_table, xdf
from rtmsi.inputs.recordings.recording import Recording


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
            if file.name.lower().endswith(mne_formats.SUFFIXES)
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
    if path.name.lower().endswith(mne_formats.SUFFIXES):
        return mne_formats.open_file(path)
    if path.name.lower().endswith(sample_table.SUFFIXES):
        return sample_table.open_file(path)
    return xdf.open_file(path, named)


def files_of(path: Path) -> list[Path]:
    """All that this recording may be read from. Most formats keep samples, markers or channels in files beside it."""
    if not path.name.lower().endswith(mne_formats.SUFFIXES) or not path.is_file():
        return [path]
    stem = re.sub(r"([-_]?raw|_i?eeg|_meg|_split-\d+.*)$", "", path.name.partition(".")[0])
    alike = re.compile(rf"{re.escape(stem)}([-_.]|raw).*(?<!\.html)")
    beside = {file for file in path.parent.iterdir() if alike.fullmatch(file.name) and file.is_file()}
    if path.suffix.lower() == ".vhdr":
        named = re.findall(r"^(?:Data|Marker)File=(.+?)\s*$", read_text(path), re.MULTILINE)
        beside |= {file for name in named if (file := path.parent / name).is_file()}
    return sorted({path, *beside})
