"""Runs the start page's steps as processes, and reads what they print."""

import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

StepKind = Literal["check", "listen", "gel", "run", "group", "export"]
Command = Sequence[str]  # what follows `rtmsi`

_STOP_TIMEOUT_S = 20

# What a command prints for the terminal, and the page shows in its place.
_QUESTION = re.compile(r"^(.*) \[y/N\]: ?\Z", re.MULTILINE)
_LIVE_PAGE = re.compile(r"^Live page: (\S+)\n", re.MULTILINE)
_WARNING = re.compile(r"^Warning: (.*)", re.MULTILINE)
_FAILED_CHECK = re.compile(r"^fail (.*)", re.MULTILINE)
# An error may have several lines. It ends at the next error, or at the next row of a check.
_ERROR = re.compile(r"^Error: (.*?)(?=^Error: |^(?:ok|warn|fail) |\Z)", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class StepOrder:
    """What a step is, and for whom. A step of the whole study names no subject."""

    kind: StepKind
    subject: str = ""
    session: str = ""
    paradigm: str = ""


class RunningStep:
    """Runs a step's commands one after another. They write to files, so that a run outlives the start page."""

    def __init__(self, order: StepOrder, commands: Sequence[Command], folder: Path, log_stem: Path) -> None:
        self.order = order
        self.has_failed = False
        self._folder = folder
        self._stdout_file = log_stem.with_suffix(".out")
        self._stderr_file = log_stem.with_suffix(".err")
        self._is_stopped = False
        self._process = self._start(commands[0])
        self._thread = threading.Thread(target=self._run_to_the_end, args=[commands[1:]], daemon=True)
        self._thread.start()

    def _start(self, command: Command) -> "subprocess.Popen[bytes]":
        with self._stdout_file.open("ab") as stdout, self._stderr_file.open("ab") as stderr:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", "rtmsi", *command],
                cwd=self._folder,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.PIPE if self.order.kind == "listen" else subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def _run_to_the_end(self, further_commands: Sequence[Command]) -> None:
        exit_code = self._process.wait()
        self.has_failed = exit_code != 0 and not self._is_stopped
        self.answer("")  # this closes the pipe, if it was never used
        for command in further_commands:
            if self._is_stopped:
                return
            self._process = self._start(command)
            if self._process.wait() != 0:
                self.has_failed = True

    @property
    def is_active(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        """End the step. This is never for a run, which only its own page stops."""
        self._is_stopped = True
        self._process.terminate()
        self._thread.join(_STOP_TIMEOUT_S)

    def answer(self, text: str) -> None:
        """Type the one answer that a step can take."""
        if self._process.stdin:
            with suppress(OSError, ValueError), self._process.stdin as stdin:  # it has ended, or has been answered
                stdin.write(f"{text}\n".encode())

    def _stderr(self) -> str:
        return self._stderr_file.read_text(encoding="utf-8", errors="replace")

    def _printed_while_active(self, pattern: re.Pattern[str]) -> str | None:
        match = pattern.search(self._stderr())
        return match[1] if match and self.is_active else None

    @property
    def question(self) -> str | None:
        """Return the question to which the step awaits a yes or a no."""
        return self._printed_while_active(_QUESTION)

    def _problems(self) -> list[str]:
        """Return why the step failed."""
        if not self.has_failed or self.is_active:
            return []
        stderr = self._stderr()
        problems = [" ".join(row.split()) for row in _FAILED_CHECK.findall(stderr)]
        problems += [error.strip() for error in _ERROR.findall(stderr)]
        if not problems:
            return [f"It ended unexpectedly. {stderr[-400:]}"]
        return list(dict.fromkeys(problems))

    def _export_warnings(self) -> list[str]:
        if self.order.kind != "export":
            return []
        return list(dict.fromkeys(_WARNING.findall(self._stderr())))

    def _checks(self) -> list[dict[str, Any]]:
        """Return the rows of rtmsi check, each once, though every paradigm's check repeats the booth's."""
        if self.order.kind != "check":
            return []
        rows = []
        for line in self._stdout_file.read_text(encoding="utf-8").splitlines():
            with suppress(ValueError):  # the line is still being written
                for row in json.loads(line)["checks"]:
                    if row not in rows:
                        rows.append(row)
        return rows

    def json(self) -> dict[str, Any]:
        return asdict(self.order) | {
            "active": self.is_active,
            "failed": self.has_failed,
            "page": self._printed_while_active(_LIVE_PAGE),
            "question": self.question,
            "problems": self._problems(),
            "warnings": self._export_warnings(),
            "checks": self._checks(),
        }


class StepHistory:
    """The steps that a start page has started, in order."""

    def __init__(self, log_folder: Path) -> None:
        self._log_folder = log_folder
        self._steps: list[RunningStep] = []

    @property
    def active(self) -> RunningStep | None:
        return next((step for step in self._steps if step.is_active), None)

    def start(self, order: StepOrder, commands: Sequence[Command], folder: Path) -> None:
        log_stem = self._log_folder / str(len(self._steps))
        self._steps.append(RunningStep(order, commands, folder, log_stem))

    def stop(self, *kinds: StepKind) -> None:
        """Stop the active step, if it is of one of these kinds."""
        step = self.active
        if step and step.order.kind in kinds:
            step.stop()

    def rename_subject(self, old: str, new: str) -> None:
        for step in self._steps:
            if step.order.subject == old:
                step.order = replace(step.order, subject=new)

    def json(self, subject: str = "", session: str = "") -> list[dict[str, Any]]:
        """Return the active step and those of this session. Of a step that was repeated, only the latest counts."""
        latest_by_order = {step.order: step for step in self._steps}
        rows = []
        for step in self._steps:
            is_latest = step is latest_by_order[step.order]
            is_of_this_session = step.order.subject == subject and step.order.session == session
            if is_latest and (step.is_active or is_of_this_session):
                rows.append(step.json())
        return rows
