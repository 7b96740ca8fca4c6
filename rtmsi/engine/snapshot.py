"""All that the engine knows at one moment. It never changes, so any thread may read it at leisure."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from rtmsi.engine.alerts import Alert
from rtmsi.engine.evoked import Evoked
from rtmsi.engine.layout import Layout
from rtmsi.engine.plan import Plan
from rtmsi.engine.quality.streams import Frames
from rtmsi.engine.signal import SignalView
from rtmsi.engine.steady import SteadyState, unjittered_onsets, unlocked_responses
from rtmsi.engine.trials.answers import Behaviour
from rtmsi.engine.trials.markers import Progress
from rtmsi.engine.trials.trial import Trial
from rtmsi.engine.trials.waveforms import Maps, Store
from rtmsi.stats.fourier import Bin


class Action(NamedTuple):
    """Something that the experimenter did."""

    time: float  # seconds into the run
    kind: str
    text: str


@dataclass(frozen=True)
class Findings:
    """The part that changes with trials alone."""

    version: int
    plan: Plan
    layout: Layout | None
    bins: list[Bin]
    trials: list[Trial]  # judged, in order
    steady: dict[str, SteadyState]
    evoked: dict[str, Evoked]
    behaviour: Behaviour
    store: Store | None
    maps: Maps | None

    @cached_property
    def tallies(self) -> dict[str, Counter[str | None]]:
        """Per condition, the count of each reason for rejection; None is a kept trial."""
        found = sorted({trial.condition for trial in self.trials}, key=lambda name: (len(name), name))
        tallies: dict[str, Counter[str | None]] = {name: Counter() for name in [*self.plan.conditions, *found]}
        for trial in self.trials:
            tallies[trial.condition][trial.rejected] += 1
        return tallies

    @cached_property
    def doubts(self) -> list[Alert]:
        if not self.layout or not self.steady:
            return []
        return [*unlocked_responses(self.steady, self.layout.names), *unjittered_onsets(self.steady)]


@dataclass(frozen=True)
class Snapshot:
    findings: Findings
    elapsed: float
    signal: SignalView | None
    markers: list[tuple[float, str]]  # the recent ones
    progress: Progress
    active: list[Alert]
    raised: list[Alert]
    actions: list[Action]
    marked_bad: list[str]
    frames: Frames
    trigger_delays: list[float]
    missing_triggers: int
