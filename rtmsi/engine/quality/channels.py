"""Channel faults, from each second of signal. A fault must show in three of the last four seconds."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Bools
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.layout import Layout
from rtmsi.engine.quality.meter import SLOW_NOISE_UV, Meter, Reading
from rtmsi.engine.quality.units import UnitWatch
from rtmsi.engine.stepwise import StepWatch

# In order of precedence: a channel shows only its first fault.
FAULTS = {
    "missing_values": "{name} sends no numbers (NaN). Check the amplifier's channel set-up.",
    "not_brain": "{name} moves like a clock, a counter or a switch, and is left out. If it holds triggers, name it "
    "with --markers; if it is a brain channel, with --channel.",
    "saturated": "{name} is at the limit of the amplifier's range. Check its contact, and the reference.",
    "flat_channel": "{name} is flat. Check that it is plugged in.",
    "noisy_channel": "{name} is noisy. Check its contact, and ask the participant to relax.",
    "line_noise": "{name} picks up {mains} Hz mains. Check its contact, and move cables away from power.",
    "bridged": "{name} carries the same signal as {twin}. Look for gel or sweat between them.",
}
_LASTING = 3  # seconds
_OUT_OF = 4


class Quality:
    def __init__(self, layout: Layout, plan: AnalysisPlan, alerts: Alerts) -> None:
        self._layout = layout
        self._alerts = alerts
        self._names = layout.names
        self.meter = Meter(layout, plan)
        self._has_reference = bool(plan.analysis.preprocess.reference) or plan.is_plain
        self._steps = StepWatch(np.full(len(self._names), bool(plan.channels)), layout.stream.sfreq)
        self._last_sample: NDArray[Any] | None = None
        self._recent: deque[Bools] = deque(maxlen=_OUT_OF)
        self._recent_blinks: deque[bool] = deque(maxlen=_OUT_OF)
        self.unit = UnitWatch(layout, plan, alerts)
        self.seconds = 0
        self.blinks = 0
        self.status: list[str] = ["good"] * len(self._names)
        self.stepwise: Bools = np.zeros(len(self._names), dtype=bool)
        self.bad_seconds = np.zeros(len(self._names), dtype=int)

    def add(self, raw: NDArray[Any], marked_bad: Bools) -> None:
        """Take one second of samples × columns."""
        was_stepwise = self.stepwise
        self.stepwise = self._stepwise(raw)
        for channel in np.flatnonzero(was_stepwise & ~self.stepwise):  # It was only stuck, and shows a signal now.
            self._alerts.withdraw("not_brain", channel=self._names[channel])
        reading = self.meter.read(raw, self.stepwise)
        self._report_common_mode(reading.shared_rms)
        self.seconds += 1
        has_implausible_size = self.unit.add(reading.typical_uv)
        if has_implausible_size:
            self.status = ["unknown"] * len(self._names)
            return
        self._count_blink(reading.blink)
        self._update_status(reading, marked_bad)

    def _update_status(self, reading: Reading, marked_bad: Bools) -> None:
        """Give each channel its first lasting fault as its status, and raise or clear the alerts."""
        codes = list(FAULTS)
        self._recent.append(np.array([reading.faults[code] for code in codes]))
        lasting = (np.sum(self._recent, axis=0) >= _LASTING) & ~marked_bad  # faults × channels
        earlier_status = self.status
        self.status = ["marked_bad" if bad else "good" for bad in marked_bad.tolist()]
        for channel in np.flatnonzero(lasting.any(axis=0)):
            code = codes[int(np.argmax(lasting[:, channel]))]
            self.status[channel] = code
            self.bad_seconds[channel] += 1
            if reading.faults[code][channel]:
                name = self._names[channel]
                twin = self._names[reading.twins[channel]]
                message = FAULTS[code].format(name=name, mains=reading.mains_hz[channel], twin=twin)
                self._alerts.add(code, message, name, lasts=4.0)
        if earlier_status != self.status:
            for name, old, new in zip(self._names, earlier_status, self.status, strict=True):
                if old != new:
                    self._alerts.clear(old, name)

    def _report_common_mode(self, rms: float) -> None:
        if not self._has_reference and rms > SLOW_NOISE_UV:
            message = (
                f"{self._layout.stream.name} is unreferenced, and its channels share {rms:.0f} µV, which stays in the "
                "results. Give --reference average, or the reference's channels."
            )
            self._alerts.add("unreferenced", message, lasts=3.0)

    def _stepwise(self, raw: NDArray[Any]) -> Bools:
        if self._steps.trusts_all:
            return np.zeros(len(self._names), dtype=bool)
        # A clock may tick just between two blocks.
        values = raw if self._last_sample is None else np.concatenate([self._last_sample, raw])
        self._last_sample = raw[-1:]
        return self._steps.look(values[:, self._layout.picks].T)

    def _count_blink(self, blink: bool) -> None:
        self.blinks += blink
        self._recent_blinks.append(blink)
        if sum(self._recent_blinks) == _OUT_OF:
            self._alerts.add("blinks", "The participant is blinking constantly. Offer a break.", lasts=3.0)
