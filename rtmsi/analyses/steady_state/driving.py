"""Which frequencies a condition's stimuli drive, and at which it serves as a control."""

from collections.abc import Collection

from rtmsi.analyses.steady_state.intermodulation import terms_of
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.stats.fourier import is_multiple


def _intermodulation_terms(plan: AnalysisPlan, tags: Collection[float]) -> list[float]:
    spec = plan.analysis.steady_state
    if not spec or not spec.intermodulation:
        return []
    return list(terms_of(tuple(sorted(tags)), spec.intermodulation))


def _is_harmonic_of_any(frequency: float, tags: Collection[float]) -> bool:
    return any(is_multiple(frequency, tag) for tag in tags)


def driven_frequencies(plan: AnalysisPlan, condition: str) -> Collection[float]:
    """Return the analysed frequencies that are a condition's tags, their harmonics or their intermodulation terms.

    If its tags are unknown, or none of them is analysed, it is taken to drive all of the analysed frequencies.
    """
    spec = plan.analysis.steady_state
    if not spec or condition == spec.sham:
        return ()

    paradigm = plan.paradigm
    tags: Collection[float] = ()
    if paradigm and condition in paradigm.conditions:
        tags = paradigm.modulation_frequencies(condition)
        if not tags and any(paradigm.modulation_frequencies(name) for name in paradigm.conditions):
            return ()  # An untagged condition among tagged ones is a control.

    fundamentals = [frequency for frequency in spec.frequencies if frequency in tags]
    if not fundamentals:
        fundamentals = list(spec.frequencies)
    harmonics = [frequency for frequency in spec.frequencies if _is_harmonic_of_any(frequency, tags)]
    terms = [term for term in _intermodulation_terms(plan, fundamentals) if term not in spec.frequencies]
    return [*fundamentals, *harmonics, *terms]


def is_control(plan: AnalysisPlan, condition: str, frequency: float) -> bool:
    """Return whether a condition can stand for no response at this frequency. One with unknown stimuli can."""
    if not plan.paradigm or condition not in plan.paradigm.conditions:
        return True
    tags = plan.paradigm.modulation_frequencies(condition)
    if _is_harmonic_of_any(frequency, tags):
        return False
    return frequency not in _intermodulation_terms(plan, tags)
