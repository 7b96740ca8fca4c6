"""The running steady-state statistics of all conditions."""

import copy
import math
from collections import deque
from collections.abc import Collection, Sequence
from typing import Self

from rtmsi.analyses.steady_state.interference import interfering_frequencies
from rtmsi.analyses.steady_state.intermodulation import plan_terms, terms_of
from rtmsi.analyses.steady_state.long_trials import WindowParts, plan_parts
from rtmsi.analyses.steady_state.pairs import SumEvidence, pairings
from rtmsi.analyses.steady_state.presence import SET_SIZE, Presence
from rtmsi.analyses.steady_state.sums import BASELINE_S, ConditionSums, harmonics_of, power_ratio
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.analysis import SteadyState
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import RtmsiError
from rtmsi.stats import (
    VirtualChannels,
)
from rtmsi.stats.fourier import Bin, coefficients, is_multiple, plan_bins
from rtmsi.stats.whole_array import whitening_filters


class SteadyStates(Running):
    def __init__(
        self,
        plan: AnalysisPlan,
        spec: SteadyState,
        bins: Sequence[Bin],
        lines: Sequence[float],
        parts: WindowParts | None,
    ) -> None:
        self._plan = plan
        self.spec = spec
        self.bins = bins
        self._lines = lines
        self.parts = parts
        self.virtual = VirtualChannels()  # the noise is the same in every condition
        paired = pairings(plan.paradigm, filter(spec.covers, plan.paradigm.conditions)) if plan.paradigm else {}
        self.against_sum = {name: SumEvidence(name, singles, bins) for name, singles in paired.items()}
        self.conditions: dict[str, ConditionSums] = {}
        self.presence: dict[tuple[str, float], Presence] = {}  # by condition and stimulus frequency
        self.order: list[str] = []  # of the conditions, trial by trial
        self._recent: deque[tuple[str, Floats]] = deque(maxlen=10 * SET_SIZE)

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        name = epoch.trial.condition
        if not self.spec.covers(name):
            return
        if name not in self.conditions:
            self._begin(name)
        sums = self.conditions[name]
        if sums.overlaps(epoch.trial):
            sums.overlapping += 1
            return
        z, neighbours = coefficients(epoch.data, epoch.times, self.spec.window[0], self.bins)
        sums.add(epoch.trial, *self.virtual.add(z, neighbours), self.parts.of(epoch) if self.parts else ())
        for evidence in self.against_sum.values():
            evidence.add(name, z, neighbours, whitening_filters(self.virtual))
        before = cut(-BASELINE_S, 0.0)
        if before:
            sums.add_baseline(before)
        if self.spec.smallest_amplitude:
            as_recorded = cut(*self.spec.window)
            sums.count_listening(epoch.valid & ~epoch.interpolated, as_recorded.data if as_recorded else epoch.data)
            sums.judge_absence(self.spec.smallest_amplitude)
        self.order.append(name)
        self._recent.append((name, ratio := power_ratio(z, neighbours)))
        for key in self.presence:
            self._compare(key, name, ratio)

    def _begin(self, condition: str) -> None:
        self.conditions[condition] = ConditionSums(self.bins, self._lines)
        for fundamental in self.conditions[condition].pooled:
            self.presence[condition, fundamental] = Presence()
            # Its first set begins where it would have, had this condition been known from the start.
            begun = sum(is_control(self._plan, name, fundamental) for name in self.order) % SET_SIZE
            controls = [earlier for earlier in self._recent if is_control(self._plan, earlier[0], fundamental)]
            for earlier in controls[max(len(controls) - begun, 0) :]:
                self._compare((condition, fundamental), *earlier)

    def _compare(self, key: tuple[str, float], condition: str, ratio: Floats) -> None:
        its_condition, fundamental = key
        if condition == its_condition or is_control(self._plan, condition, fundamental):
            self.presence[key].add(ratio[:, harmonics_of(fundamental, self.bins)], condition == its_condition)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.conditions = {name: sums.frozen() for name, sums in self.conditions.items()}
        twin.presence = {key: presence.frozen() for key, presence in self.presence.items()}
        twin.virtual = copy.copy(self.virtual)
        twin.against_sum = {name: evidence.frozen() for name, evidence in self.against_sum.items()}
        twin.parts = self.parts.frozen() if self.parts else None
        twin.order = list(self.order)
        return twin


