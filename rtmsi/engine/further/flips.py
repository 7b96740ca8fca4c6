"""The presenter's flips of the screen: whether they come on time, and whether they come at all."""

from dataclasses import dataclass

from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.engine.alerts import Alerts
from rtmsi.engine.further.base import FurtherStream, RunStreams
from rtmsi.engine.recorder_log import FROZEN_S
from rtmsi.streams.chunks import Samples, Stream


@dataclass(frozen=True)
class FlipCount:
    total: int
    late: int  # by more than half a frame


class FlipWatch(FurtherStream[FlipCount]):
    def __init__(self, plan: AnalysisPlan, alerts: Alerts) -> None:
        super().__init__(plan, alerts)
        self._total = 0
        self._late = 0

    def start_run(self, run: RunStreams) -> None:
        super().start_run(run)
        self._stream_id: int | None = None
        self._last_tick: float | None = None
        self._last_flip: float | None = None  # the recorder's tick before it

    def choose(self, stream: Stream) -> bool:
        return stream.type == "rtmsi-frames"

    def push(self, samples: Samples) -> None:
        # Of several presenters' streams, the first one that sends is this run's.
        if self._stream_id is None:
            self._stream_id = samples.stream
        session = self.run.inputs.session
        if not session or samples.stream != self._stream_id:
            return
        self._last_flip = self._last_tick
        self.alerts.clear("presenter_stalled")
        late_ms = samples.values[:, 0]
        period_ms = 1000 / session.rig.screen.refresh_hz
        self._total += len(late_ms)
        self._late += int((late_ms > period_ms / 2).sum())

    def tick(self, now: float, is_presenting: bool, was_frozen: bool) -> None:
        self._last_tick = now
        if was_frozen:
            # The recorder's own silence is not the presenter's fault.
            if self._last_flip:
                self._last_flip = now
        elif not is_presenting:
            self.alerts.clear("presenter_stalled")
        elif self._last_flip and now - self._last_flip > FROZEN_S:
            message = (
                f"The presenter has shown no frame for {now - self._last_flip:.0f} s. If it stays frozen, stop the "
                "run and go on with --resume."
            )
            self.alerts.add("presenter_stalled", message, lasts=2.0)

    def summary(self) -> FlipCount:
        return FlipCount(self._total, self._late)
