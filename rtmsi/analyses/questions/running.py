"""The sequential tests of the paradigm's own questions, and when to stop on them."""

import copy
import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from rtmsi.analyses.protocol import InterimVerdicts
from rtmsi.analyses.questions.of_answers import score
from rtmsi.analyses.questions.of_the_signal import channels_of, columns_of
from rtmsi.analyses.race.running import races_of
from rtmsi.analyses.steady_state import running as steady_state
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.criteria import ALPHA
from rtmsi.design.loading.questions import is_sequential
from rtmsi.design.paradigm.comparisons import Side, races_asked, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_THE_SIGNAL
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.figures.tables import some
from rtmsi.stats.fourier import Bin, coefficients
from rtmsi.stats.linear import DifferenceEvidence
from rtmsi.stats.order import comes_in_blocks
from rtmsi.stats.steady_change import ChangeEvidence
from rtmsi.stats.whole_array import VirtualChannels, whitening_filters

_LONGEST_QUEUE = 4  # trials that wait for their partners. People drift, so older ones are dropped


class _Pairing:
    """Gives one trial of each side at a time."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self._side_of = {name: k for k, side in enumerate(sides) for name in side.conditions}
        self._waiting: list[deque[Any]] = [deque(maxlen=_LONGEST_QUEUE) for _ in sides]

    def wants(self, condition: str) -> bool:
        return condition in self._side_of

    def add(self, condition: str, value: object) -> list[Any] | None:
        self._waiting[self._side_of[condition]].append(value)
        return [queue.popleft() for queue in self._waiting] if all(self._waiting) else None


class Sequences(Running):
    def __init__(self, paradigm: Paradigm, setup: RunSetup, steady: SteadyStates | None) -> None:
        self._paradigm = paradigm
        self._pairings: dict[str, _Pairing] = {}
        self.evidence: dict[str, DifferenceEvidence | ChangeEvidence] = {}
        self._start = steady.spec.window[0] if steady else 0.0
        self._steady: dict[str, tuple[Any, Bin, VirtualChannels]] = {}  # each one's channels, bin and noise
        for name, spec in paradigm.questions.items():
            if spec.measure == "race" or not is_sequential(paradigm, spec):
                continue
            if spec.measure != "amplitude":
                self.evidence[name] = DifferenceEvidence()
            elif steady and setup.layout and (columns := columns_of(spec, steady.bins)):
                self._steady[name] = (
                    channels_of(paradigm, spec, setup.layout),
                    steady.bins[columns[0]],
                    VirtualChannels(),
                )
                self.evidence[name] = ChangeEvidence()
            self._pairings[name] = _Pairing(sides_of(paradigm, spec))

    def add_answer(self, answers: Answers) -> None:
        answer = answers.in_order[-1]
        for name, evidence in self.evidence.items():
            if isinstance(evidence, DifferenceEvidence) and self._pairings[name].wants(answer.condition):
                value = score(self._paradigm, self._paradigm.questions[name], answers, answer)
                pair = None if value is None else self._pairings[name].add(answer.condition, value)
                if pair:
                    evidence.add(pair[0] - pair[1])

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        for name, (inside, item, virtual) in self._steady.items():
            evidence = self.evidence[name]
            if inside.any() and isinstance(evidence, ChangeEvidence) and self._pairings[name].wants(epoch.condition):
                z, neighbours = coefficients(epoch.data[inside], epoch.times, self._start, [item])
                virtual.add(z, neighbours)
                pair = self._pairings[name].add(epoch.condition, np.column_stack([z[:, 0], neighbours[:, 0]]))
                if pair:
                    evidence.add([1.0, -1.0], pair, whitening_filters(virtual)[0])

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.evidence = {name: copy.copy(evidence) for name, evidence in self.evidence.items()}
        return twin


def start(setup: RunSetup) -> Sequences | None:
    paradigm = setup.plan.design
    if not paradigm or not paradigm.questions or setup.plan.is_plain:
        return None
    for spec in paradigm.questions.values():
        if spec.measure == "erp":
            setup.waveforms.keep(condition for side in sides_of(paradigm, spec) for condition in side.conditions)
        if spec.region and setup.layout:
            known = {channel.casefold() for channel in setup.layout.names}
            lacking = [channel for channel in paradigm.regions[spec.region] if channel.casefold() not in known]
            if lacking:
                message = f"The signal has no {some(lacking)}, of the region {spec.region}. Check the names."
                setup.alerts.add("region_incomplete", message, key=f"region {spec.region}", lasts=math.inf)
    needs_bins = any(spec.measure in OF_THE_SIGNAL for spec in paradigm.questions.values())
    return Sequences(paradigm, setup, steady_state.start(setup) if needs_bins else None)


class Standing(NamedTuple):
    """Of a sequential test."""

    p: float
    trials: int  # of each side
    decided_at: int | None


def standing(totals: Totals, name: str) -> Standing | None:
    """None if the question has no sequential test, or its sides came in blocks."""
    paradigm = totals.plan.design
    assert paradigm
    spec = paradigm.questions[name]
    if spec.measure == "race":
        races = races_of(totals)
        test = races.pairs.get(races_asked(paradigm, spec)[0]) if is_sequential(paradigm, spec) else None
        is_fair = test and not races.problem(test.inequality)
        return Standing(float(test.evidence.p), test.evidence.n, races.violated_at(test)) if test and is_fair else None
    states = totals.state(Sequences)
    evidence = states.evidence.get(name) if states else None
    if not evidence or comes_in_blocks(order_of_sides(totals, sides_of(paradigm, spec))):
        return None
    return Standing(float(evidence.p), evidence.n, int(evidence.decided_at) or None)


def order_of_sides(totals: Totals, sides: Sequence[Side]) -> list[str]:
    labels = {name: side.label for side in sides for name in side.conditions}
    order = [trial.condition for trial in totals.trials] or [answer.condition for answer in totals.answers.in_order]
    return [] if totals.answers.reordered else [labels[name] for name in order if name in labels]


def interim(totals: Totals) -> InterimVerdicts | None:
    paradigm = totals.plan.design
    if not paradigm or not totals.state(Sequences):
        return None
    standings = {name: found for name in paradigm.questions if (found := standing(totals, name))}
    verdicts = [
        f"{name}: answered after {own.decided_at} trials each." for name, own in standings.items() if own.decided_at
    ]
    rule = paradigm.stopping
    settled = []
    if rule and rule.questions:
        # So much evidence survives Holm's correction, whatever the other questions give.
        alpha = ALPHA / len(paradigm.questions)
        if all((own := standings.get(name)) and rule.is_met(own.trials, own.p <= alpha) for name in rule.questions):
            settled = list(paradigm.conditions)
    return InterimVerdicts(
        f"{len(verdicts)} of {len(standings)} answered" if standings else None, verdicts, settled=settled
    )
