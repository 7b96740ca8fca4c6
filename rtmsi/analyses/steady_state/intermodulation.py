"""Sums and differences of two tagged frequencies, which arise only where their two signals meet."""

import functools
import itertools

from rtmsi.analyses.steady_state.interference import interfering_frequencies
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.analysis import SteadyState, window_problem
from rtmsi.stats.fourier import harmonic_series, is_free_of_leakage

_WHY_LEFT_OUT = (
    "A term must lie clear of harmonics, mains and the screen's refresh, and within what is sampled, and the "
    "window must hold whole cycles of both frequencies."
)


def frequency_in_words(hz: float, term: str | None) -> str:
    return f"{hz:g} Hz (intermodulation {term})" if term else f"{hz:g} Hz"


def _named_multiple(count: int, tag: float) -> tuple[float, str]:
    """Return a multiple of a tag with its name, like (80, "2×40")."""
    name = f"{count}×{tag:g}" if count > 1 else f"{tag:g}"
    return count * tag, name


@functools.cache
def terms_of(tags: tuple[float, ...], highest_order: int) -> dict[float, str]:
    """Return the name of each term m·f₁ ± n·f₂ by its frequency, with the lowest orders m + n first."""
    terms: dict[float, str] = {}
    for order in range(2, highest_order + 1):
        for first_tag, second_tag in itertools.combinations(tags, 2):
            for count in range(1, order):
                first = _named_multiple(count, first_tag)
                second = _named_multiple(order - count, second_tag)
                low, low_name = min(first, second)
                high, high_name = max(first, second)
                terms.setdefault(round(high - low, 9), f"{high_name} − {low_name}")
                terms.setdefault(round(high + low, 9), f"{high_name} + {low_name}")
    return terms


def _simultaneous_tags(plan: AnalysisPlan, spec: SteadyState) -> list[tuple[float, ...]]:
    """Return each set of analysed tags that some condition has. Where that is unknown, all are taken as one set."""
    all_tags = tuple(sorted(spec.frequencies))
    if not plan.paradigm or plan.overrides_frequencies:
        return [all_tags]
    tag_sets = []
    for condition in plan.paradigm.conditions:
        analysed = plan.paradigm.modulation_frequencies(condition) & set(all_tags)
        tags = tuple(sorted(analysed))
        if tags and tags not in tag_sets:
            tag_sets.append(tags)
    return tag_sets or [all_tags]


def _can_be_tested(hz: float, spec: SteadyState, nyquist: float, taken_hz: list[float]) -> bool:
    if not 0 < hz < nyquist or window_problem(spec.window, hz):
        return False
    duration = spec.window[1] - spec.window[0]
    return is_free_of_leakage(hz, spec.frequencies, duration, taken_hz)


def plan_terms(plan: AnalysisPlan, spec: SteadyState, nyquist: float) -> tuple[dict[float, str], str]:
    """Return the terms that can be tested, and a sentence on those that cannot, which is empty if there are none."""
    if not spec.intermodulation:
        return {}, ""
    tag_sets = _simultaneous_tags(plan, spec)
    if all(len(tags) < 2 for tags in tag_sets):
        return {}, "no condition has two tagged frequencies."

    lines = harmonic_series(interfering_frequencies(plan))
    terms: dict[float, str] = {}
    left_out = []
    for tags in tag_sets:
        for hz, name in terms_of(tags, spec.intermodulation).items():
            other_terms = [other for other in terms if other != hz]
            taken_hz = [*lines, *spec.frequencies, *harmonic_series(tags), *other_terms]
            if _can_be_tested(hz, spec, nyquist, taken_hz):
                terms.setdefault(hz, name)
            else:
                left_out.append(f"{name} = {hz:g} Hz")
    if not left_out:
        return terms, ""
    return terms, f"{', '.join(left_out)}. {_WHY_LEFT_OUT}"
