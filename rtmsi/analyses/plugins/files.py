"""Runs a user's Python file, and finds the analyses in it."""

import functools
import hashlib
import sys
import traceback
import types
from dataclasses import replace
from pathlib import Path

from rtmsi.analyses.protocol import Analysis
from rtmsi.errors import PluginError

_PACKAGE = str(Path(__file__).parents[2])


def source_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise PluginError(f"The analysis {path} cannot be read ({error.strerror}). Check the path.") from None


def _is_library(filename: str) -> bool:
    """Return whether a file is rtmsi's, or is installed in site-packages or dist-packages."""
    return filename.startswith(_PACKAGE) or "-packages" in filename


def describe_error(error: BaseException) -> str:
    """Return an error's kind and message, after the last line of the user's own code that led to it."""
    description = f"{type(error).__name__}: {str(error).rstrip('.')}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not _is_library(frame.filename):
            return f"{Path(frame.filename).name}, line {frame.lineno}: {description}"
    return description


def _as_module(source: bytes, path: str) -> types.ModuleType:
    """Run this source as a module, unless that has been done."""
    # The name follows from the content, so a result that a worker has pickled finds its class again anywhere.
    name = f"rtmsi_analysis_{hashlib.sha256(source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    module = types.ModuleType(name)
    module.__file__ = path
    sys.modules[name] = module  # before it runs, since a dataclass looks up its module as it is defined
    try:
        exec(compile(source, path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise PluginError(f"The analysis {path} cannot be loaded. {describe_error(error)}.") from None
    return module


@functools.cache
def _analyses_in_source(source: bytes, path: str) -> list[Analysis]:
    by_identity = {}  # so that an analysis that two variables hold counts once
    for variable, value in vars(_as_module(source, path)).items():
        if isinstance(value, Analysis):
            by_identity[id(value)] = replace(value, name=value.name or variable.lower())
    if not by_identity:
        raise PluginError(f"{path} holds no analysis. Add one, like MINE = rtmsi.plugin.Analysis(...).")
    return list(by_identity.values())


def analyses_in(path: Path) -> list[Analysis]:
    """Return the analyses that a file defines. One that has no name is called after its variable."""
    return _analyses_in_source(source_of(path), str(path.absolute()))
