"""SHA-256 checksums of files and of objects in memory, computed in a thread while the analysis runs."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtmsi.inputs.in_memory import InMemory

# After each block the thread must win Python's lock back from the analysis, so small blocks make it slow.
_BLOCK_BYTES = 8 * 2**20
_BLOCK_SAMPLES = 10_000


class Checksum(NamedTuple):
    sha256: str | None
    reason: str | None = None  # why there is none


_UNREADABLE = Checksum(None, "it could not be read")
_CHANGED = Checksum(None, "it changed during the analysis")


def file_checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in iter(lambda: file.read(_BLOCK_BYTES), b""):
            digest.update(block)
    return digest.hexdigest()


def _signal_checksum(signal: Any) -> str:
    """Return the checksum of a loaded Raw or Epochs: its samples, channels, rate, events and description."""
    info = signal.info
    facts = [info["ch_names"], signal.get_channel_types(), info["bads"], info["sfreq"], info["description"]]
    digest = hashlib.sha256()
    is_epoched = hasattr(signal, "events")
    if is_epoched:
        facts += [signal.events, signal.event_id, signal.tmin]
        for epoch in signal.get_data(copy=False):
            digest.update(epoch.tobytes())
    else:
        annotations = signal.annotations
        facts += [annotations.onset, annotations.duration, annotations.description]
        for start in range(0, signal.n_times, _BLOCK_SAMPLES):
            digest.update(signal.get_data(start=start, stop=start + _BLOCK_SAMPLES).tobytes())
    digest.update(_as_json(facts))
    return digest.hexdigest()


def _as_json(value: object) -> bytes:
    return json.dumps(value, default=lambda array: np.asarray(array).tolist()).encode()


def _object_checksum(content: Any) -> Checksum:
    if isinstance(content, Mapping):
        return Checksum(hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest())
    if hasattr(content, "to_csv"):
        text = content.to_csv(lineterminator="\n")
        return Checksum(hashlib.sha256(text.encode(errors="replace")).hexdigest())
    if not hasattr(content, "preload"):
        return Checksum(None, "it is a Python object")
    if not content.preload:
        return Checksum(None, "its data were not loaded into memory")
    return Checksum(_signal_checksum(content))


def _state_of(path: Path) -> tuple[int, int] | None:
    """Return a file's size and when it was written. An object, a pipe or a missing file has neither."""
    try:
        if not path.is_file():
            return None
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


class _Job(NamedTuple):
    path: Path
    state: tuple[int, int] | None  # when the job began
    checksum: Future[Checksum]


class Checksums:
    """Hashes inputs in the background. `hash_file` can be one that remembers its results."""

    def __init__(self, hash_file: Callable[[Path], str] = file_checksum) -> None:
        self._hash_file = hash_file
        self._jobs: dict[Path, _Job] = {}

    def start(self, paths: Iterable[Path]) -> None:
        """Begin to hash those of these inputs that are new."""
        new_jobs = []
        for path in paths:
            if path not in self._jobs:
                self._jobs[path] = _Job(path, _state_of(path), Future())
                new_jobs.append(self._jobs[path])
        if new_jobs:
            # As a daemon, it does not hold up a command that ends with an error.
            threading.Thread(target=self._work, args=(new_jobs,), daemon=True).start()

    def forget_if_changed(self, path: Path) -> None:
        """Let a file be hashed anew if it has changed since its hashing began."""
        job = self._jobs.get(path)
        if job and job.state != _state_of(path):
            del self._jobs[path]

    def result(self, path: Path) -> Checksum:
        """Wait for an input's checksum. A file that has changed meanwhile has none."""
        self.start([path])
        job = self._jobs[path]
        checksum = job.checksum.result()
        if job.state != _state_of(path):
            return _CHANGED
        return checksum

    def _work(self, jobs: Iterable[_Job]) -> None:
        for job in jobs:
            try:
                checksum = self._compute(job)
            except Exception:  # the analysis reports a faulty input, and must not be lost over its checksum
                checksum = _UNREADABLE
            job.checksum.set_result(checksum)

    def _compute(self, job: _Job) -> Checksum:
        if isinstance(job.path, InMemory):
            return _object_checksum(job.path.content)
        if not job.state:
            return _UNREADABLE
        return Checksum(self._hash_file(job.path))
