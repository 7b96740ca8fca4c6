"""The one exception that a user's mistake raises, and help in wording it."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class RtmsiError(Exception):
    """Bad input or a missing part. The message names the cause and the next step."""


class BadArgument(RtmsiError, ValueError):
    """Of a statistic, whose callers may catch either."""


class NeedsAnswer(RtmsiError):
    """The data can be read in several ways, and the user must say which. A group never goes on without them."""


class PluginError(RtmsiError):
    """A user's own analysis has failed, which is no fault of the recording."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts this file's name before the message of any error within."""
    try:
        yield
    except RtmsiError as error:
        if str(error).startswith(str(path)):
            raise
        raise type(error)(f"{path}: {error}") from None


def choices(wanted: str, known: Iterable[str], most: int = 20) -> str:
    """Suggest the nearest known name, or else list them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(wanted.casefold(), folded, n=1, cutoff=0.7)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:most])}{' …' if len(names) > most else '.'}"


def find_channel(name: str, labels: Sequence[str], where: str) -> int:
    for candidates, wanted in ((labels, name), ([label.casefold() for label in labels], name.casefold())):
        if wanted in candidates:
            return candidates.index(wanted)
    raise RtmsiError(f"{where}: there is no channel '{name}'. {choices(name, labels)}")
