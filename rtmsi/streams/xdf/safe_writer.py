"""Recording through a full disk and a removed folder. What cannot be written waits in memory."""

import shutil
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from rtmsi.errors import RtmsiError
from rtmsi.rescue import spare_places
from rtmsi.streams.chunks import Chunk, Samples, Stream
from rtmsi.streams.xdf.writer import XdfWriter

_SYNC_EVERY_S = 0.5
_LOW_BYTES = 200 * 2**20
_MOST_HELD_BYTES = 2 * 2**30

Problem = tuple[str, str]  # a warning code and its message


class SafeWriter:
    def __init__(self, path: Path, streams: Sequence[Stream]) -> None:
        self._writer = XdfWriter(path.absolute())
        self._streams: list[Stream] = []
        self._held: deque[Chunk] = deque()
        self._held_bytes = 0
        self._sync_due = 0.0
        self.problem: Problem | None = None
        self.moves: list[tuple[Path, Problem]] = []  # each new file that holds all of the recording, and why
        for stream in streams:
            self.write(stream)

    def write(self, chunk: Chunk) -> None:
        if isinstance(chunk, Stream):
            self._streams.append(chunk)
        elif self._held_bytes > _MOST_HELD_BYTES:
            self._fail("memory is full too, so new samples are being lost")
            return
        self._held.append(chunk)
        self._held_bytes += _size(chunk)
        if len(self._held) == 1:
            self._drain()

    def tend(self, now: float) -> None:
        if now < self._sync_due:
            return
        self._sync_due = now + _SYNC_EVERY_S
        if self._restore() and self._drain():
            try:
                self._writer.sync()
                low = shutil.disk_usage(self._writer.path.parent).free < _LOW_BYTES
            except FileNotFoundError:  # removed just now; the next turn restores it
                return
            except OSError as error:
                self._fail(str(error.strerror))
            else:
                self.problem = ("disk_low", "Under 200 MB of disk is left. Free some space now.") if low else None

    def _restore(self) -> bool:
        """A removed file lives on for as long as it is open, so all of it can be written again."""
        if self._writer.is_in_place():
            return True
        path = self._writer.path
        if not (self._move_to(path) or any(map(self._move_to, spare_places(path.name)))):
            self._fail("it was removed, and no disk has room for it again")
            return False
        message = f"{path.name} was removed or moved while it was being recorded. All of it is in {self._writer.path}."
        self.moves.append((self._writer.path, ("file_restored", message)))
        return True

    def _move_to(self, path: Path) -> bool:
        try:
            self._writer.move_to(path)
        except OSError:
            return False
        return True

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
        self.problem = ("disk_full", f"{self._writer.path.name} cannot be written ({why}). Free some disk space now.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Afterwards there is a `problem` only if the recording is not whole in its own place."""
        self.problem = None
        if self._restore() and self._drain():
            self.problem = None
        else:
            self._rescue()
        with suppress(OSError):  # the file is whole without its footers
            self._writer.close()

    def _rescue(self) -> None:
        current = self._writer.path
        for path in spare_places(current.name):
            if not self._move_to(path):
                continue
            self.moves.append((path, ("disk_full", f"The disk was full, so {current} is cut short.")))
            if self._drain():
                self.problem = ("disk_full", f"The disk was full. The whole recording is in {path}: keep it.")
                return
        for path in spare_places(current.name):
            with suppress(OSError, RtmsiError):
                with XdfWriter(path) as writer:
                    for chunk in (*self._streams, *(item for item in self._held if not isinstance(item, Stream))):
                        writer.write(chunk)
                rest = f"The recording begins in {self._writer.path}, and the rest is in {path}: keep both."
                self.problem = ("disk_full", f"The disk was full. {rest}")
                return
        self.problem = ("disk_full", "Every disk was full, and what came after that could not be saved.")


def _size(chunk: Chunk) -> int:
    return chunk.values.nbytes if isinstance(chunk, Samples) else 0
