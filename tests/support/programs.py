"""The rtmsi command, run as a user runs it."""

import io
import json
import os
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import psutil
import pytest

PATIENCE = 90
# What runs after this has no right to raise its priority, as on an ordinary account.
ORDINARY = ("prlimit", "--rtprio=0", "--nice=0", *("setpriv", "--bounding-set=-sys_nice") * (os.geteuid() == 0))


def until(condition, what="a condition"):
    """Its first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def at(url, path):
    """The address of this path on a page's server, with the page's token."""
    server, _, token = url.partition("?")
    return f"{server}{path}{'&' if '?' in path else '?'}{token}"


def come_first():
    """For a thread that stands in for hardware, which no other program can hold up."""
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))


class Program:
    def __init__(self, args, folder, env=None, prefix=(), typed="", python=(sys.executable,), encoding="utf-8"):
        self._encoding = encoding
        self._out, self._err, given = (folder / f"{name}-{id(self)}.txt" for name in ("out", "err", "in"))
        given.write_text(typed)
        with self._out.open("w") as out, self._err.open("w") as err, given.open() as stdin:
            self.process = subprocess.Popen(
                [*prefix, *python, "-m", "rtmsi", *map(str, args)],
                stdin=stdin,
                stdout=out,
                stderr=err,
                env=os.environ | (env or {}),
            )
        self._family = []

    @property
    def out(self):
        return self._out.read_text(self._encoding, "replace")

    @property
    def err(self):
        return self._err.read_text(self._encoding, "replace")

    def until(self, condition, what="a condition"):
        def alive():
            running = self.process.poll() is None
            value = condition()
            assert value or running, f"it ended before {what}:\n{self.err}"
            return value

        return until(alive, what)

    @property
    def url(self):
        return self.until(lambda: re.search(r"Live page: (\S+)", self.err), "its page")[1]

    def get(self, path):
        with urllib.request.urlopen(at(self.url, path)) as reply:
            return json.load(reply)

    def status(self):
        return self.get("page/state?view=Log").get("status", {"state": "", "alerts": []})

    def until_state(self, state):
        self.until(lambda: self.status()["state"].startswith(state), state)

    def until_trials(self, count):
        self.until(lambda: self.status()["state"])
        self.until(lambda: sum(row["seen"] for row in self.get("api/result")["trials"].values()) >= count, "trials")

    def until_alert(self, code):
        return self.until(lambda: [a["message"] for a in self.status()["alerts"] if a["code"] == code], code)[0]

    def act(self, action, **fields):
        body = json.dumps({"action": action, **fields}).encode()
        request = urllib.request.Request(at(self.url, "api/action"), body, {"Content-Type": "application/json"})
        urllib.request.urlopen(request).close()

    def children(self):
        self._family = psutil.Process(self.process.pid).children()
        return {child.cmdline()[-1].rpartition(".")[2]: child for child in self._family}

    def wait(self, code=0):
        self.process.wait(PATIENCE)
        assert self.process.returncode == code, self.err
        assert "Traceback" not in self.err, self.err
        return self

    def json(self, code=0):
        return json.loads(self.wait(code).out, parse_constant=pytest.fail)

    def end(self):
        with suppress(psutil.Error):
            if self.process.poll() is None:
                self.children()
        self.process.kill()
        self.process.wait()
        for child in self._family:
            with suppress(psutil.Error):
                child.kill()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def rtmsi(tmp_path_factory):
    """Starts the command in the background."""
    started, folder = [], tmp_path_factory.mktemp("output")

    def start(*args, **options):
        live = ("--no-browser", "--port", "0") if args[0] in ("demo", "run", "monitor", "replay") else ()
        started.append(Program((args[0], *live, *args[1:]), folder, **options))
        return started[-1]

    yield start
    for program in started:
        program.end()


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command in this process, which is quicker. Gives its output and its errors."""
    from rtmsi.cli import main

    def run(*args, code=0):
        monkeypatch.setattr(sys, "argv", ["rtmsi", *map(str, args)])
        with pytest.raises(SystemExit) as ending:
            main()
        captured = capsys.readouterr()
        assert (ending.value.code or 0) == code, captured.err
        return captured

    return run


def run_command(*args):
    """Run a command in this process, where no fixture is at hand, and return its standard output."""
    from rtmsi.cli import app

    output = io.StringIO()
    with redirect_stdout(output), redirect_stderr(io.StringIO()):
        app([str(arg) for arg in args], standalone_mode=False)
    return output.getvalue()


def only(pattern):
    (path,) = Path().glob(pattern)
    return path
