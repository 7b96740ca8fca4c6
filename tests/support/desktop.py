"""A booth with no hardware: an X server, a sound server and serial ports, all real."""

import mmap
import os
import select
import shutil
import struct
import subprocess
import threading
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from rtmsi.timing import now
from tests.support.programs import come_first, until

WIDTH, HEIGHT, RATE = 960, 600, 48000


@contextmanager
def background(*args, **options):
    if not shutil.which(args[0]):
        pytest.fail(f"{args[0]} is missing; scripts/test installs it")
    # Servers stand in for hardware, so where it is allowed they come before the tests for a core.
    urgent = ("nice", "-n", "-10") if os.geteuid() == 0 and args[0] in ("Xvfb", "jackd", "jack_rec") else ()
    with subprocess.Popen(
        [*urgent, *args],
        start_new_session=bool(urgent),
        **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options},
    ) as process:
        try:
            with suppress(OSError):
                if urgent:
                    Path(f"/proc/{process.pid}/autogroup").write_text("-10")
            yield process
        finally:
            process.terminate()


class Desktop:
    def __init__(self, env, folder):
        self.env, self._folder = env, folder
        with (folder / "Xvfb_screen0").open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        offset = len(memory) - WIDTH * HEIGHT * 4
        # What is on the screen right now, as RGB.
        self.pixels = np.frombuffer(memory, np.uint8, offset=offset).reshape(HEIGHT, WIDTH, 4)[..., 2::-1]

    def run(self, *args):
        return subprocess.run(args, env=os.environ | self.env, capture_output=True, text=True, check=True).stdout

    def sound_ports(self):
        """With their connections. Empty if the call fails, as it does when another worker's opens at the same moment:
        JACK names a client's socket after the client alone, whatever its server."""
        with suppress(subprocess.CalledProcessError):
            return self.run("jack_lsp", "-c")
        return ""

    def key(self, name, action="key"):
        self.run("xdotool", "mousemove", "100", "100", action, name)

    @contextmanager
    def listening(self, channels=2):
        """Records what the presenter plays. The list gets the samples at the end."""
        path, heard = self._folder / "heard.wav", []
        if not channels:
            yield heard
            return
        ports = [f"PortAudio:out_{k}" for k in range(channels)]
        command = ("jack_rec", "-f", path, "-d", "600", "-b", "32", "-B", "1000000", *ports)
        with background(*command, env=os.environ | self.env):
            until(lambda: self.sound_ports().count("jackrec:input") >= 2 * channels, "the sound recorder")
            yield heard
            size = path.stat().st_size
            until(lambda: path.stat().st_size > size + 40_000, "the last sounds")
        raw = path.read_bytes()
        start = raw.index(b"data") + 8
        count = (len(raw) - start) // (4 * channels) * channels
        heard.append(np.frombuffer(raw, "<i4", count, start).reshape(-1, channels) / 2**31)


@contextmanager
def open_desktop(folder, realtime=False, channels=4):
    name = f"rtmsi-{os.getpid()}-{channels}"
    read, write = os.pipe()
    screen = ("-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-fbdir", folder, "-nocursor", "-noreset", "-nolisten", "tcp")
    # In sync mode the server waits for a slow client, so a busy machine drops no period of the recording.
    sound = f"-n {name} {'-R' if realtime else '-r'} -S -t 5000 -d dummy -r {RATE} -p 1024 -P {channels}".split()
    with background("Xvfb", "-displayfd", str(write), *screen, pass_fds=[write]), background("jackd", *sound):
        os.close(write)
        with os.fdopen(read) as pipe:
            env = {"DISPLAY": f":{pipe.readline().strip()}", "JACK_DEFAULT_SERVER": name, "HOME": str(folder)}
        desktop = Desktop(env, folder)
        until(desktop.sound_ports, "the sound server")
        yield desktop


@pytest.fixture(scope="session")
def desktop(tmp_path_factory):
    pytest.importorskip("psychopy", reason="PsychoPy exists only below Python 3.13")
    with open_desktop(tmp_path_factory.mktemp("desktop")) as opened:
        yield opened


class Pty:
    """An emulator on a real terminal device, under a path that stays the same if it is plugged in again."""

    def __init__(self, emulator, path):
        self.emulator, self.path, self.received = emulator, str(Path(path).absolute()), b""
        self.plug()

    def plug(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        Path(self.path).symlink_to(os.ttyname(self._slave))
        self.emulator.reply = lambda data: os.write(self._master, data)
        self._plugged = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        come_first()
        while (ready := select.select([self._master], [], [], 0.02)[0]) or self._plugged:
            if ready:
                time, data = now(), os.read(self._master, 4096)
                self.received += data
                self.emulator.receive(data, time)

    @property
    def baud(self):
        import fcntl

        return struct.unpack_from("I", fcntl.ioctl(self._slave, 0x802C542A, bytes(44)), 40)[0]  # TCGETS2

    def unplug(self):
        """Also waits until every byte has been taken in."""
        if self._plugged:
            self._plugged = False
            self._thread.join()
            Path(self.path).unlink()
            for descriptor in (self._master, self._slave):
                with suppress(OSError):
                    os.close(descriptor)


@pytest.fixture
def pty(tmp_path):
    ports = []

    def plug(emulator):
        ports.append(Pty(emulator, tmp_path / f"tty{len(ports)}"))
        return ports[-1]

    yield plug
    for port in ports:
        port.unplug()


def sounds(channel, lengths):
    """First sample and samples of each sound. Nothing else may be in the recording.

    They are told apart by their lengths. Silences are no guide: while any of its clients stalls, the server's sample
    clock stands still, so a silence is recorded shorter than it was.
    """
    found, done = [], 0
    for length in lengths:
        start = done + np.flatnonzero(channel[done:])[0]
        done = start + round((length + 0.005) * RATE)
        found.append((start, np.trim_zeros(channel[start:done])))
    assert not channel[done:].any()
    return found
