"""Serial devices in software. Each checks the bytes it gets, and notes what the real device would have done.

They spell out each protocol afresh, and share no table with the drivers that they test.
"""

import re
import struct
from collections.abc import Callable

from rtmsi.timing import now


class Emulator:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.pulses: list[tuple[float, int]] = []  # what the amplifier sees: when, and the code
        self.lines = 0
        self.reply: Callable[[bytes], object] = lambda _: None
        self._pending = b""

    def receive(self, data: bytes, time: float) -> None:
        self._pending += data
        while self._pending and (used := self._take(self._pending, time)):
            self._pending = self._pending[used:]

    def _take(self, data: bytes, time: float) -> int:
        """Act on the first command and return its length; 0 if it is not whole yet."""
        raise NotImplementedError

    def _latch(self, code: int, time: float) -> None:
        if code and self.lines:
            self.errors.append(f"code {code} came while {self.lines} was still on")
        elif code:
            self.pulses.append((time, code))
        self.lines = code


class XidPad(Emulator):
    def __init__(
        self, firmware: int = 2, product: bytes = b"2", mode: int = 0, drift: float = 0.0, model: bytes = b"4"
    ) -> None:
        """By default an RB-844, whose keys send their own numbers."""
        super().__init__()
        self._model = model
        self._firmware = firmware
        self._product = product
        self.mode = mode
        self._pace = 1 + drift
        self._zero = now()
        self.width_ms = 0

    def _timer(self, time: float) -> bytes:
        return struct.pack("<I", max(round((time - self._zero) * self._pace * 1000), 0))

    def press(self, down: bool, time: float, key: int = 1, port: int = 0) -> None:
        """Port 2 is the light sensor, or the SV-1's voice key."""
        if self._product == b"S":
            self.reply((b"oA" if port else b"oK") + bytes([key]) + b"%d" % down + self._timer(time) + b"\0")
        else:
            self.reply(b"k" + bytes([key % 8 << 5 | down << 4 | port]) + self._timer(time))

    def _take(self, data: bytes, time: float) -> int:
        lines = b"ah" if self._firmware == 1 else b"mh"
        lengths = {b"_c1": 3, b"c10": 3, b"_d2": 3, b"_d3": 3, b"_d4": 3, b"e5": 2, lines: 4}
        lengths |= {0: {b"mp": 6}, 1: {}, 2: {b"_e5": 3, b"mp": 6}}[self._firmware]
        command = next((name for name in lengths if name.startswith(data[: len(name)])), None)
        if command is None or (self.mode and command not in (b"_c1", b"c10") and len(data) >= 3):
            self.errors.append(f"{data[:6]!r} is no command here")
            return 1
        if len(data) < lengths[command]:
            return 0
        answers = {b"_c1": b"_xid%d" % self.mode, b"_d2": self._product, b"_d4": b"%d" % self._firmware}
        answer = (answers | {b"_d3": self._model, b"_e5": b"_e5" + self._timer(time)}).get(command)
        if answer:
            self.reply(answer)
        elif command == b"c10":
            self.mode = 0
        elif command == b"e5":
            self._zero = time
        elif command == b"mp":
            self.width_ms = int.from_bytes(data[2:6], "little")
        else:
            self._latch(int.from_bytes(data[2:4], "little"), time)
            self.lines = 0 if self.width_ms else self.lines
        return lengths[command]


class StimulatorBoard(Emulator):
    """Stands in for the firmware where there is no AVR simulator."""

    def __init__(self, drift: float = 0.0) -> None:
        super().__init__()
        self._pace = 1 + drift
        self.patterns: dict[int, list[int]] = {}
        self.fired: list[tuple[float, int]] = []
        self.playing = False

    def press(self, down: bool, time: float) -> None:
        self.reply(b"P %d %d\r\n" % (down, self._micros(time)))

    def _micros(self, time: float) -> int:
        return round(time * self._pace * 1e6) % 2**32

    def _take(self, data: bytes, time: float) -> int:
        if data[0] == 0xFF:
            self.playing = False
        elif data[0] == 0xFE:
            self.pulses.append((time, 1))
        elif data[0] - 0x80 in self.patterns:
            self.fired.append((time, data[0] - 0x80))
            self.playing = True
        elif data[0] >= 0x80:
            self._refuse(data[:1], b"ERR unarmed")
        else:
            return self._line(data[: data.find(b"\n") + 1], time)
        return 1

    def _line(self, line: bytes, time: float) -> int:
        if line == b"?\n":
            self.reply(b"RTMSI-STIM 1 tactors=2 slots=16 max_on_ms=5000\r\n")
        elif line == b"T\n":
            self.reply(b"T %d\r\n" % self._micros(time))
        elif re.fullmatch(rb"A( \d+){12}\n|W \d+\n", line):
            slot, *pattern = map(int, line.split()[1:])
            self.patterns |= {slot: pattern} if pattern else {}
            self.reply(b"OK\r\n")
        elif line.strip():
            self._refuse(line, b"ERR refused")
        return len(line)

    def _refuse(self, command: bytes, reply: bytes) -> None:
        self.errors.append(f"{command!r} was refused")
        self.reply(reply + b"\r\n")
