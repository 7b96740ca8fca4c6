"""The recorder's own stream: its ticks, what it says of the other streams, and what the experimenter did."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rtmsi import limits
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.quality.streams import STREAM_EVENTS, report_stream_event
from rtmsi.engine.signal import Signal
from rtmsi.streams.chunks import Offset, Samples
from rtmsi.streams.protocol import decode

FROZEN_S = 3.0  # A process that is silent for this long has stood still.
_SAME_ONSET_S = 0.011  # An export may round a marker to its sample.


@dataclass(frozen=True)
class Action:
    """Something that the experimenter did."""

    time: float  # seconds into the run
    kind: str
    text: str


class RecorderLog:
    """Reads one run's log. The readers of other formats put their bad stretches and spoilt trials there too."""

    def __init__(
        self,
        signal: Signal | None,
        alerts: Alerts,
        on_tick: Callable[[float, bool], None],
        on_action: Callable[[Action], None],
    ) -> None:
        """`on_tick` is given the time, and whether the recorder stood still until then."""
        self._signal = signal
        self._alerts = alerts
        self._on_tick = on_tick
        self._on_action = on_action
        self._elapsed_before = alerts.elapsed  # in earlier runs
        self._first_stamp: float | None = None
        self.last_tick: float | None = None
        self._spoilt: dict[float, str] = {}  # an export's reasons, by the onset of their trial

    def add_offset(self, offset: Offset) -> None:
        """Do nothing, since the log is stamped on the recorder's own clock."""

    def push(self, samples: Samples) -> None:
        for stamp, row in zip(samples.stamps.tolist(), samples.values, strict=True):
            if abs(stamp) < limits.LARGEST_STAMP:
                self._take(stamp, decode(str(row[0])))

    def why_spoilt(self, onset: float) -> str | None:
        """Return why an export marks the trial at this onset as spoilt, if it does."""
        for marked, reason in reversed(self._spoilt.items()):
            if abs(marked - onset) < _SAME_ONSET_S:
                return reason
        return None

    def _take(self, stamp: float, entry: dict[str, Any]) -> None:
        if self._first_stamp is None:
            self._first_stamp = stamp
        seconds = stamp - self._first_stamp
        self._alerts.advance_to(self._elapsed_before + seconds)

        kind = str(entry.get("event"))
        text = str(entry.get("text", ""))
        start = entry.get("start")
        stop = entry.get("stop")
        if kind == "tick":
            self._tick(stamp)
        elif kind in STREAM_EVENTS:
            report_stream_event(kind, str(entry.get("stream")), text, self._alerts)
        elif kind == "bad_span" and isinstance(start, float) and isinstance(stop, float):
            if self._signal:
                self._signal.bad_spans.append((start, stop))
        elif kind == "spoilt" and isinstance(start, float):
            self._spoilt[start] = text
        else:
            self._on_action(Action(seconds, kind, text))

    def _tick(self, now: float) -> None:
        gap = 0.0 if self.last_tick is None else now - self.last_tick
        self.last_tick = now
        was_frozen = gap > FROZEN_S
        if was_frozen:
            message = (
                f"The recorder stood still for {gap:.0f} s. LSL keeps up to six minutes of samples for it, and any "
                "loss is reported apart. Check the disk, and close other programs."
            )
            self._alerts.add("recorder_was_stalled", message, lasts=gap + 10)
        self._on_tick(now, was_frozen)
        if self._signal:
            if was_frozen:
                self._signal.arrivals.allow_for_freeze(now)
            self._signal.arrivals.tick(now)
