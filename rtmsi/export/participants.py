"""What BIDS is told of the people: their details, their sessions, and the notes on them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from rtmsi.export import names

_MISSING = "n/a"
_SEPARATOR = " | "
_DESCRIPTIONS = {
    "notes": f"What the experimenter noted, with '{_SEPARATOR}' between the notes.",
    "excluded": "Why the study leaves this person out; n/a if it does not.",
}
# BIDS fixes the answers under these names. Others go into a column of their own.
_SIDES = {"left", "l", "right", "r", "ambidextrous", "a"}
_FIXED = {"sex": {"male", "m", "female", "f", "other", "o"}, "handedness": _SIDES}


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, encoding="utf-8-sig", index_col=0)


def _write(table: pd.DataFrame, path: Path) -> None:
    table.sort_index().to_csv(path, sep="\t", na_rep=_MISSING, lineterminator="\n")


def _described(table: Path) -> dict[str, object]:
    path = table.with_suffix(".json")
    return dict(json.loads(path.read_text(encoding="utf-8-sig"))) if path.exists() else {}


def _describe(table: Path, described: Mapping[str, object]) -> None:
    table.with_suffix(".json").write_text(json.dumps(described, indent=2, ensure_ascii=False), encoding="utf-8")


def _cell(value: str | float | None) -> str:
    if value is None:
        return _MISSING
    return names.for_table(value) if isinstance(value, str) else f"{value:.12g}"


def _column(name: str, value: str | float | None) -> str:
    if name == "age" and isinstance(value, str):
        return "age_as_given"
    return f"{name}_as_given" if name in _FIXED and str(value).lower() not in _FIXED[name] else name


def _set(path: Path, key: str, row: str, values: Mapping[str, str | float | None]) -> None:
    table = _read(path) if path.exists() else pd.DataFrame(index=pd.Index([], name=key), dtype=str)
    table = table.reindex(table.index.union(pd.Index([row], name=key)))
    described = _described(path)
    for name, value in values.items():
        column = _column(name, value)
        table.loc[row, column] = _cell(value)
        described[column] = {"Description": _DESCRIPTIONS.get(name, f"The {name}, as it was noted at the session.")}
    _write(table, path)
    if values:
        _describe(path, described)


def _sessions_path(root: Path, subject: str) -> Path:
    return root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv"


def _known(path: Path, row: str) -> dict[str, str]:
    rows = _read(path).to_dict("index") if path.exists() else {}
    return {name: value for name, value in rows.get(row, {}).items() if value != _MISSING}


def write_participant(root: Path, subject: str, values: Mapping[str, str | float | None]) -> None:
    _set(root / "participants.tsv", "participant_id", f"sub-{subject}", values)


def write_details(root: Path, subject: str, session: str | None, details: Mapping[str, str | float]) -> None:
    """A later session's go into the subject's table of sessions, and leave the first one's in participants.tsv."""
    if session:
        _set(_sessions_path(root, subject), "session_id", f"ses-{session}", details)
    is_first = not session or _read(_sessions_path(root, subject)).index[0] == f"ses-{session}"
    known = _known(root / "participants.tsv", f"sub-{subject}")
    write_participant(root, subject, {name: details[name] for name in details if is_first or name not in known})


def write_notes(root: Path, subject: str, session: str | None, notes: Sequence[str]) -> None:
    """They are added to those that are there."""
    path, key, row = root / "participants.tsv", "participant_id", f"sub-{subject}"
    if session:
        path, key, row = _sessions_path(root, subject), "session_id", f"ses-{session}"
    text = _known(path, row).get("notes", "")
    for note in map(_cell, notes):
        if f"{_SEPARATOR}{note}{_SEPARATOR}" not in f"{_SEPARATOR}{text}{_SEPARATOR}":
            text = f"{text}{_SEPARATOR}{note}" if text else note
    if text:
        _set(path, key, row, {"notes": text})


@contextmanager
def keeping_participants(root: Path) -> Iterator[None]:
    """MNE-BIDS would write n/a over a person's details with each further run."""
    files = [root / "participants.tsv", root / "participants.json"]
    kept = {path: path.read_bytes() for path in files if path.exists()}
    try:
        yield
    finally:
        for path, content in kept.items():
            path.write_bytes(content)
