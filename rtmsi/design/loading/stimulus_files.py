"""Finds and checks the files that a paradigm's stimuli name, and reads them again for the run."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rtmsi.design.stimuli import stimulus_class
from rtmsi.design.stimuli.base import Stimulus
from rtmsi.design.stimuli.files import StimulusFile, read_content
from rtmsi.settings import list_from_one


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _on_disk(folder: Path, name: str) -> Path:
    """A Mac stores é as an e and an accent, and other systems take that for another name."""
    path = folder
    for part in Path(name).parts:
        if not (path / part).exists():
            part = next((entry.name for entry in path.glob("*") if _composed(entry.name) == _composed(part)), part)
        path /= part
    return path


def _names(given: Any, folder: Path) -> Iterator[str]:
    """A * stands for every file that fits, in the order of their names."""
    names = list_from_one(given)
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError('name a file, like file = "beep.wav", or a list of them')
    for name in (name.replace("\\", "/") for name in names):
        if re.search(r"[\t\n\r\f\b]", name):
            raise ValueError(
                f"{name!r} has a backslash in double quotes, which TOML takes for a code. Write / in its place"
            )
        parent, slash, pattern = name.rpartition("/")
        if "*" not in pattern:
            yield name
            continue
        paths = _on_disk(folder, f"{parent}{slash}").glob("*")
        found = [path.name for path in paths if path.is_file() and not path.name.startswith(".")]
        # Windows ignores case, and one paradigm must find the same files everywhere.
        fitting = [entry for entry in found if Path(_composed(entry).lower()).match(_composed(pattern).lower())]
        if not fitting:
            raise ValueError(f"no file fits {folder / name}. Names count from the paradigm's own folder")
        yield from (f"{parent}{slash}{entry}" for entry in sorted(fitting, key=_composed))


def _examine(kind: type[Stimulus], name: str, folder: Path, table: Mapping[str, Any]) -> StimulusFile:
    path = _on_disk(folder, name)
    try:
        content = read_content(path)
        facts = kind.examine(content, table)
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None
    return StimulusFile(name=name, sha256=hashlib.sha256(content).hexdigest(), path=str(path.absolute()), **facts)


def _files_of(
    kind: type[Stimulus], table: Mapping[str, Any], folder: Path, examined: dict[str, StimulusFile]
) -> Iterator[StimulusFile]:
    """The levels of a sweep share their files, so each is `examined` once."""
    for name in _names(table.get("file"), folder):
        use = repr((name, kind, table.get("side"), table.get("allow_clipping")))
        if use not in examined:
            examined[use] = _examine(kind, name, folder, table)
        yield examined[use]


def with_files(data: dict[str, Any], folder: Path, recorded: Mapping[str, tuple[StimulusFile, ...]]) -> dict[str, Any]:
    """The paradigm's tables, with what its files hold. Stimuli that a recording has `recorded` need no file."""
    if not isinstance(data.get("stimuli"), dict):
        return data
    stimuli = dict(data["stimuli"])
    examined: dict[str, StimulusFile] = {}
    for name, table in stimuli.items():
        kind = stimulus_class(table.get("type")) if isinstance(table, dict) else None
        if kind is None:  # validation will say so
            continue
        key = f"stimuli.{table.get('base') or name}"
        try:
            if not kind.reads_files(table):
                continue
            key += ".file"
            files = list(recorded.get(name) or _files_of(kind, table, folder, examined))
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        longest = max(file.duration for file in files)
        stimuli[name] = table | {"loaded": files} | ({"duration": longest} if longest else {})
    return data | {"stimuli": stimuli}
