"""Users' names, changed only as far as a format needs, and never silently."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from rtmsi.design.sheets.rows import as_text
from rtmsi.engine.alerts import Alert
from rtmsi.export.continuous import Continuous
from rtmsi.inputs.recordings.recording import FileEvent

_MOST_LISTED = 10


def one_line(name: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", name).strip()


def in_brainvision(name: str) -> str:
    r"""There \1 stands for a comma."""
    return one_line(name).replace("\\1", "/1")


def for_table(name: str) -> str:
    """Neither a formula, nor a missing value, nor the start of a quoted cell."""
    name = str(as_text(in_brainvision(name).replace('"', "'")))
    return f"'{name}" if name.lower() == "n/a" else name


def in_ascii(name: str) -> str:
    """FIF holds no other letters in a channel's name."""
    letters = (letter for letter in unicodedata.normalize("NFKD", one_line(name)) if not unicodedata.combining(letter))
    return "".join(letter if letter.isascii() else f"u{ord(letter):04x}" for letter in letters)


def in_latin(name: str) -> str:
    """As MNE would store an annotation in FIF, without a word."""
    return one_line(name).encode("latin-1", "xmlcharrefreplace").decode("latin-1")


def _changes(names: Iterable[str], change: Callable[[str], str]) -> dict[str, str]:
    """Names that differed still do."""
    taken = dict.fromkeys(names)
    changed = {}
    for name in list(taken):
        new = change(name)
        if new != name:
            while not new or new in taken:
                new += "_"
            taken[new] = None
            changed[name] = new
    return changed


def condition_changes(conditions: Iterable[str], change: Callable[[str], str]) -> dict[str, str]:
    """MNE would take a condition like "bad word" for a stretch to leave out."""
    return _changes(
        conditions, lambda name: change(f"trial {name}" if FileEvent(0, 0, one_line(name)).is_bad_stretch else name)
    )


def renaming_alerts(what: str, changes: dict[str, str]) -> list[Alert]:
    listed = ", ".join(f"{old[:40]!r} to {new[:40]!r}" for old, new in list(changes.items())[:_MOST_LISTED])
    more = f", and {len(changes) - _MOST_LISTED} more" if len(changes) > _MOST_LISTED else ""
    return [Alert("renamed", f"For this format, {what} were renamed: {listed}{more}.")] if changes else []


def renamed(
    found: Continuous, for_channels: Callable[[str], str], for_events: Callable[[str], str]
) -> tuple[Continuous, list[Alert]]:
    channels = _changes(found.raw.ch_names, for_channels)
    found.raw.rename_channels(channels)
    conditions = condition_changes((event.name for event in found.events if event.trial), for_events)
    events = [
        event._replace(name=conditions.get(event.name, event.name) if event.trial else for_events(event.name))
        for event in found.events
    ]
    return Continuous(found.raw, events), renaming_alerts("channels", channels) + renaming_alerts(
        "conditions", conditions
    )
