"""Any recording on disk, as its streams and a sequence of chunks."""

import re
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.streams import mne_files
from rtmsi.streams.chunks import Chunk, Offset, Samples, Stream
from rtmsi.streams.protocol import LOG
from rtmsi.streams.select import is_signal
from rtmsi.streams.xdf_format import Tag
from rtmsi.streams.xdf_reader import XdfReader


@dataclass(frozen=True)
class Recording:
    path: Path
    streams: list[Stream]
    counts: dict[int, int]  # of samples
    chunks: Callable[[Container[int] | None], Iterator[Chunk]]  # of these streams, or of all


def subject_in_name(path: Path) -> str:
    """The label after `sub-` in a file's name, if there is one."""
    named = re.search(r"(?:^|_)sub-([^_.]+)", path.name)
    return named[1] if named else ""


def open_recording(path: Path) -> Recording:
    if path.name.lower().endswith(mne_files.SUFFIXES):
        return Recording(path, *mne_files.open_file(path))
    with XdfReader(path, only=()) as scan:
        streams = [chunk for chunk in scan.read() if isinstance(chunk, Stream)]
    if not streams:
        raise RtmsiError(f"{path}: no stream in this file can be read. It ends, or is damaged, before the first.")
    # Some converters store all markers or offsets behind the signal. The engine needs them before it.
    signals = [scan.extents.get((stream.id, Tag.SAMPLES), (0, 0)) for stream in streams if is_signal(stream)]
    end = max((last for _, last in signals), default=0)
    late = {key for key, (first, _) in scan.extents.items() if 0 < end < first and key[1] != Tag.STREAM_FOOTER}
    hoisted = set() if any(stream.type == LOG.type for stream in streams) else late

    def is_hoisted(chunk: Chunk) -> bool:
        tag = Tag.SAMPLES if isinstance(chunk, Samples) else Tag.CLOCK_OFFSET
        return isinstance(chunk, Samples | Offset) and (chunk.stream, tag) in hoisted

    def chunks(only: Container[int] | None) -> Iterator[Chunk]:
        if early := {number for number, _ in hoisted if only is None or number in only}:
            with XdfReader(path, early) as reader:
                yield from filter(is_hoisted, reader.read())
        with XdfReader(path, only) as reader:
            yield from (chunk for chunk in reader.read() if not is_hoisted(chunk))

    return Recording(path, streams, {stream.id: scan.counts[stream.id] for stream in streams}, chunks)
