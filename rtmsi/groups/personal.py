"""Takes a person's details and notes out of what is cached of them, and puts them back from their recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmsi.groups.member import Member
from rtmsi.inputs.noted import all_notes, session_at_start


def _with_json_value(member: Member, key: str, value: Any) -> Member:
    person = replace(member.person, json=member.person.json | {key: value})
    return replace(member, person=person)


def with_details(member: Member, details: Mapping[str, str | float], listed: tuple[str, ...] = ()) -> Member:
    """Return the member with these details. `listed` names those whose answers come from a list."""
    described = replace(member.described, details=details, listed=listed)
    member = replace(member, described=described)
    return _with_json_value(member, "details", dict(details))


def _with_notes(member: Member, texts: Sequence[str]) -> Member:
    """Give the notes these texts in turn, and no text once those run out. Their times stay."""
    remaining = iter(texts)
    actions = []
    for action in member.person.json["notes"]:
        if action["kind"] == "note":
            action = action | {"text": next(remaining, "")}
        actions.append(action)
    return _with_json_value(member, "notes", actions)


def without_personal(member: Member) -> Member:
    member = with_details(member, {})
    return _with_notes(member, [])


def with_personal_of(paths: Sequence[Path], member: Member) -> Member:
    """Return a member from the cache with the details and notes that their recordings hold."""
    session = session_at_start(paths[0])
    member = with_details(member, session.details if session else {})
    has_notes = any(action["kind"] == "note" for action in member.person.json["notes"])
    if not has_notes:  # finding the notes means going through the whole of each file
        return member
    return _with_notes(member, all_notes(paths))
