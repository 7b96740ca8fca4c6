"""Trouble with the streams themselves: stalls, clocks, losses, triggers and frames."""

import statistics
from collections import deque

import numpy as np

from rtmsi.arrays import Floats
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.timebase.samples import Break, Window
from rtmsi.engine.trials.trial import Trial, trigger_codes, trigger_onsets
from rtmsi.streams.chunks import Stream

_STALL_S = 2.0
_SKEW_S = 5.0
_TRIGGER_REACH_S = 0.15
_CLOCK_REMEDY = "Have the sender stamp with LSL's local_clock()."


def duration(seconds: float) -> str:
    for size, unit in ((365.25 * 86400, "years"), (86400, "days"), (3600, "h"), (1, "s")):
        if abs(seconds) >= 2 * size:
            return f"{abs(seconds) / size:.3g} {unit}"
    return f"{abs(seconds) * 1000:.0f} ms"


class Arrivals:
    """Compares what arrives with the recorder's ticks. Recordings by other programs have none."""

    def __init__(self, signal: Stream, alerts: Alerts) -> None:
        self._name, self._alerts = signal.name, alerts
        self._tick: float | None = None
        self._heard = 0.0
        self._stamp: float | None = None
        self._markers_agree = False

    def signal(self, time: float) -> None:
        """The newest sample's stamp, on the recorder's clock."""
        self._stamp, self._heard = time, self._tick or 0.0
        self._alerts.clear("stream_stalled")

    def marker(self, time: float) -> None:
        if self._tick is None or self._stamp is None or self._tick - self._heard > 1:
            return
        self._markers_agree = abs(time - self._stamp) < _SKEW_S
        if not self._markers_agree:
            self._alerts.add(
                "clock_mismatch",
                f"Markers are stamped {duration(time - self._stamp)} {'after' if time > self._stamp else 'before'} "
                f"the samples of {self._name} that arrive with them, so trials cannot be found. {_CLOCK_REMEDY}",
            )

    def tick(self, now: float) -> None:
        self._tick, self._heard = now, self._heard or now
        if now - self._heard >= _STALL_S:
            message = (
                f"{self._name} stopped sending for {now - self._heard:.0f} s. Check the amplifier and its program."
            )
            self._alerts.add("stream_stalled", message, lasts=2.0)
        elif self._stamp is not None and abs(self._stamp - now) > 3600 and not self._markers_agree:
            message = f"{self._name} is stamped {duration(self._stamp - now)} away from the LSL clock. {_CLOCK_REMEDY}"
            self._alerts.add("clock_mismatch", message, lasts=2.0)


def report_break(gap: Break, start: float, stream: Stream, alerts: Alerts, key: str) -> None:
    at, length = f"{gap.time - start:.1f} s", duration(gap.lost / stream.sfreq)
    if gap.lost > 0:
        alerts.add(
            "samples_lost",
            f"{stream.name} lost {gap.lost:,} samples ({length}) at {at}. Trials across the gap are rejected. "
            "Check the amplifier's link.",
            key=key,
        )
    else:
        alerts.add(
            "clock_jump",
            f"The stamps of {stream.name} stepped back by {length} at {at}. Trials across the step are rejected. "
            "Check whether its computer's clock is being adjusted.",
            key=key,
        )


class TriggerCheck:
    """Each of the presenter's trials should show on the amplifier's trigger channel, and always equally late."""

    def __init__(self, column: int, alerts: Alerts) -> None:
        self._column, self._alerts = column, alerts
        self.delays: list[float] = []
        self.missing = 0
        self._recent: deque[float] = deque(maxlen=21)

    def add(self, trial: Trial, code: int, window: Window) -> None:
        codes = trigger_codes(window.values[:, self._column])
        onsets = trigger_onsets(codes, None)
        near = [float(window.times[k]) for k in onsets if codes[k] == code and abs(window.times[k]) < _TRIGGER_REACH_S]
        if not near:
            self.missing += 1
            self._alerts.add(
                "missing_trigger",
                f"Trigger {code} of trial {trial.number} did not reach the amplifier ({self.missing} so far). "
                "Check the trigger cable.",
            )
            return
        self.delays.append(delay := min(near, key=abs))
        slack = 0.004 + float(window.times[1] - window.times[0])
        if len(self._recent) >= 3 and abs(error := delay - statistics.median(self._recent)) > slack:
            self._alerts.add(
                "late_trigger",
                f"The trigger of trial {trial.number} came {duration(error)} {'later' if error > 0 else 'earlier'} "
                "than usual. Close other programs, and check the USB connection.",
            )
        self._recent.append(delay)


class Frames:
    def __init__(self) -> None:
        self.flips = self.late = 0
        self.worst_ms = 0.0

    def add(self, late_ms: Floats, period_ms: float) -> None:
        self.flips += len(late_ms)
        self.late += int((late_ms > period_ms / 2).sum())
        self.worst_ms = max(self.worst_ms, float(np.nan_to_num(late_ms).max()))
