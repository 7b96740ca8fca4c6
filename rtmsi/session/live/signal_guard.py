"""Trials that are not being recorded would waste the participant's hour. The run waits, and they come again."""

import math
from collections.abc import Sequence

from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot
from rtmsi.session.processes.children import Child

_PAUSES = {
    "disk_full": "Paused because the disk was full. Resume once there is room.",
    "stream_stalled": "Paused because the amplifier stopped. Resume once its signal is back.",
    "recorder_stalled": "Paused because the recorder stood still. Resume once it is recording again.",
}
_JUDGED_WITHIN_S = 15.0  # of the signal's return. Other losses pause nothing, and are left to --resume


class SignalGuard:
    def __init__(self, presenter: Child) -> None:
        self._presenter = presenter
        self._reason = ""
        self._held_at = -math.inf
        self._judged = 0

    def look(self, snapshot: Snapshot, alerts: Sequence[Alert]) -> None:
        codes = {alert.code for alert in (*alerts, *snapshot.active)}
        reason = next((text for code, text in _PAUSES.items() if code in codes), "")
        if reason != self._reason:
            self._reason = reason
            self._presenter.send(do="hold", reason=reason)
        if reason:
            self._held_at = snapshot.elapsed
        new = snapshot.totals.trials[self._judged :]
        self._judged = len(snapshot.totals.trials)
        lost = [trial.number for trial in new if trial.lacks_signal and trial.run == len(snapshot.origins)]
        if lost and snapshot.elapsed < self._held_at + _JUDGED_WITHIN_S:
            self._presenter.send(do="repeat", trials=lost)