def start(setup: RunSetup) -> SteadyStates | None:
    spec = setup.plan.analysis.steady_state
    mains = setup.plan.mains
    if not spec or not setup.layout:
        return None
    sfreq = setup.layout.stream.sfreq
    length = spec.window[1] - spec.window[0]
    if max(spec.frequencies) >= sfreq / 2:
        raise RtmsiError(
            f"{max(spec.frequencies):g} Hz cannot be seen in a stream sampled at {sfreq:g} Hz. "
            f"Choose a frequency below {sfreq / 2:g} Hz, or sample faster."
        )
    for frequency in spec.frequencies:
        if any(abs(frequency - line) < 1 / length for line in mains):
            message = f"{frequency:g} Hz lies on the mains, which can pass for a response. Use another."
            setup.alerts.add("frequency_on_mains", message, lasts=math.inf)
    lines = interfering_frequencies(setup.plan)
    terms, left_out = plan_terms(setup.plan, spec, sfreq / 2)
    if left_out:
        setup.alerts.add("term_left_out", f"Not tested: {left_out}")
    paradigm = setup.plan.paradigm
    tags = {hz for name in paradigm.conditions for hz in paradigm.modulation_frequencies(name)} if paradigm else set()
    # A tag that is not analysed still drives a response, which is not a harmonic's own.
    others = [hz for hz in tags - set(spec.frequencies) if any(is_multiple(hz, own) for own in spec.frequencies)]

    def bins_for(duration: float) -> list[Bin]:
        return plan_bins(spec.frequencies, spec.harmonics, duration, sfreq / 2, [*lines, *others], terms)

    bins = bins_for(length)
    return SteadyStates(setup.plan, spec, bins, lines, plan_parts(spec.window, bins, lines, bins_for))


def sums_by_condition(totals: Totals) -> dict[str, ConditionSums]:
    """Of those that have a kept trial, in the order in which they first came."""
    states = totals.state(SteadyStates)
    return states.conditions if states else {}


def _terms(plan: AnalysisPlan, tags: Collection[float]) -> list[float]:
    spec = plan.analysis.steady_state
    return list(terms_of(tuple(sorted(tags)), spec.intermodulation)) if spec and spec.intermodulation else []


def driven_frequencies(plan: AnalysisPlan, condition: str) -> Collection[float]:
    """The analysed frequencies that are this condition's tags, their harmonics or their terms; all if unknown."""
    analysed = plan.analysis.steady_state.frequencies if plan.analysis.steady_state else ()
    driven = list(analysed)
    harmonics = []
    if plan.analysis.steady_state and condition == plan.analysis.steady_state.sham:
        return ()
    if plan.paradigm and condition in plan.paradigm.conditions:
        modulated = plan.paradigm.modulation_frequencies(condition)
        if not modulated and any(map(plan.paradigm.modulation_frequencies, plan.paradigm.conditions)):
            return ()  # it is there as a control
        driven = [frequency for frequency in analysed if frequency in modulated] or driven
        harmonics = [frequency for frequency in analysed if any(is_multiple(frequency, tag) for tag in modulated)]
    return [*driven, *harmonics, *(term for term in _terms(plan, driven) if term not in analysed)]


def is_control(plan: AnalysisPlan, condition: str, frequency: float) -> bool:
    """Whether this condition can stand for no response at this frequency. Any other can, where that is unknown."""
    if not plan.paradigm or condition not in plan.paradigm.conditions:
        return True
    modulated = plan.paradigm.modulation_frequencies(condition)
    return not any(is_multiple(frequency, tag) for tag in modulated) and frequency not in _terms(plan, modulated)
