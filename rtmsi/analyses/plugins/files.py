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


def where_and_what(error: BaseException) -> str:
    """With the user's line, and not one deep in a library."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [
        frame for frame in frames if not frame.filename.startswith(_PACKAGE) and "-packages" not in frame.filename
    ]
    where = f"{Path(theirs[-1].filename).name}, line {theirs[-1].lineno}: " if theirs else ""
    return f"{where}{type(error).__name__}: {str(error).rstrip('.')}"


@functools.cache
def _run(source: bytes, path: str) -> list[Analysis]:
    # The name follows from the content, so a result that a worker has pickled finds its class again anywhere.
    name = f"rtmsi_analysis_{hashlib.sha256(source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = path
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise PluginError(f"The analysis {path} cannot be loaded. {where_and_what(error)}.") from None
    found = {id(value): (key, value) for key, value in vars(sys.modules[name]).items() if isinstance(value, Analysis)}
    if not found:
        raise PluginError(f"{path} holds no analysis. Add one, like MINE = rtmsi.plugin.Analysis(...).")
    return [replace(analysis, name=analysis.name or key.lower()) for key, analysis in found.values()]


def analyses_in(path: Path) -> list[Analysis]:
    """One that has no name is called after its variable."""
    return _run(source_of(path), str(path.absolute()))
