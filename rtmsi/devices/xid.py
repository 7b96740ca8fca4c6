"""Cedrus XID: trigger lines, and response pads that stamp each press with their own timer."""

import struct
from collections import deque
from collections.abc import Sequence

from rtmsi.design.rig.model import DeviceSettings
from rtmsi.devices.base import DeviceClock, NoAnswer, SerialDevice
from rtmsi.devices.link import Sent, Write
from rtmsi.devices.responses import Press
from rtmsi.devices.triggers import PULSE_S

_PRODUCTS = {b"0": "Lumina", b"1": "SV-1", b"2": "RB pad", b"4": "c-pod", b"5": "Riponda", b"S": "StimTracker"}
# The number that each key of a model sends, from its first key on, as the vendor's library lists them.
_FIVE = (1, 3, 4, 5, 6)
_SEVEN = (1, 2, 3, 4, 5, 6, 7)
_EIGHT = (1, 2, 3, 4, 5, 6, 7, 0)
_EIGHT_SHUFFLED = (7, 3, 4, 1, 2, 5, 6, 0)
_MODELS = {
    b"21": ("RB-530 or 540", _FIVE),
    b"22": ("RB-730 or 740", _SEVEN),
    b"23": ("RB-830 or 840", _EIGHT_SHUFFLED),
    b"24": ("RB-834 or 844", _EIGHT),
    b"51": ("Riponda C", _FIVE),
    b"52": ("Riponda L", _SEVEN),
    b"53": ("Riponda E", _EIGHT_SHUFFLED),
    b"54": ("Riponda S", _EIGHT),
    b"0E": ("Lumina LP-400", (1, 2, 3, 4)),  # its 5 is the scanner's pulse
    b"0A": ("Lumina 3G, whose two pads share their numbers", (1, 2, 3, 4, 5)),
}
_PADS = (b"0", b"1", b"2")
# A packet's port tells keys from sensors. The SV-1 alone answers by voice, on the port that others use for light.
_KEY_PORTS, _VOICE_PORT, _VOICE_KEY = (0, 1), 2, b"1"
_STIMTRACKER_KEYS = b"K"
_AFTER_WIDTH_S = 0.1  # the vendor's library waits this long after setting the pulse's width
_LENGTHS = {b"k": 6, b"o": 9, b"_e5": 7, b"_xid": 5}


class Xid(SerialDevice):
    bauds = (115200, 19200, 9600, 57600, 38400)
    buttons = tuple("012345678")

    def __init__(self, name: str, spec: DeviceSettings) -> None:
        super().__init__(name, spec)
        self._width = spec.pulse or PULSE_S
        self._old = self._old_pad = self._one_byte = False
        self._ports: tuple[int, ...] = _KEY_PORTS
        self._keys: tuple[int, ...] = _EIGHT
        self._clock = DeviceClock()
        self._resets: deque[Sent] = deque(maxlen=2)

    def _command(self, data: bytes, rest: float = 0.0, slowly: bool = False) -> list[Write]:
        """Firmware 1 drops bytes that come less than 1 ms apart."""
        if not (self._old or slowly):
            return [(data, rest)]
        return [*((bytes([byte]), 0.001) for byte in data[:-1]), (data[-1:], max(rest, 0.001))]

    def _greet(self) -> None:
        self._one_byte = False
        self._clock = DeviceClock()
        mode = self._ask(self._command(b"_c1", slowly=True))
        if not mode.startswith(b"_xid"):
            raise NoAnswer(f"it replied {mode!r}")
        if mode != b"_xid0":
            self._send(self._command(b"c10", 0.05, slowly=True))
        self._one_byte = True
        product, firmware = (self._ask(self._command(query, slowly=True)) for query in (b"_d2", b"_d4"))
        has_models = any(known.startswith(product) for known in _MODELS)
        model = self._ask(self._command(b"_d3", slowly=True)) if has_models else b""
        self._one_byte = False
        name, self._keys = _MODELS.get(product + model, (_PRODUCTS.get(product, "XID device"), _EIGHT))
        self._old = firmware in (b"0", b"1")  # the StimTracker ST-100 says 0
        self._ports = (*_KEY_PORTS, _VOICE_PORT) if product == _VOICE_KEY else _KEY_PORTS
        self._old_pad = self._old and product in _PADS
        self.description = f"{name}, firmware {firmware.decode('latin-1')}"
        if not self._old_pad:
            self._send(self._command(b"mp" + struct.pack("<I", round(self._width * 1000)), _AFTER_WIDTH_S))
        self._resets.append(self._send([*self._command(b"e5"), *self._off()]))
        for _ in range(0 if self._old else 5):
            self._forget_replies()
            self.sync()
            self._reply("_e5")

    def _lines(self, mask: int, rest: float) -> list[Write]:
        return self._command((b"ah" if self._old_pad else b"mh") + struct.pack("<H", mask), rest)

    def _pulse(self, code: int) -> Sequence[Write]:
        if self._old_pad:
            return [*self._lines(code, self._width), *self._lines(0, self._width)]
        return self._lines(code, 2 * self._width)

    def _off(self) -> Sequence[Write]:
        return self._lines(0, 0.002)

    def sync(self) -> None:
        if self._old:  # its timer cannot be read, so it is restarted before it can drift
            self._resets.append(self._send(self._command(b"e5")))
        else:
            self._ask_the_time(self._command(b"_e5"))

    def _parse(self, data: bytes, arrived: float) -> bytes:
        while data:
            length = next((n for head, n in _LENGTHS.items() if head.startswith(data[: len(head)])), 0)
            if not length:
                if self._one_byte:
                    self._replies.put(data[:1])
                data = data[1:]
            elif len(data) < length:
                break
            else:
                self._message(data[:length], arrived)
                data = data[length:]
        return data

    def _message(self, message: bytes, arrived: float) -> None:
        if message.startswith(b"k"):
            flags, ms = struct.unpack("<BI", message[1:])
            port = flags & 0x0F
            sent = flags >> 5
            if port in self._ports and sent in self._keys:
                self._presses.append(
                    Press(str(self._keys.index(sent) + 1), bool(flags & 0x10), self._when(ms, arrived))
                )
        elif message.startswith(b"o"):
            source, key, state, ms = struct.unpack("<cBcI", message[1:8])
            if source == _STIMTRACKER_KEYS:
                self._presses.append(Press(str(key), state == b"1", self._when(ms, arrived)))
        else:
            if message.startswith(b"_e5") and self._asked.began:
                self._clock.add(struct.unpack("<I", message[3:])[0] / 1000, self._asked.began)
            if self._replies.empty():
                self._replies.put(message)

    def _when(self, ms: int, arrived: float) -> float:
        if not self._old:
            return self._clock.convert(ms / 1000, arrived)
        # The reset takes effect with its second byte. A packet may stem from before the last one.
        times = [reset.time + 0.001 + ms / 1000 for reset in list(self._resets) if reset.time]
        return max((time for time in times if time <= arrived + 0.002), default=arrived)


DEVICE = Xid
