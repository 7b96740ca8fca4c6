"""A snapshot, with what only the running program knows about it."""

from dataclasses import dataclass

from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot
from rtmsi.study.common import Study


@dataclass(frozen=True)
class Player:
    position: float
    length: float
    speed: float
    paused: bool = False


@dataclass(frozen=True)
class Context:
    title: str
    recording: str | None = None  # the file being written
    controls: tuple[str, ...] = ()
    blind: bool = False
    alerts: tuple[Alert, ...] = ()
    ended: bool = False
    duration: float | None = None
    player: Player | None = None


@dataclass(frozen=True)
class Scene:
    snapshot: Snapshot
    context: Context
    study: Study | None = None

    @property
    def alerts(self) -> list[Alert]:
        """Those that hold now."""
        progress = self.snapshot.progress
        paused = [Alert("paused", progress.reason)] if progress.state == "paused" and progress.reason else []
        doubts = [] if self.context.blind else self.snapshot.findings.doubts
        found = [*self.context.alerts, *paused, *self.snapshot.active, *doubts]
        return list({alert.message: alert for alert in found}.values())
