"""The versions of the software that decides a result's numbers."""

import functools
import hashlib
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import rtmsi

_LIBRARIES = ("numpy", "scipy", "mne", "pandas", "questplus")


@functools.cache
def code_version() -> str:
    """Return a checksum of rtmsi's source, which unlike its version changes between two releases too."""
    digest = hashlib.sha256()
    package = Path(rtmsi.__file__).parent
    modules = [path.relative_to(package) for path in package.rglob("*.py")]
    for module in sorted(modules, key=Path.as_posix):
        if module.parts[0] == "shipped":
            continue
        source = (package / module).read_bytes().replace(b"\r\n", b"\n")
        digest.update(module.as_posix().encode() + source)
    return digest.hexdigest()[:12]


@functools.cache
def rtmsi_version() -> str:
    return metadata.version("rtmsi")


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions of Python and of the numerical libraries."""
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):  # what is not installed has decided nothing
            versions[library] = metadata.version(library)
    return versions
