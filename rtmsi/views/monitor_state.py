"""A snapshot of the engine, with what only the running program knows about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from rtmsi.analyses import FirstStage, interim_verdicts, run_tests
from rtmsi.analyses.conclusions import Conclusions, conclude_run, primary_findings
from rtmsi.analyses.plugins import own_warnings
from rtmsi.analyses.protocol import Advance, InterimVerdicts, Results, Tested
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot
from rtmsi.views.blinding import without_stopping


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
    concluded: Conclusions | None = None  # the final ones, while the other tests are still being computed

    def __post_init__(self) -> None:
        if self.run.blind:  # here, so that no view can forget it
            object.__setattr__(self, "snapshot", without_stopping(self.snapshot))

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
        return self.concluded or conclude_run(self.results, self.snapshot.progress)

    def with_final_tests(self, advance: Advance, show: Callable[[Conclusions], None]) -> "MonitorState":
        """`show` gets the conclusions as soon as they stand, unless that is only at the end."""
        totals = self.snapshot.totals
        first = FirstStage(
            choose=lambda tests: {question.name for question in primary_findings(Results(totals, tests))},
            take=lambda tests: show(replace(self, tests=tests).conclusions),
        )
        return replace(self, tests=run_tests(totals, advance=advance, first=first))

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
