"""The running steady-state statistics of all conditions."""

import copy
import math
from collections import deque
from collections.abc import Sequence
from typing import Self

from rtmsi.analyses.steady_state.driving import is_control
from rtmsi.analyses.steady_state.interference import interfering_frequencies
from rtmsi.analyses.steady_state.intermodulation import plan_terms
from rtmsi.analyses.steady_state.long_trials import WindowParts, plan_parts
from rtmsi.analyses.steady_state.pairs import Single, SumEvidence, pairings
from rtmsi.analyses.steady_state.presence import SET_SIZE, Presence
from rtmsi.analyses.steady_state.sums import BASELINE_S, ConditionSums, harmonics_of, power_ratio
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.analysis import SteadyState
from rtmsi.engine.running import Cut, Running, RunSetup
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.epochs import Epoch
from rtmsi.errors import RtmsiError
from rtmsi.stats.fourier import Bin, coefficients, is_multiple, plan_bins
from rtmsi.stats.whole_array import VirtualChannels, whitening_filters


class SteadyStates(Running):
    """Takes each trial's Fourier coefficients, and passes them to every running test that needs them.

    Arrays of coefficients are channels × bins, and a bin's `column` is its place in `bins`.
    """

    def __init__(
        self,
        plan: AnalysisPlan,
        spec: SteadyState,
        bins: Sequence[Bin],
        interfering_hz: Sequence[float],
        parts: WindowParts | None,
    ) -> None:
        self._plan = plan
        self.spec = spec
        self.bins = bins
        self._interfering_hz = interfering_hz
        self.parts = parts
        self.virtual = VirtualChannels()  # The noise is the same in every condition, so they share its estimate.
        self.conditions: dict[str, ConditionSums] = {}
        self.presence: dict[tuple[str, float], Presence] = {}  # by condition and stimulus frequency
        self.order: list[str] = []  # the condition of each trial
        self._recent_ratios: deque[tuple[str, Floats]] = deque(maxlen=10 * SET_SIZE)  # each with its condition

        self.against_sum: dict[str, SumEvidence] = {}  # by the pair's condition
        if plan.paradigm:
            analysed = [name for name in plan.paradigm.conditions if spec.covers(name)]
            for pair, singles in pairings(plan.paradigm, analysed).items():
                self.against_sum[pair] = SumEvidence(pair, singles, bins)

    @property
    def fundamental_columns(self) -> list[int]:
        """The columns of the stimulus frequencies and the intermodulation terms, without higher harmonics."""
        return [column for column, fourier_bin in enumerate(self.bins) if fourier_bin.harmonic == 1]

    def add_epoch(self, epoch: Epoch, cut: Cut) -> None:
        condition = epoch.trial.condition
        if not self.spec.covers(condition):
            return
        if condition not in self.conditions:
            self._begin_condition(condition)
        sums = self.conditions[condition]
        if sums.overlaps(epoch.trial):
            sums.overlapping += 1
            return

        z, neighbours = coefficients(epoch.data, epoch.times, self.spec.window[0], self.bins)
        filtered_z, filtered_neighbours = self.virtual.add(z, neighbours)
        parts = self.parts.coefficients_of(epoch) if self.parts else []
        sums.add(epoch.trial, filtered_z, filtered_neighbours, parts)
        for evidence in self.against_sum.values():
            evidence.add(condition, z, neighbours, whitening_filters(self.virtual))

        baseline = cut(-BASELINE_S, 0.0)
        if baseline:
            sums.add_baseline(baseline)
        if self.spec.smallest_amplitude:
            as_recorded = cut(*self.spec.window) or epoch
            sums.add_channel_activity(epoch.valid & ~epoch.interpolated, as_recorded.data)
            sums.judge_absence(self.spec.smallest_amplitude)

        ratio = power_ratio(z, neighbours)
        self.order.append(condition)
        self._recent_ratios.append((condition, ratio))
        for tested_condition, fundamental in self.presence:
            self._add_to_presence(tested_condition, fundamental, condition, ratio)

    def _begin_condition(self, condition: str) -> None:
        sums = ConditionSums(self.bins, self._interfering_hz)
        self.conditions[condition] = sums
        for fundamental in sums.pooled:
            self.presence[condition, fundamental] = Presence()
            # Its first set begins where it would have, had this condition been known from the start.
            for control, ratio in self._controls_in_open_set(fundamental):
                self._add_to_presence(condition, fundamental, control, ratio)

    def _controls_in_open_set(self, fundamental: float) -> list[tuple[str, Floats]]:
        """Return the latest control trials, which are left over once the earlier ones have been cut into sets."""
        control_count = sum(is_control(self._plan, name, fundamental) for name in self.order)
        left_over = control_count % SET_SIZE
        if not left_over:
            return []
        controls = [(name, ratio) for name, ratio in self._recent_ratios if is_control(self._plan, name, fundamental)]
        return controls[-left_over:]

    def _add_to_presence(self, tested_condition: str, fundamental: float, trial_condition: str, ratio: Floats) -> None:
        """Give a trial to one test of presence, if it is of the tested condition or of a control."""
        is_tested = trial_condition == tested_condition
        if is_tested or is_control(self._plan, trial_condition, fundamental):
            at_harmonics = ratio[:, harmonics_of(fundamental, self.bins)]
            self.presence[tested_condition, fundamental].add(at_harmonics, is_control=not is_tested)

    def frozen(self) -> Self:
        twin = copy.copy(self)
        twin.conditions = {name: sums.frozen() for name, sums in self.conditions.items()}
        twin.presence = {key: presence.frozen() for key, presence in self.presence.items()}
        twin.virtual = copy.copy(self.virtual)
        twin.against_sum = {name: evidence.frozen() for name, evidence in self.against_sum.items()}
        twin.parts = self.parts.frozen() if self.parts else None
        twin.order = list(self.order)
        return twin


