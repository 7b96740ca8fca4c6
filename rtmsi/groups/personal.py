"""Takes a person's details and notes out of what is cached of them, and puts them back from their recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmsi.groups.people import Member
from rtmsi.inputs.noted import all_notes, session_at_start


def _with_keys(member: Member, **keys: Any) -> Member:
    return replace(member, person=replace(member.person, json=member.person.json | keys))


def with_details(member: Member, details: Mapping[str, str | float], listed: tuple[str, ...] = ()) -> Member:
    described = replace(member.described, details=details, listed=listed)
    return _with_keys(replace(member, described=described), details=dict(details))


def _with_notes(member: Member, texts: Sequence[str]) -> Member:
    """Give the notes these texts in turn, and no text once those run out. Their times stay."""
    remaining = iter(texts)
    actions = []
    for action in member.person.json["notes"]:
        if action["kind"] == "note":
            action = action | {"text": next(remaining, "")}
        actions.append(action)
    return _with_keys(member, notes=actions)


def without_personal(member: Member) -> Member:
    return _with_notes(with_details(member, {}), [])


def with_personal_of(paths: Sequence[Path], member: Member) -> Member:
    session = session_at_start(paths[0])
    member = with_details(member, session.details if session else {})
    has_notes = any(action["kind"] == "note" for action in member.person.json["notes"])
    # ReportedConclusion the notes means going through the whole of each file.
    return _with_notes(member, all_notes(paths)) if has_notes else member
