"""What `rtmsi group` remembers of each person, so that adding one does not mean analysing all again.

An entry is a pickle, so the folder is the user's own, and never one beside shared data. Losing it costs only time.
No entry may hold a person's details or notes.
"""

import functools
import hashlib
import pickle
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import rtmsi
from rtmsi.design.loading.questions import with_maps
from rtmsi.design.toml_files import locate, read_toml
from rtmsi.errors import RtmsiError
from rtmsi.inputs.recordings import files_of
from rtmsi.options import Options
from rtmsi.private import USER_ALONE, write_private
from rtmsi.user_folder import user_folder

_UNUSED_S = 90 * 24 * 3600  # after which an entry is removed
_LIBRARIES = ("rtmsi", "numpy", "scipy", "mne")
_FORMAT = b"format 2\n"

FileState = tuple[int, int] | None  # its size and when it was written, if it exists


@functools.cache
def code_version() -> str:
    """It changes with any line of rtmsi, also between two releases."""
    digest = hashlib.sha256()
    package = Path(rtmsi.__file__).parent
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if not name.startswith("shipped/"):
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@functools.cache
def _versions() -> list[str]:
    return [code_version(), *map(metadata.version, _LIBRARIES)]


def state_of_files(paths: Sequence[Path]) -> list[object]:
    """Copying keeps the time at which a file was written, but not the time at which it was last changed."""
    found: list[object] = []
    for file in (file for path in paths for file in files_of(path)):
        with suppress(OSError):
            facts = file.stat()
            found.append((str(file), facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns))
    return found


def files_of_options(options: Options) -> dict[str, Path]:
    """By the option that names each."""
    found = {}
    if isinstance(options.paradigm, str | Path):
        found["paradigm"] = locate("paradigm", options.paradigm)
    if isinstance(options.questions, str | Path):
        found["questions"] = Path(options.questions)
    return found


def state_of_options(options: Options) -> object:
    """Return the options with their files' tables, and with the maps that their questions take from further files."""
    tables = {name: (read_toml(file), file.parent) for name, file in files_of_options(options).items()}
    if isinstance(options.paradigm, Mapping):
        tables["paradigm"] = (dict(options.paradigm), Path())
    if isinstance(options.questions, Mapping):
        tables["questions"] = ({"questions": dict(options.questions)}, Path())
    try:
        # A person's presets hold what their pretests selected, and nobody else's pretest concerns them.
        values = {name: value for name, value in vars(options).items() if name != "pretests"}
        return repr(values), [with_maps(*source) for source in tables.values()]
    except ValueError as error:
        raise RtmsiError(f"{error}.") from None


def _state_of_module(file: str) -> FileState:
    try:
        facts = Path(file).stat()
    except OSError:
        return None
    return facts.st_size, facts.st_mtime_ns


# A process goes on with a module as it loaded it, even once the file has changed.
_state_as_loaded = functools.cache(_state_of_module)


def loaded_modules() -> dict[str, FileState]:
    """Return the state of each module's file, since a user's own analysis may have imported any of them."""
    files = []
    for module in list(sys.modules.values()):
        # One without a spec was not imported. The user's analysis itself is such, and is compared by its content.
        spec = getattr(module, "__dict__", {}).get("__spec__")
        if spec and spec.has_location:
            files.append(spec.origin)
    return {file: _state_as_loaded(file) for file in files}


def _is_worth_keeping(entry: Path) -> bool:
    """An entry of another format can never be used, and those of the first release held people's details."""
    with entry.open("rb") as file:
        is_of_this_format = file.read(len(_FORMAT)) == _FORMAT
    return is_of_this_format and time.time() - entry.stat().st_mtime < _UNUSED_S


class Cache:
    """Each entry has a `name` for what it is of, and holds only while `state` is as it was."""

    def __init__(self, is_on: bool) -> None:
        self._is_on = is_on
        self.folder = user_folder()
        self.problem: str | None = None  # why something could not be stored
        if is_on:
            for entry in self.folder.glob("*.rtmsi-cache"):
                with suppress(OSError):
                    if not _is_worth_keeping(entry):
                        entry.unlink()

    def _path(self, name: object) -> Path:
        return self.folder / f"{_digest(name)[:32].decode()}.rtmsi-cache"

    def get(self, name: object, state: object) -> Any | None:
        if not self._is_on:
            return None
        with suppress(OSError):
            path = self._path(name)
            checksum, _, content = path.read_bytes().removeprefix(_FORMAT).partition(b"\n")
            if checksum != _checksum(state, content):
                return None
            modules, pickled_value = pickle.loads(content)
            if all(_state_of_module(file) == then for file, then in modules.items()):
                path.touch()
                return pickle.loads(pickled_value)
        return None

    def put(self, name: object, state: object, value: object, modules: Mapping[str, FileState] | None = None) -> None:
        """The entry also holds only while the `modules` that made it are unchanged."""
        if not self._is_on:
            return
        # The value is pickled apart, since it may be of a class that a changed module no longer has.
        content = pickle.dumps((modules or {}, pickle.dumps(value)))
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_private(self._path(name), _FORMAT + _checksum(state, content) + b"\n" + content, USER_ALONE)
        except OSError as error:
            self.problem = error.strerror


def _digest(facts: object) -> bytes:
    return hashlib.sha256(ascii(facts).encode()).hexdigest().encode()


def _checksum(state: object, content: bytes) -> bytes:
    """An entry that is out of date or damaged fails this, and is never unpickled."""
    return _digest((state, _versions(), hashlib.sha256(content).hexdigest()))
