"""Serial devices in software. Each checks the bytes it gets, and notes what the real device would have done.

They spell out each protocol afresh, and share no table with the drivers that they test.
"""

import re
import struct
from collections.abc import Callable

from rtmsi.timing import now

# The stimulator's commands of one byte. Any lower byte begins a line of text.
_FIRE_SLOT_0 = 0x80
_PULSE = 0xFE
_STOP = 0xFF


class Emulator:
    """Splits the bytes from a driver into commands. Each device says in `_take` what its commands do."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        self.pulses: list[tuple[float, int]] = []  # what the amplifier sees: when, and the code
        self.lines = 0  # the code that the trigger lines hold now
        self.reply: Callable[[bytes], object] = lambda _: None
        self._pending = b""

    def receive(self, data: bytes, time: float) -> None:
        self._pending += data
        while self._pending:
            length = self._take(self._pending, time)
            if not length:
                break
            self._pending = self._pending[length:]

    def _take(self, data: bytes, time: float) -> int:
        """Act on the first command and return its length; 0 if it is not whole yet."""
        raise NotImplementedError

    def _latch(self, code: int, time: float) -> None:
        """Set the trigger lines. The amplifier sees a new pulse only if they were at 0."""
        if code and self.lines:
            self.errors.append(f"code {code} came while {self.lines} was still on")
        elif code:
            self.pulses.append((time, code))
        self.lines = code


class XidPad(Emulator):
    """A Cedrus device. By default it is an RB-844, whose keys send their own numbers."""

    def __init__(
        self, firmware: int = 2, product: bytes = b"2", mode: int = 0, drift: float = 0.0, model: bytes = b"4"
    ) -> None:
        super().__init__()
        self._model = model
        self._firmware = firmware
        self._product = product
        self.mode = mode
        self._pace = 1 + drift
        self._zero = now()
        self.width_ms = 0

    def _timer(self, time: float) -> bytes:
        milliseconds = round((time - self._zero) * self._pace * 1000)
        return struct.pack("<I", max(milliseconds, 0))

    def press(self, down: bool, time: float, key: int = 1, port: int = 0) -> None:
        """Send the packet of a key's press or release. Port 2 is the light sensor, or the SV-1's voice key."""
        if self._product == b"S":  # A StimTracker has a packet of its own.
            header = b"oA" if port else b"oK"
            self.reply(header + bytes([key]) + b"%d" % down + self._timer(time) + b"\0")
        else:
            # The key is in the top three bits, then whether it is down, and then the port.
            key_byte = (key % 8) << 5 | down << 4 | port
            self.reply(b"k" + bytes([key_byte]) + self._timer(time))

    def _command_lengths(self) -> dict[bytes, int]:
        """Return the commands that this firmware knows, each with its length in bytes, arguments included."""
        lengths = {b"_c1": 3, b"c10": 3, b"_d2": 3, b"_d3": 3, b"_d4": 3, b"e5": 2}
        if self._firmware == 1:
            return lengths | {b"ah": 4}
        lengths[b"mh"] = 4
        if self._firmware == 2:
            lengths[b"_e5"] = 3
        lengths[b"mp"] = 6
        return lengths

    def _answers(self, time: float) -> dict[bytes, bytes]:
        """Return the answer to each query."""
        return {
            b"_c1": b"_xid%d" % self.mode,
            b"_d2": self._product,
            b"_d3": self._model,
            b"_d4": b"%d" % self._firmware,
            b"_e5": b"_e5" + self._timer(time),
        }

    def _take(self, data: bytes, time: float) -> int:
        lengths = self._command_lengths()
        candidates = [name for name in lengths if name.startswith(data[: len(name)])]
        command = candidates[0] if candidates else None
        # In any other mode than XID's, the device only tells its mode or changes it.
        is_in_wrong_mode = self.mode != 0 and command not in (b"_c1", b"c10") and len(data) >= 3
        if command is None or is_in_wrong_mode:
            self.errors.append(f"{data[:6]!r} is no command here")
            return 1
        if len(data) < lengths[command]:
            return 0

        answer = self._answers(time).get(command)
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
            if self.width_ms:  # The device then ends the pulse by itself.
                self.lines = 0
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
        first_byte = data[0]
        if first_byte < _FIRE_SLOT_0:
            line_length = data.find(b"\n") + 1  # It is 0 while the line is not whole.
            return self._take_line(data[:line_length], time)
        slot = first_byte - _FIRE_SLOT_0
        if first_byte == _STOP:
            self.playing = False
        elif first_byte == _PULSE:
            self.pulses.append((time, 1))
        elif slot in self.patterns:
            self.fired.append((time, slot))
            self.playing = True
        else:
            self._refuse(data[:1], b"ERR unarmed")
        return 1

    def _take_line(self, line: bytes, time: float) -> int:
        if line == b"?\n":
            self.reply(b"RTMSI-STIM 1 tactors=2 slots=16 max_on_ms=5000\r\n")
        elif line == b"T\n":
            self.reply(b"T %d\r\n" % self._micros(time))
        elif re.fullmatch(rb"A( \d+){12}\n|W \d+\n", line):
            slot, *pattern = map(int, line.split()[1:])
            if pattern:
                self.patterns[slot] = pattern
            self.reply(b"OK\r\n")
        elif line.strip():
            self._refuse(line, b"ERR refused")
        return len(line)

    def _refuse(self, command: bytes, reply: bytes) -> None:
        self.errors.append(f"{command!r} was refused")
        self.reply(reply + b"\r\n")
