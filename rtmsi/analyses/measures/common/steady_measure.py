"""A measure of a steady-state response. It reads each trial's Fourier coefficients."""

from collections.abc import Sequence

from rtmsi.analyses.measures.common.base import DeclaredQuestion, SequentialState
from rtmsi.analyses.measures.common.cell_measure import CellMeasure
from rtmsi.analyses.measures.common.model import Cells
from rtmsi.analyses.shared.requirements import too_few_trials
from rtmsi.analyses.statistical_tests import WELCH
from rtmsi.analyses.steady_state.running import SteadyStates
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import QuestionSettings
from rtmsi.engine.layout import Layout
from rtmsi.engine.snapshot import Totals
from rtmsi.errors import choices
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.fourier import Bin


def bins_of(spec: QuestionSettings, bins: Sequence[Bin]) -> list[int]:
    """Return where the question's frequency and its harmonics stand among the analysed bins."""
    fundamental = spec.frequency or bins[0].fundamental
    harmonics = spec.harmonics or 1
    return [k for k, one_bin in enumerate(bins) if one_bin.fundamental == fundamental and one_bin.harmonic <= harmonics]


def _interference(question: DeclaredQuestion, states: SteadyStates) -> Reason | None:
    """Return a reason if the mains or the screen's refresh could pass for a response in any of its conditions."""
    for name in question.conditions:
        if name not in states.conditions:
            continue
        for column in bins_of(question.spec, states.bins):
            reason = states.conditions[name].interference.problem(states.bins[column])
            if reason:
                return reason
    return None


class SteadyMeasure(CellMeasure):
    """A subclass gives `steady_cells`."""

    source = "steady state"
    test = WELCH

    def steady_cells(self, question: DeclaredQuestion, states: SteadyStates, layout: Layout, bins: list[int]) -> Cells:
        """Return the cells at these bins. Each of the question's conditions has trials enough."""
        raise NotImplementedError

    def in_words(self, spec: QuestionSettings) -> str:
        words = super().in_words(spec)
        if spec.frequency:
            words += f" at {spec.frequency:g} Hz"
            if spec.harmonics:
                words += f" and its harmonics up to {spec.harmonics}"
        return words

    def applies_to(self, paradigm: Paradigm, spec: QuestionSettings, condition: str) -> bool:
        return bool(paradigm.steady_state and paradigm.steady_state.covers(condition))

    def check(self, paradigm: Paradigm, spec: QuestionSettings) -> None:
        steady = paradigm.steady_state
        if not steady:
            raise ValueError("measure: no stimulus is modulated. Give its frequency and window")
        known = [f"{hz:g}" for hz in steady.frequencies]
        if spec.frequency is None and len(known) > 1:
            raise ValueError(f"frequency: say which. {choices('', known)}")
        if spec.frequency is not None and spec.frequency not in steady.frequencies:
            raise ValueError(f"frequency: nothing is analysed at {spec.frequency:g} Hz. {choices('', known)}")
        if (spec.harmonics or 1) > steady.harmonics:
            raise ValueError(f"harmonics: analysis.steady_state has only {steady.harmonics}. Raise that too")
        if spec.window and spec.window != steady.window:
            raise ValueError(f"window: all steady responses are read in one, {list(steady.window)}. Leave it out here")

    def cells(self, question: DeclaredQuestion, totals: Totals) -> Cells | Reason:
        states = totals.state(SteadyStates)
        sums = states.conditions if states else {}
        reason = too_few_trials({name: sums[name].n if name in sums else 0 for name in question.conditions})
        if reason:
            return reason
        assert states and totals.layout

        bins = bins_of(question.spec, states.bins)
        if not bins:
            return Reason(Cause.OTHER_FREQUENCY, "--frequency has taken the place of this question's")
        reason = _interference(question, states)
        return reason or self.steady_cells(question, states, totals.layout, bins)

    def sequential_state(self, question: DeclaredQuestion, totals: Totals) -> SequentialState | None:
        states = totals.state(SteadyStates)
        if not states or _interference(question, states):
            return None
        return super().sequential_state(question, totals)
