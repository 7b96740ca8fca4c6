"""Finds and checks the files that a paradigm's stimuli name, and reads them again for the run."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rtmsi import limits
from rtmsi.design.stimuli import StimulusFile
from rtmsi.design.stimuli.audio import clipped_at, decode_sound
from rtmsi.errors import RtmsiError, choices
from rtmsi.settings import list_from_one

_USUAL_RATE = 48000


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _on_disk(folder: Path, name: str) -> Path:
    """A Mac stores é as an e and an accent, and other systems take that for another name."""
    path = folder
    for part in Path(name).parts:
        if not (path / part).exists():
            part = next((own.name for own in path.glob("*") if _composed(own.name) == _composed(part)), part)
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
        fitting = [own for own in found if Path(_composed(own).lower()).match(_composed(pattern).lower())]
        if not fitting:
            raise ValueError(f"no file fits {folder / name}. Names count from the paradigm's own folder")
        yield from (f"{parent}{slash}{own}" for own in sorted(fitting, key=_composed))


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            beside = sorted(other.name for other in path.parent.glob("*") if other.is_file())
            hint = choices(path.name, beside) if beside else ""
            raise ValueError(f"is missing. Names count from the paradigm's own folder. {hint}".rstrip(" ."))
        if path.stat().st_size > limits.TEXT_BYTES:
            raise ValueError("is too large for a stimulus. Check that it is the right file")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}). Check the file") from None


def _sound_facts(content: bytes, table: Mapping[str, Any]) -> dict[str, float]:
    samples = decode_sound(content)
    if table.get("allow_clipping") is not True and (time := clipped_at(samples)) is not None:
        raise ValueError(
            f"is clipped, first at {time:.3f} s. Record or mix it again at a lower level. If it is meant so, "
            "write allow_clipping = true"
        )
    if samples.values.shape[1] == 2 and table.get("side", "both") != "both":
        raise ValueError("is stereo, and side would drop one of its channels. Save it as mono, or remove side")
    # A peak may lie between two samples, and then shows once the sound is resampled.
    peak = max(samples.peak, samples.resampled(max(_USUAL_RATE, samples.rate)).peak)
    return {"duration": samples.duration, "crest": peak / samples.rms, "silence": samples.silence}


def _examine(name: str, folder: Path, table: Mapping[str, Any]) -> StimulusFile:
    path = _on_disk(folder, name)
    try:
        content, facts = _content(path), {}
        if table["type"] == "image":
            from rtmsi.design.stimuli.pictures import decode_picture

            decode_picture(content)
        else:
            facts = _sound_facts(content, table)
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None
    return StimulusFile(name=name, sha256=hashlib.sha256(content).hexdigest(), path=str(path.absolute()), **facts)


def with_files(data: dict[str, Any], folder: Path, recorded: Mapping[str, tuple[StimulusFile, ...]]) -> dict[str, Any]:
    """The paradigm's tables, with what its files hold. Stimuli that a recording has `recorded` need no file."""
    if not isinstance(data.get("stimuli"), dict):
        return data
    stimuli, examined = dict(data["stimuli"]), dict[str, StimulusFile]()
    for name, table in stimuli.items():
        kind = table.get("type") if isinstance(table, dict) else None
        if kind not in ("sound", "image") and not (kind == "vibration" and "file" in table):
            continue
        key = f"stimuli.{table.get('base') or name}"
        if kind != "image" and (own := table.keys() & {"duration", "frequency"}):
            raise ValueError(f"{key}: a file has its own {min(own)}. Remove that key")
        files = list(recorded.get(name, ()))
        try:
            for file in () if files else _names(table.get("file"), folder):
                # The levels of a sweep share their files.
                use = repr((file, kind, table.get("side"), table.get("allow_clipping")))
                examined[use] = examined.get(use) or _examine(file, folder, table)
                files.append(examined[use])
        except ValueError as error:
            raise ValueError(f"{key}.file: {error}") from None
        duration = {} if kind == "image" else {"duration": max(file.duration for file in files)}
        stimuli[name] = table | {"loaded": files} | duration
    return data | {"stimuli": stimuli}


def read_again(file: StimulusFile) -> bytes:
    """The very bytes that the recording will name."""
    try:
        content = _content(Path(file.path))
    except ValueError as error:
        raise RtmsiError(f"{file.path or file.name} {error}.") from None
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise RtmsiError(f"{file.path} changed while the run was starting. Start it again.")
    return content
