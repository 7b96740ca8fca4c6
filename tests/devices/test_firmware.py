"""The real firmware, compiled by avr-gcc and run in simavr, against the real driver. Times are the board's own."""

import os
import re
import subprocess
import tty
from pathlib import Path

import numpy as np
import pytest
import serial

from rtmsi.design.rig.model import DeviceSettings
from rtmsi.design.stimuli.led import Led
from rtmsi.design.stimuli.vibration import Vibration
from rtmsi.design.toml_files import shipped_folder
from rtmsi.devices.base import DeviceClock
from rtmsi.devices.stimulator import Stimulator, arm_line
from rtmsi.timing import now
from tests.support.desktop import background
from tests.support.programs import until

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
LEFT, RIGHT, LED, TTL = range(4)
RATE = 20_000


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, core = tmp_path_factory.mktemp("avr"), ARDUINO / "cores/arduino"
    flags = ["-mmcu=atmega328p", "-DF_CPU=16000000L", "-Os", "-flto", f"-I{core}", f"-I{ARDUINO}/variants/standard"]
    parts = ["wiring.c", "wiring_digital.c", "wiring_analog.c", "hooks.c", "main.cpp", "Print.cpp"]
    sources = [core / name for name in (*parts, "HardwareSerial.cpp", "HardwareSerial0.cpp")]
    sketch = shipped_folder("rig") / "stimulator/stimulator.ino"
    for command in (
        ["avr-g++", *flags, "-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-c", "-x", "c++", sketch, "-o", "sketch.o"],
        ["avr-gcc", *flags, "-Wl,--gc-sections", "sketch.o", *sources, "-lm", "-o", "firmware.elf"],
        ["gcc", "-O2", Path(__file__).with_name("avr_board.c"), "-lsimavr", "-lelf", "-o", "board"],
    ):
        subprocess.run(command, cwd=folder, check=True)
    return folder


class Board:
    def __init__(self, process, port, log):
        self._process, self.port, self._log = process, port, log

    def _rows(self):
        return np.array(re.findall(r"^(\d+) (\d+) (\d+) (\d+) (\d+)\n", self._log.read_text(), re.M), int).reshape(
            -1, 5
        )

    def run_for(self, seconds):
        start = self._rows()[:, 0].max(initial=0)
        until(lambda: self._rows()[:, 0].max(initial=0) > start + seconds * 1e6)

    def output(self, column):
        rows = self._rows()
        return rows[np.searchsorted(rows[:, 0], np.arange(50, rows[-1, 0], 50), side="right") - 1, column + 1]

    def bursts(self, column, apart=0.005):
        """Start and length of each, in seconds."""
        on = np.flatnonzero(self.output(column))
        groups = np.split(on, np.flatnonzero(np.diff(on) > apart * RATE) + 1) if len(on) else []
        return [(group[0] / RATE, (group[-1] - group[0] + 1) / RATE) for group in groups]

    def pedal(self, down):
        self._process.stdin.write(b"%d" % down)
        self._process.stdin.flush()


@pytest.fixture
def board(built, tmp_path):
    master, slave = os.openpty()
    tty.setraw(slave)
    command = (built / "board", built / "firmware.elf", str(master))
    with (
        (tmp_path / "pins").open("w") as log,
        background(*command, stdin=subprocess.PIPE, stdout=log, pass_fds=[master]) as process,
    ):
        board = Board(process, os.ttyname(slave), tmp_path / "pins")
        board.run_for(0.1)
        yield board
    os.close(master)
    os.close(slave)


@pytest.fixture(autouse=True)
def _in_the_boards_own_time(monkeypatch):
    """Under load the simulated board falls behind, which the driver would rightly make up for as a slow resonator."""
    monkeypatch.setattr(DeviceClock, "pace", 1.0)


def driver(board, *patterns):
    device = Stimulator("arduino", DeviceSettings(driver="stimulator", port=board.port))
    for pattern in patterns:
        device.load(pattern)
    device.open()
    return device


def test_patterns_led_and_ttl(board):
    twice = Vibration(type="vibration", side="left", duration=0.02, pulses=2, gap=0.1, amplitude=1)
    modulation = {"frequency": 20, "depth": 0.5, "phase": 90}
    hum = Vibration(type="vibration", side="right", duration=0.5, frequency=200, modulation=modulation)
    device = driver(board, twice, hum, Led(type="led", duration=0.03))
    assert device.description.startswith("RTMSI-STIM 1")
    assert not any(board.output(pin).any() for pin in range(4))
    for slot in range(3):
        device.fire(slot, now())
    device.trigger(1)
    device.trigger(1)
    until(lambda: board.bursts(RIGHT))
    board.run_for(0.6)
    device.close()

    (first, length), (second, _) = board.bursts(LEFT)
    assert (length, second - first) == pytest.approx((0.02, 0.12), abs=0.001)
    assert board.output(LEFT).max() > 245
    assert [length for _, length in board.bursts(LED)] == pytest.approx([0.03], abs=0.0005)
    assert [length for _, length in board.bursts(TTL)] == pytest.approx([0.01, 0.01], abs=0.0005)
    ((start, length),) = board.bursts(RIGHT)
    wave = board.output(RIGHT)[round(start * RATE) :][: RATE // 2]
    spectrum = np.fft.rfft(wave) / len(wave)
    assert length == pytest.approx(0.5, abs=0.002)
    assert np.argmax(np.abs(spectrum[1:])) + 1 == 200 // 2
    assert 2 * abs(spectrum[10]) / spectrum[0].real == pytest.approx(1 / 3, abs=0.02)
    assert np.degrees(np.angle(spectrum[10])) == pytest.approx(-90, abs=6)


def test_the_pedal_is_stamped_and_closing_stops_a_pattern(board):
    device = driver(board, Vibration(type="vibration", duration=5))
    for down in (True, False):
        board.pedal(down)
        until(lambda: device._presses)
        assert [(press.button, press.down) for press in device.presses()] == [("pedal", down)]
    device.fire(0, now())
    until(lambda: board.bursts(LEFT))
    device.close()
    board.run_for(0.2)
    assert not board.output(LEFT)[-1000:].any()


def test_the_maximum_on_time_holds_against_a_runaway_host_that_then_dies(board):
    with serial.Serial(board.port, 115200, timeout=60) as port:
        port.reset_input_buffer()
        refused = (arm_line(0, Led(type="led", duration=5.1)), b"A 0 1 2\n", b"x" * 200 + b"\n")
        for line in refused:
            port.write(line)
            assert port.readline() == b"ERR refused\r\n"
        port.write(b"\x83")
        assert port.readline() == b"ERR unarmed\r\n"
        port.write(arm_line(0, Led(type="led", duration=4)) + b"\x80")
        board.run_for(2)
        port.write(b"\x80")
    board.run_for(3.3)
    ((_, length),) = board.bursts(LED)
    assert length == pytest.approx(5, abs=0.025)
    assert board.output(LED)[-1] == 0
