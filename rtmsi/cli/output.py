"""Standard output and standard error, made safe for a run."""

import errno
import io
import re
import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Terminal(io.FileIO):
    """Writing to a terminal that has been closed fails. A run must end in order all the same."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            return memoryview(data).nbytes


def _made_safe(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="replace")  # a legacy code page has no µ or α
    if sys.platform == "win32" or not stream.isatty():
        return stream
    terminal = io.BufferedWriter(_Terminal(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(terminal, stream.encoding, errors="replace", line_buffering=True)


def make_output_safe() -> None:
    sys.stdout, sys.stderr = _made_safe(sys.stdout), _made_safe(sys.stderr)


def tell(message: str) -> None:
    """Messages quote files and arguments, which get no say over the terminal."""
    print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", message), file=sys.stderr)
