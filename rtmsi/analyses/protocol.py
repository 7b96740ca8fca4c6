"""What an analysis gives the engine and the views, and what it gets from them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from rtmsi.analyses.page_parts import PagePart, Select
from rtmsi.analyses.results import Results, Tested
from rtmsi.design.paradigm.combinations import Pair
from rtmsi.engine.alerts import Alert
from rtmsi.engine.layout import Layout
from rtmsi.engine.running import Advance, Start, T, one_of_kind
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.waveforms import Waveforms
from rtmsi.figures.plots import Panel
from rtmsi.figures.tables import Table
from rtmsi.inputs.plan import Plan

__all__ = ["Advance", "Results", "Tested"]

# The parts of a report, under their headings.
Sections = Mapping[str, Sequence[Table | Panel | Alert | str]]


def compared_pairs(totals: Totals) -> list[Pair]:
    """The pairs whose waveforms are compared. Without a paradigm, only those whose markers have come."""
    if not totals.waveforms:
        return []
    return [
        pair
        for pair in totals.plan.evoking.summable_pairs
        if totals.plan.paradigm or totals.waveforms.count(pair.redundant)
    ]


@dataclass(frozen=True)
class AllTrials:
    """What a test on all trials reads."""

    totals: Totals
    layout: Layout
    waveforms: Waveforms
    provisional: bool  # trials are still coming
    advance: Advance
    threads: int

    @property
    def plan(self) -> Plan:
        return self.totals.plan

    @property
    def pairs(self) -> list[Pair]:
        return compared_pairs(self.totals)

    def each_channel(self, task: str, work: Callable[[int, str], T]) -> dict[str, T]:
        """What `work` gives for each channel's number and name. It runs in several threads, while progress is shown."""
        names, found = self.layout.names, {}
        pool = ThreadPoolExecutor(self.threads)
        try:
            self.advance(task, 0, len(names))
            for name, outcome in zip(names, pool.map(work, range(len(names)), names), strict=True):
                found[name] = outcome
                self.advance(task, len(found), len(names))
        finally:
            pool.shutdown(cancel_futures=True)
        return found


@dataclass(frozen=True)
class InterimVerdicts:
    """How an analysis's sequential verdicts stand now."""

    headline: str | None = None  # for the page's Effect tile; empty while trials are too few, None with no such verdict
    verdicts: Sequence[str] = ()  # a sentence for each that has been reached
    warnings: Sequence[Alert] = ()
    settled: Sequence[str] = ()  # conditions that need no more trials, by the paradigm's stopping rule


@dataclass(frozen=True)
class Question:
    """One that a conclusion could answer. It is asked whether or not there are trials enough to test it."""

    name: str  # its key in the JSON result and what it is about, like "race:AV"
    kind: Literal["response", "violation", "interaction", "difference"]
    text: str  # the plain sentence that a yes would be
    p: float | None
    reason: str | None = None  # why there is no p
    sequential: bool = False  # its p holds whenever one looks or stops
    primary: bool = True  # unless the paradigm names others


class Planned(NamedTuple):
    """What `rtmsi check` says of an analysis before the run."""

    title: str
    detail: str
    will_run: bool = True  # or else the paradigm seems to want it, and `detail` says why it cannot
    needs_signal: bool = True


def planned_for_pairs(title: str, plan: Plan) -> Planned:
    """Of an analysis that sets a pair's evoked response against the sum of its parts."""
    condition_set = plan.evoking
    if names := [pair.redundant for pair in condition_set.summable_pairs if not any(pair.delays)]:
        return Planned(title, ", ".join(names))
    if condition_set.common:
        why = f"{', '.join(condition_set.common)} is in every condition, and so would be in a sum twice."
    elif condition_set.pairs:
        why = "its stimuli never come at the same time."
    else:
        why = "no condition is made of two stimuli that also come alone."
    return Planned(title, why, will_run=False)


class JsonKey(NamedTuple):
    name: str
    rows: Callable[[Results], Iterable[object] | None]  # of frozen dataclasses; None leaves the key out
    always: bool = False  # it is in every result, if only as an empty list
    live: bool = False  # it is sent on LSL after each trial


@dataclass(frozen=True)
class Person:
    """What a group analysis keeps of one person, which is small enough to pass between processes."""

    subject: str
    json: dict[str, Any]
    kept: tuple[object, ...]

    def of(self, kind: type[T]) -> T | None:
        return one_of_kind(self.kept, kind)


@dataclass(frozen=True)
class PersonRow:
    subject: str
    seen: int  # trials
    kept: int
    warnings: list[str]  # their codes
    excluded: str | None  # why this person is in no test


@dataclass(frozen=True)
class GroupResult:
    rows: Mapping[str, Sequence[object]]  # by their key under "group" in the JSON result
    tables: Sequence[Table] = ()
    figures: Sequence[Panel] = ()
    each_person: Mapping[str, Sequence[object]] = field(default_factory=dict)  # by their top-level key
    person_tables: Sequence[Table] = ()
    person_figures: Sequence[Panel] = ()
    questions: Sequence[Question] = ()


@dataclass(frozen=True)
class Analysis:
    """The functions of one analysis. It gives only those that it needs."""

    planned: Callable[[Plan], Iterable[Planned]] = lambda plan: ()
    # As trials arrive.
    start: Start = lambda setup: None
    interim: Callable[[Totals], InterimVerdicts | None] = lambda totals: None
    # On all trials, beside a live run or at its end. `Results.tested` finds the result again by its class.
    test: Callable[[AllTrials], object] = lambda trials: None
    test_answers: Callable[[Totals], object] = lambda totals: None  # the same with no signal, and only at the end
    questions: Callable[[Results], Iterable[Question]] = lambda results: ()
    # For programs and people.
    json: Sequence[JsonKey] = ()
    summary: Callable[[Results], Iterable[Table]] = lambda results: ()
    page: Callable[[Results], PagePart] = lambda results: PagePart()
    report: Callable[[Results, Select], Sections] = lambda results, select: {}
    methods: Callable[[Results], Iterable[str]] = lambda results: ()
    # Over people. `Person.of` finds what was kept by its class.
    keep: Callable[[Results], object] = lambda results: None
    group: Callable[[Sequence[Person]], GroupResult | None] = lambda people: None
