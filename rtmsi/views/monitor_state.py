"""A snapshot of the engine, with what only the running program knows about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from rtmsi.analyses import FirstStage, interim_verdicts, run_tests
from rtmsi.analyses.conclusions import Conclusions, conclude_run, primary_findings
from rtmsi.analyses.plugins import plugin_warnings
from rtmsi.analyses.protocol import Advance, InterimVerdicts, Results, Tested
from rtmsi.engine.alerts import Alert
from rtmsi.engine.snapshot import Snapshot
from rtmsi.provenance.record import ProvenanceRecord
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
    next_page: str | None = None  # once the command is about to end: who takes the page's notes, or "" for nobody
    provenance: ProvenanceRecord | None = None  # a person within a group has none of their own


@dataclass(frozen=True)
class MonitorState:
    snapshot: Snapshot
    run: RunInfo = RunInfo()
    tests: Tested | None = None
    concluded: Conclusions | None = None  # the final ones, while the other tests are still being computed

    def __post_init__(self) -> None:
        if self.run.blind:  # here, so that no view can forget it
            object.__setattr__(self, "snapshot", without_stopping(self.snapshot))

    def with_provenance(self, provenance: ProvenanceRecord) -> "MonitorState":
        return replace(self, run=replace(self.run, provenance=provenance))

    @property
    def results(self) -> Results:
        return Results(self.snapshot.totals, self.tests)

    @property
    def has_final_tests(self) -> bool:
        if not self.tests or self.tests.provisional:
            return False
        return self.tests.version == self.snapshot.totals.version

    @property
    def is_computing(self) -> bool:
        """Whether the run has ended, and its tests on all trials are still to come."""
        return self.run.ended and not self.run.blind and not self.has_final_tests

    @property
    def interim_verdicts(self) -> list[InterimVerdicts]:
        """How the sequential tests stand. A blind run shows none, since even a warning can give an effect away."""
        return [] if self.run.blind else interim_verdicts(self.snapshot.totals)

    @cached_property
    def conclusions(self) -> Conclusions:
        if self.run.blind:
            return Conclusions([], [])
        return self.concluded or conclude_run(self.results, self.snapshot.progress)

    def with_final_tests(self, advance: Advance, show: Callable[[Conclusions], None]) -> "MonitorState":
        """Run the tests on all trials. `show` gets the conclusions as soon as they stand, unless that is at the end."""
        totals = self.snapshot.totals

        def primary_questions(tests: Tested) -> set[str]:
            return {finding.name for finding in primary_findings(Results(totals, tests))}

        def show_conclusions(tests: Tested) -> None:
            show(replace(self, tests=tests).conclusions)

        first = FirstStage(choose=primary_questions, take=show_conclusions)
        return replace(self, tests=run_tests(totals, advance=advance, first=first))

    @property
    def _analysis_warnings(self) -> list[Alert]:
        warnings: list[Alert] = []
        for interim in self.interim_verdicts:
            warnings += interim.warnings
        warnings += self.conclusions.warnings
        warnings += plugin_warnings(self.snapshot.totals.plan)
        return list(dict.fromkeys(warnings))

    @property
    def alerts(self) -> list[Alert]:
        """The problems that hold now, with each message once."""
        alerts = list(self.run.alerts)
        progress = self.snapshot.progress
        if progress.state == "paused" and progress.reason:
            alerts.append(Alert("paused", progress.reason))
        alerts += self.snapshot.active
        alerts += self._analysis_warnings
        by_message = {alert.message: alert for alert in alerts}
        return list(by_message.values())

    @property
    def warnings(self) -> list[Alert]:
        """All the problems that there have been."""
        return [*self.run.alerts, *self.snapshot.raised, *self._analysis_warnings]
