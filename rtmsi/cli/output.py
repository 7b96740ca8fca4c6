"""Standard output and standard error, made safe for a run."""

import errno
import io
import re
import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # all but the newline


class _Terminal(io.FileIO):
    """Drops what is written once the terminal has been closed, since a run must end in order all the same."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            return memoryview(data).nbytes


def _made_safe(stream: TextIO) -> TextIO:
    """Return the stream such that neither a character that it lacks nor a closed terminal raises an error."""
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
    """Print to standard error without control characters, which a quoted file or argument could hold."""
    print(_CONTROL_CHARACTERS.sub("?", message), file=sys.stderr)
