"""The names under which inputs are published. They hold no folder of the computer, and so no user's name."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from rtmsi.provenance.files import UsedFile


def _name_within_base(file: UsedFile) -> str:
    path = Path(os.path.normpath(file.path))
    base = Path(os.path.normpath(file.base))
    if path.is_relative_to(base):
        return path.relative_to(base).as_posix()
    return path.name


def public_names(files: Sequence[UsedFile], subject_folders: Mapping[Path, str]) -> dict[Path, str]:
    """Return each file's name. Where two would have the same, all that count from their folders get a folder's.

    That is a made-up one, unless `subject_folders` has one that the result shows as a subject anyway.
    """
    names = {file.path: _name_within_base(file) for file in files}
    counts = Counter(names.values())
    prefixes: dict[Path, str] = {}
    for file in files:
        if counts[names[file.path]] > 1 and file.base not in prefixes:
            prefixes[file.base] = subject_folders.get(file.base, f"folder-{len(prefixes) + 1}")
    for file in files:
        if file.base in prefixes:
            names[file.path] = f"{prefixes[file.base]}/{names[file.path]}"
    return names


def without_folders(value: Any) -> Any:
    """Return a user's tables with each path in them cut down to its file's name."""
    if isinstance(value, Mapping):
        return {key: without_folders(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [without_folders(entry) for entry in value]
    if not isinstance(value, str):
        return value
    path = PureWindowsPath(value)  # it takes both kinds of slash
    has_suffix = path.suffix[1:2].isalpha()
    return path.name if has_suffix or path.root else value
