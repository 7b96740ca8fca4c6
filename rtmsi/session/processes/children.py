"""Child processes, which talk to their parent in lines of JSON over their standard input and output."""

import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from rtmsi.errors import RtmsiError

Message = dict[str, Any]


class _Inbox:
    """Reads on a thread, since Windows cannot poll a pipe."""

    def __init__(self, pipe: IO[str]) -> None:
        self._messages: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self.closed = False
        self._thread = threading.Thread(target=self._read, args=[pipe], daemon=True)
        self._thread.start()

    def _read(self, pipe: IO[str]) -> None:
        with pipe:
            for line in pipe:
                with suppress(ValueError):  # the last line of a killed process
                    self._messages.put(json.loads(line))
        self._messages.put(None)

    def next(self, timeout: float | None = None) -> Message | None:
        try:
            message = None if self.closed else self._messages.get(timeout=timeout)
        except queue.Empty:
            return None
        self.closed = message is None
        return message

    def poll(self) -> Iterator[Message]:
        while not self._messages.empty() and (message := self.next()):
            yield message


def _post(pipe: IO[str], message: Message) -> None:
    with suppress(OSError, ValueError):  # the other side has gone, which shows elsewhere
        pipe.write(json.dumps(message) + "\n")
        pipe.flush()


class Child(_Inbox):
    """Runs the module ROLE apart from the terminal, so that Ctrl-C or a closed window ends it only in order."""

    def __init__(self, role: str) -> None:
        self.role = role
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"rtmsi.session.processes.{role}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            encoding="utf-8",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # a hidden console of its own
        )
        assert self.process.stdout
        super().__init__(self.process.stdout)

    def send(self, **message: Any) -> None:
        assert self.process.stdin
        _post(self.process.stdin, message)

    def expect(self, timeout: float = 120.0) -> Message:
        """The next message. A child's own error becomes the parent's."""
        for _ in range(round(timeout * 10)):  # short waits let Ctrl-C through on Windows
            message = self.next(0.1)
            if message or self.closed:
                if message and "error" not in message:
                    return message
                raise RtmsiError(message["error"] if message else self.exit_message())
        raise RtmsiError(
            f"The {self.role} did not get ready in {timeout:.0f} s. Check the booth's devices and drivers."
        )

    def exit_message(self) -> str:
        self._log.seek(0)
        log = self._log.read().decode(errors="replace")
        trace = log[log.rindex("Traceback") :].rstrip() if "Traceback" in log else ""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        return f"The {self.role} ended unexpectedly (exit code {self.process.returncode}).\n{trace}".strip()

    def stop(self, patience: float = 20.0) -> bool:
        """Returns whether it ended by itself."""
        assert self.process.stdin
        self.send(do="stop")
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(patience)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
            return False
        finally:
            self._thread.join(5)
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._log.close()


def _detach_standard_input() -> None:
    """On Windows, whatever touches a pipe that another thread is reading hangs: SciPy as it loads, or a new process."""
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        ctypes.windll.kernel32.SetStdHandle(subprocess.STD_INPUT_HANDLE, ctypes.c_void_p(msvcrt.get_osfhandle(0)))


class Parent(_Inbox):
    """The child's end. A request to terminate becomes an ordinary stop."""

    def __init__(self) -> None:
        # Libraries print too, some of them from C, so the pipe moves out of their way.
        self._pipe = os.fdopen(os.dup(1), "w", encoding="utf-8")
        os.dup2(2, 1)
        orders = os.fdopen(os.dup(0), encoding="utf-8")
        _detach_standard_input()
        super().__init__(orders)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self._messages.put({"do": "stop"}))

    def send(self, **message: Any) -> None:
        _post(self._pipe, message)

    def order(self) -> Message:
        """Wait for the next order. Before a run has begun, there is no going on without the parent."""
        message = self.next()
        if not message or message.get("do") == "stop":
            raise SystemExit
        return message


def serve(main: Callable[[Parent], None]) -> None:
    parent = Parent()
    try:
        main(parent)
    except RtmsiError as error:
        parent.send(error=str(error))


def yield_to_children() -> None:
    """Lower this process's priority, so that the presenter and the recorder always get a core first."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetPriorityClass(ctypes.c_void_p(-1), subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(5)
