"""Recording through a full disk: what cannot be written waits in memory, and is saved elsewhere at the end."""

import shutil
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from rtmsi.errors import RtmsiError
from rtmsi.streams.chunks import Chunk, Samples, Stream
from rtmsi.streams.xdf_writer import XdfWriter

_SYNC_EVERY_S = 0.5
_LOW_BYTES = 200 * 2**20
_MOST_HELD_BYTES = 2 * 2**30


class SafeWriter:
    def __init__(self, path: Path, streams: Sequence[Stream]) -> None:
        self._path, self._streams = path, streams
        self._writer = XdfWriter(path)
        self._held: deque[Chunk] = deque()
        self._held_bytes = 0
        self._sync_due = 0.0
        self.problem: tuple[str, str] | None = None  # a warning code and its message
        for stream in streams:
            self.write(stream)

    def write(self, chunk: Chunk) -> None:
        if self._held_bytes > _MOST_HELD_BYTES:
            self._fail("memory is full too, so new samples are being lost")
            return
        self._held.append(chunk)
        self._held_bytes += _size(chunk)
        if len(self._held) == 1:
            self._drain()

    def tend(self, now: float) -> None:
        if now >= self._sync_due and self._drain():
            self._sync_due = now + _SYNC_EVERY_S
            try:
                self._writer.sync()
                low = shutil.disk_usage(self._path.parent).free < _LOW_BYTES
            except OSError as error:
                self._fail(str(error.strerror))
            else:
                self.problem = ("disk_low", "Under 200 MB of disk is left. Free some space now.") if low else None

    def _drain(self) -> bool:
        try:
            while self._held:
                self._writer.write(self._held[0])
                self._held_bytes -= _size(self._held.popleft())
        except OSError as error:
            if self._held_bytes <= _MOST_HELD_BYTES:
                self._fail(f"{error.strerror}; new samples are kept in memory")
        return not self._held

    def _fail(self, why: str) -> None:
        self.problem = ("disk_full", f"{self._path.name} cannot be written ({why}). Free some disk space now.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._drain():
            self._rescue()
        with suppress(OSError):  # the file is whole without its footers
            self._writer.close()

    def _rescue(self) -> None:
        for folder in (tempfile.gettempdir(), Path.home()):
            with suppress(OSError, RtmsiError):
                path = Path(tempfile.mkdtemp(prefix="rtmsi-rescue-", dir=folder)) / self._path.name
                with XdfWriter(path) as writer:
                    for chunk in (*self._streams, *(item for item in self._held if not isinstance(item, Stream))):
                        writer.write(chunk)
                self.problem = ("disk_full", f"The disk was full. The rest of the recording is in {path}: keep it.")
                return
        self.problem = ("disk_full", "Every disk was full, and what came after that could not be saved.")


def _size(chunk: Chunk) -> int:
    return chunk.values.nbytes if isinstance(chunk, Samples) else 0