def _check_frequencies(setup: RunSetup, spec: SteadyState, sfreq: float) -> None:
    """Refuse a frequency that the sampling cannot show, and warn of one that the window cannot tell from the mains."""
    if max(spec.frequencies) >= sfreq / 2:
        raise RtmsiError(
            f"{max(spec.frequencies):g} Hz cannot be seen in a stream sampled at {sfreq:g} Hz. "
            f"Choose a frequency below {sfreq / 2:g} Hz, or sample faster."
        )
    resolution = 1 / (spec.window[1] - spec.window[0])
    for frequency in spec.frequencies:
        if any(abs(frequency - mains_hz) < resolution for mains_hz in setup.plan.mains):
            message = f"{frequency:g} Hz lies on the mains, which can pass for a response. Use another."
            setup.alerts.add("frequency_on_mains", message, lasts=math.inf)


def _unanalysed_tags_on_harmonics(plan: AnalysisPlan, spec: SteadyState) -> list[float]:
    """Return the tags that are not analysed, and whose responses would pass for harmonics of those that are."""
    if not plan.paradigm:
        return []
    tags: set[float] = set()
    for condition in plan.paradigm.conditions:
        tags |= plan.paradigm.modulation_frequencies(condition)
    on_harmonics = []
    for tag in tags - set(spec.frequencies):
        if any(is_multiple(tag, frequency) for frequency in spec.frequencies):
            on_harmonics.append(tag)
    return on_harmonics


def start(setup: RunSetup) -> SteadyStates | None:
    plan = setup.plan
    spec = plan.analysis.steady_state
    if not spec or not setup.layout:
        return None
    sfreq = setup.layout.stream.sfreq
    nyquist = sfreq / 2
    _check_frequencies(setup, spec, sfreq)
    terms, left_out = plan_terms(plan, spec, nyquist)
    if left_out:
        setup.alerts.add("term_left_out", f"Not tested: {left_out}")

    interfering_hz = interfering_frequencies(plan)
    avoided_hz = [*interfering_hz, *_unanalysed_tags_on_harmonics(plan, spec)]

    def bins_for(duration: float) -> list[Bin]:
        return plan_bins(spec.frequencies, spec.harmonics, duration, nyquist, avoided_hz, terms)

    bins = bins_for(spec.window[1] - spec.window[0])
    parts = plan_parts(spec.window, bins, interfering_hz, bins_for)
    return SteadyStates(plan, spec, bins, interfering_hz, parts)


def sums_by_condition(totals: Totals) -> dict[str, ConditionSums]:
    """Return the sums of each condition that has a kept trial, in the order in which they first came."""
    states = totals.state(SteadyStates)
    return states.conditions if states else {}


def pairs_with_trials(totals: Totals) -> dict[str, list[Single]]:
    """Return each pair's single conditions, for the pairs in which all three conditions have a kept trial."""
    paradigm = totals.plan.paradigm
    if not paradigm:
        return {}
    with_trials = totals.in_order(sums_by_condition(totals))
    return pairings(paradigm, [name for name in with_trials if name in paradigm.conditions])
