"""Whether rtmsi's own recorder and presenter are alive, so that their silence is not blamed on the amplifier."""

from rtmsi.engine.alerts import Alerts

FROZEN_S = 3.0


class Liveness:
    def __init__(self, alerts: Alerts) -> None:
        self._alerts = alerts
        self._tick: float | None = None
        self._flipped: float | None = None

    def flipped(self) -> None:
        self._flipped = self._tick
        self._alerts.clear("presenter_stalled")

    def tick(self, now: float, is_presenting: bool) -> bool:
        """Returns whether the recorder itself stood still before this tick."""
        gap = now - (now if self._tick is None else self._tick)
        self._tick = now
        if gap > FROZEN_S:
            self._flipped = self._flipped and now
            message = (
                f"The recorder stood still for {gap:.0f} s. LSL keeps up to six minutes of samples for it, and any "
                "loss is reported apart. Check the disk, and close other programs."
            )
            self._alerts.add("recorder_was_stalled", message, lasts=gap + 10)
        elif not is_presenting:
            self._alerts.clear("presenter_stalled")
        elif self._flipped and now - self._flipped > FROZEN_S:
            message = (
                f"The presenter has shown no frame for {now - self._flipped:.0f} s. If it stays frozen, stop the run "
                "and go on with --resume."
            )
            self._alerts.add("presenter_stalled", message, lasts=2.0)
        return gap > FROZEN_S
