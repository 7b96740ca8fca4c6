"""Which files decide a result. Nothing here raises for a faulty one, since the analysis reports that better."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rtmsi.design.toml_files import locate, read_toml
from rtmsi.errors import RtmsiError
from rtmsi.inputs.in_memory import InMemory
from rtmsi.inputs.recordings import files_read

_NAMING_FOLDERS = 3  # BIDS has sub-01/ses-2/eeg/ above a file
_FILE_NAME = re.compile(r"[^\n\0]{1,200}\.[A-Za-z]\w{0,4}")
_PLACEHOLDER = re.compile(r"\{[^{}]*\}")  # like {subject}


class UsedFile(NamedTuple):
    """A file, or an object in memory, that a result was made from."""

    path: Path
    role: str
    base: Path  # the folder that its public name counts from, so that no folder above is ever shown


def base_of(path: Path, roots: Sequence[Path] = ()) -> Path:
    """Return the folder that a file's name counts from.

    That is the one among `roots` that holds it. Otherwise the name keeps only folders that name a subject or a session.
    """
    folders = path.absolute().parents
    for root in roots:
        if root.absolute() in folders:
            return root.absolute()
    base = path.absolute().parent
    for folder in folders[:_NAMING_FOLDERS]:
        if folder.name.startswith(("sub-", "ses-")):
            base = folder.parent
    return base


def single_file(path: Path, role: str, roots: Sequence[Path] = ()) -> UsedFile:
    return UsedFile(path.absolute(), role, base_of(path, roots))


def data_files_of(path: Path, role: str, roots: Sequence[Path] = ()) -> list[UsedFile]:
    """Return a recording or a table, and then each further file that it is read from."""
    main_file = single_file(path, role, roots)
    files = [main_file]
    with suppress(RtmsiError, OSError):
        for file in files_read(main_file.path):
            if file != main_file.path:
                files.append(UsedFile(file, "companion", main_file.base))
    return files


def _texts_in(value: Any) -> Iterator[str]:
    """Yield every text within nested tables and lists."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts_in(list(value.values()))
    elif isinstance(value, list):
        for entry in value:
            yield from _texts_in(entry)


def files_named_in(tables: Mapping[str, Any], folder: Path) -> list[Path]:
    """Return the files that a paradigm or its questions name: stimuli, lists of trials, maps and analyses."""
    files = set()
    for text in _texts_in(tables):
        if not _FILE_NAME.fullmatch(text):
            continue
        name = _PLACEHOLDER.sub("*", text.replace("\\", "/"))
        pattern = "*".join(glob.escape(part) for part in name.split("*"))
        for match in glob.glob(pattern, root_dir=folder):  # noqa: PTH207
            files.add(folder / match)
    return sorted(file for file in files if file.is_file())


def paradigm_path(name: str | Path) -> Path:
    try:
        return locate("paradigm", name)
    except RtmsiError:
        return Path(name)


def table_files_of(source: Path | Mapping[str, Any], role: str, roots: Sequence[Path] = ()) -> list[UsedFile]:
    """Return a TOML file, or the dictionary that stands for one, and then each file that it names."""
    tables: Mapping[str, Any] = {}
    if isinstance(source, Mapping):
        main_file = single_file(InMemory.of(source, role), role)
        tables = source
        folder = Path.cwd()
    else:
        main_file = single_file(source, role, roots)
        folder = main_file.path.parent
        with suppress(RtmsiError):
            tables = read_toml(source) if source.is_file() else {}
    files = [main_file]
    for file in files_named_in(tables, folder):
        # The current folder may be anywhere, so a dictionary's files keep none of their folders.
        own_roots = [] if isinstance(source, Mapping) else [main_file.base]
        files.append(single_file(file, f"{role}_file", own_roots))
    return files
