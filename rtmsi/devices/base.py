"""What all serial devices share: opening, asking, reporting presses and closing."""

import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence

from serial.tools import list_ports

from rtmsi.design.rig.calibration import Calibration
from rtmsi.design.rig.model import DeviceSettings
from rtmsi.design.stimuli.base import Draw, Stimulus
from rtmsi.devices.link import Link, Sent, Write, open_serial
from rtmsi.devices.responses import Press
from rtmsi.errors import RtmsiError
from rtmsi.stats.lines import theil_sen
from rtmsi.timing import now

DRIFT_SHOWS_AFTER_S = 2.0

Play = Callable[[float, Draw], Sent]  # has a stimulus leave the device at this time


class NoAnswer(Exception):
    """The port opened, but what is on it is not the device that the rig names."""


class DeviceClock:
    """A device's own timer on the LSL clock.

    Readings are paired with when they were asked for, since USB delays the reply far more than the request.
    """

    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque(maxlen=16)

    def add(self, reading: float, asked: float) -> None:
        self._readings.append((reading, asked - reading))

    def convert(self, reading: float, arrived: float) -> float:
        if not self._readings:
            return arrived
        last, offset, drift = self._line()
        return min(reading + offset + drift * (reading - last), arrived)

    @property
    def pace(self) -> float:
        """The device's seconds in one true second."""
        return 1 / (1 + self._line()[2]) if self._readings else 1.0

    def _line(self) -> tuple[float, float, float]:
        """The last reading, its offset, and the drift."""
        readings = list(self._readings)
        times = [item[0] for item in readings]
        offsets = [item[1] for item in readings]
        last, offset, drift = theil_sen(times, offsets)
        if times[-1] - times[0] < DRIFT_SHOWS_AFTER_S:
            offset = sorted(offsets)[len(offsets) // 2]
            drift = 0.0
        return last, offset, drift


class SerialDevice:
    """Subclasses give the bytes. Only `open` and `close` wait."""

    bauds: Sequence[int] = (115200,)
    buttons: Sequence[str] = ()  # of a response device
    description = ""

    def __init__(self, name: str, spec: DeviceSettings) -> None:
        self.name = name
        self.spec = spec
        self._link: Link | None = None
        self._presses: deque[Press] = deque()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._unparsed = b""
        self._asked = Sent()  # the last request for the device's time

    def problems(self, stimuli: Mapping[str, Stimulus], calibration: Calibration) -> Iterator[str]:
        """Why it cannot play these stimuli, each of which is at its faintest."""
        yield from ()

    def prepare(self, stimuli: Mapping[str, Stimulus], calibration: Calibration) -> dict[str, Play]:
        """How to play each. It is called before `open`."""
        return {}

    def open(self) -> None:
        self.close()
        problem = ""
        for baud in (self.spec.baud,) if self.spec.baud else self.bauds:
            self._unparsed = b""
            self._link = self._connect(baud)
            try:
                return self._greet()
            except NoAnswer as error:
                problem = str(error)
                self._link.close(())
                self._link = None
            except RtmsiError:
                self.close()
                raise
        raise RtmsiError(
            f"No {self.spec.driver} answers on {self.spec.port} ({problem}). "
            f"Check its power, and devices.{self.name}.port and driver."
        )

    def _connect(self, baud: int) -> Link:
        try:
            return Link(open_serial(self.spec.port, baud), self._receive)
        except (OSError, ValueError) as error:
            ports = ", ".join(f"{port.device} ({port.description})" for port in list_ports.comports()) or "none"
            raise RtmsiError(
                f"{self.spec.port} cannot be opened ({error}). Ports on this computer: {ports}. Plug the "
                f"device in, close other programs that use it, or correct devices.{self.name}.port."
            ) from None

    @property
    def error(self) -> str | None:
        return self._link.error if self._link else "not open"

    def trigger(self, code: int, at: float = 0.0) -> Sent:
        return self._send(self._pulse(code), at)

    def presses(self) -> list[Press]:
        return [self._presses.popleft() for _ in range(len(self._presses))]

    def sync(self) -> None:
        """Called when nothing is due, so that a device with a timer can read it."""

    def silence(self) -> None:
        if self._link:
            self._link.cancel()
            self._link.send(self._off())

    def close(self) -> None:
        if self._link:
            self._link.close(self._off())
            self._link = None

    def _greet(self) -> None:
        raise NotImplementedError

    def _off(self) -> Sequence[Write]:
        raise NotImplementedError

    def _pulse(self, code: int) -> Sequence[Write]:
        raise NotImplementedError(f"a {self.spec.driver} sends no triggers")

    def _parse(self, data: bytes, arrived: float) -> bytes:
        """Act on the whole messages, and return the rest."""
        return b""

    def _send(self, steps: Sequence[Write], at: float = 0.0) -> Sent:
        return self._link.send(steps, at) if self._link else Sent()

    def _ask_the_time(self, steps: Sequence[Write]) -> None:
        """The reply can be parsed before this returns, so its request is noted first."""
        self._asked = Sent()
        if self._link:
            self._link.send(steps, sent=self._asked)

    def _ask(self, steps: Sequence[Write]) -> bytes:
        self._forget_replies()
        self._send(steps)
        return self._reply(repr(b"".join(data for data, _ in steps)))

    def _forget_replies(self) -> None:
        while not self._replies.empty():
            self._replies.get()

    def _reply(self, to: str) -> bytes:
        try:
            return self._replies.get(timeout=0.5)
        except queue.Empty:
            raise NoAnswer(self.error or f"no reply to {to}") from None

    def _ask_while_booting(self, steps: Sequence[Write], starts: bytes, patience: float) -> bytes:
        deadline = now() + patience
        while True:
            try:
                reply = self._ask(steps)
                if reply.startswith(starts):
                    return reply
                problem = NoAnswer(f"it replied {reply[:40]!r}")
                time.sleep(0.1)
            except NoAnswer as error:
                problem = error
            if now() > deadline or self.error:
                raise problem

    def _receive(self, data: bytes, arrived: float) -> None:
        self._unparsed = self._parse(self._unparsed + data, arrived)[-256:]
