"""The `provenance` of a result."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtmsi.inputs.in_memory import InMemory
from rtmsi.inputs.subjects import told_apart
from rtmsi.provenance.checksums import Checksum, Checksums
from rtmsi.provenance.command_line import command_line, file_word, flag_words
from rtmsi.provenance.names import public_names, without_folders
from rtmsi.provenance.recipe import NamedFile, Recipe
from rtmsi.provenance.software import code_version, library_versions, rtmsi_version


@dataclass(frozen=True, kw_only=True)
class HashedInput:
    name: str
    role: str
    sha256: str | None
    reason: str | None  # why it has no checksum
    in_memory: bool


@dataclass(frozen=True, kw_only=True)
class ProvenanceRecord:
    """It holds no time and nothing of the computer, so the same analysis always gives the same record."""

    version: str
    code: str  # a checksum of rtmsi's source
    libraries: dict[str, str]
    command: str | None
    reason: str | None  # why no command repeats the result
    options: dict[str, Any]  # by their keywords in Python, with the defaults
    inputs: list[HashedInput]


def _public_value(value: Any, names: Mapping[Path, str]) -> Any:
    """Return an option's value with a name for each file, and in a form that JSON can hold."""
    if isinstance(value, NamedFile):
        name = file_word(names[value.path])
        return f"{_public_value(value.paradigm, names)}={name}" if value.paradigm else name
    if isinstance(value, tuple):
        return tuple(_public_value(entry, names) for entry in value)
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value


def _public_options(recipe: Recipe, names: Mapping[Path, str]) -> dict[str, Any]:
    options = {}
    for keyword, option in recipe.options.items():
        if keyword in ("paradigm", "questions") and isinstance(option.value, Mapping):
            options[keyword] = without_folders(option.value)
        else:
            options[keyword] = _public_value(option.value, names)
    return options


def _command(recipe: Recipe, names: Mapping[Path, str]) -> str:
    words = [recipe.command]
    words += [_public_value(argument, names) for argument in recipe.arguments]
    for option in recipe.options.values():
        if not option.is_default:
            words += flag_words(option.flag, option.kind, _public_value(option.value, names))
    return command_line(words)


def _subject_folders(recipe: Recipe, subjects: Collection[str]) -> dict[Path, str]:
    """Return the subject that a folder stands for, where files of the same name are told apart by their folders."""
    bases = {file.path: file.base for file in recipe.files if file.role == "data"}
    folders = {}
    for path, folder in told_apart(list(bases)).items():
        if folder in subjects and not Path(folder).is_absolute():
            folders[bases[path]] = folder
    return folders


def make_record(
    recipe: Recipe, checksum_of: Callable[[Path], Checksum], subjects: Collection[str] = (), reason: str | None = None
) -> ProvenanceRecord:
    """Return the record of a recipe. With a `reason`, or with an object in memory, it gives no command."""
    names = public_names(recipe.files, _subject_folders(recipe, subjects))
    roles = {file.path: file.role for file in recipe.files}
    inputs = []
    for path in recipe.paths:
        checksum = checksum_of(path)
        hashed = HashedInput(
            name=names[path],
            role=roles[path],
            sha256=checksum.sha256,
            reason=checksum.reason,
            in_memory=isinstance(path, InMemory),
        )
        inputs.append(hashed)
    if not reason and any(hashed.in_memory for hashed in inputs):
        reason = "Python was given objects in place of files"
    return ProvenanceRecord(
        version=rtmsi_version(),
        code=code_version(),
        libraries=library_versions(),
        command=None if reason else _command(recipe, names),
        reason=reason,
        options=_public_options(recipe, names),
        inputs=inputs,
    )


class PendingRecord:
    """Hashes a recipe's files from now on, while the caller analyses them."""

    def __init__(self, recipe: Recipe, checksums: Checksums | None = None) -> None:
        self._recipe = recipe
        self._checksums = checksums or Checksums()
        self._checksums.start(recipe.paths)

    def finish(self, subjects: Collection[str] = ()) -> ProvenanceRecord:
        """Wait for the checksums, and return the record of a result on these subjects."""
        return make_record(self._recipe, self._checksums.result, subjects)
