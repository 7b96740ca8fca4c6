"""A snapshot of the engine, with what only the running program knows about it."""

from dataclasses import dataclass
from functools import cached_property

from rtmsi.analyses import interim_verdicts
from rtmsi.analyses.conclusions import Conclusions, conclude_run
from rtmsi.analyses.own import own_warnings
from rtmsi.analyses.protocol import InterimVerdicts, Results, Tested
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot


@dataclass(frozen=True)
class Player:
    position: float
    length: float
    speed: float
    paused: bool = False


@dataclass(frozen=True)
class RunInfo:
    title: str = ""
    recording: str | None = None  # the file being written
    controls: tuple[str, ...] = ()
    blind: bool = False
    alerts: tuple[Alert, ...] = ()
    ended: bool = False
    duration: float | None = None
    player: Player | None = None
    testing: str = ""  # how far the final tests have come
    next_page: str | None = None  # once the command is about to end: where the page goes on, or "" for nowhere


@dataclass(frozen=True)
class MonitorState:
    snapshot: Snapshot
    run: RunInfo = RunInfo()
    tests: Tested | None = None

    @property
    def results(self) -> Results:
        return Results(self.snapshot.totals, self.tests)

    @property
    def has_final_tests(self) -> bool:
        return bool(self.tests and not self.tests.provisional and self.tests.version == self.snapshot.totals.version)

    @property
    def is_computing(self) -> bool:
        """The run has ended, and its tests on all trials are still to come."""
        return self.run.ended and not self.run.blind and not self.has_final_tests

    @property
    def interim_verdicts(self) -> list[InterimVerdicts]:
        """A blind run shows none, since even a warning can give an effect away."""
        return [] if self.run.blind else interim_verdicts(self.snapshot.totals)

    @cached_property
    def conclusions(self) -> Conclusions:
        if self.run.blind:
            return Conclusions([], [])
        return conclude_run(self.results, stopped_on_evidence=bool(self.snapshot.progress.stopped_early))

    @property
    def _analysis_warnings(self) -> list[Alert]:
        found = [warning for interim in self.interim_verdicts for warning in interim.warnings]
        return list(dict.fromkeys([*found, *self.conclusions.warnings, *own_warnings(self.snapshot.totals.plan)]))

    @property
    def alerts(self) -> list[Alert]:
        """Those that hold now."""
        progress = self.snapshot.progress
        paused = [Alert("paused", progress.reason)] if progress.state == "paused" and progress.reason else []
        found = [*self.run.alerts, *paused, *self.snapshot.active, *self._analysis_warnings]
        return list({alert.message: alert for alert in found}.values())

    @property
    def warnings(self) -> list[Alert]:
        """All that there have been."""
        return [*self.run.alerts, *self.snapshot.raised, *self._analysis_warnings]
