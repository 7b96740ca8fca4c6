"""Any recording on disk, as its streams and a sequence of chunks."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from pathlib import Path

from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Chunk, Stream
from rtmsi.streams.xdf_reader import XdfReader


@dataclass(frozen=True)
class Recording:
    path: Path
    streams: list[Stream]
    counts: dict[int, int]  # of samples
    chunks: Callable[[Container[int] | None], Iterator[Chunk]]  # of these streams, or of all


def open_recording(path: Path) -> Recording:
    def chunks(only: Container[int] | None) -> Iterator[Chunk]:
        with XdfReader(path, only) as reader:
            yield from reader.read()

    with XdfReader(path, only=()) as scan:
        streams = [chunk for chunk in scan.read() if isinstance(chunk, Stream)]
    if not streams:
        raise RtmsiError(f"{path}: no stream in this file can be read. It ends, or is damaged, before the first.")
    return Recording(path, streams, {stream.id: scan.counts[stream.id] for stream in streams}, chunks)
