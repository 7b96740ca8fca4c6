"""Sums and differences of two tagged frequencies, which arise only where their two signals meet."""

import functools
import itertools

from rtmsi.analyses.steady_state.interference import interfering_frequencies
from rtmsi.analysis_plan.model import AnalysisPlan
from rtmsi.design.paradigm.analysis import SteadyState, window_problem
from rtmsi.stats.fourier import harmonic_series, is_free_of_leakage


def frequency_in_words(hz: float, term: str | None) -> str:
    return f"{hz:g} Hz (intermodulation {term})" if term else f"{hz:g} Hz"


@functools.cache
def terms_of(tags: tuple[float, ...], highest_order: int) -> dict[float, str]:
    """Each frequency with its name, the lowest orders first. The order of 2×40 − 23 is 3."""
    terms: dict[float, str] = {}
    for order, pair in itertools.product(range(2, highest_order + 1), itertools.combinations(tags, 2)):
        for count in range(1, order):
            parts = [
                (n * hz, f"{n}×{hz:g}" if n > 1 else f"{hz:g}")
                for n, hz in zip((count, order - count), pair, strict=True)
            ]
            (low, low_name), (high, high_name) = sorted(parts)
            terms.setdefault(round(high - low, 9), f"{high_name} − {low_name}")
            terms.setdefault(round(high + low, 9), f"{high_name} + {low_name}")
    return terms


def plan_terms(plan: AnalysisPlan, spec: SteadyState, nyquist: float) -> tuple[dict[float, str], str]:
    """Those that can be tested, and a sentence on those that cannot."""
    if not spec.intermodulation:
        return {}, ""
    together = [tuple(sorted(spec.frequencies))]
    paradigm = plan.paradigm
    if paradigm and not plan.overrides_frequencies:
        tagged = [paradigm.modulation_frequencies(name) & set(spec.frequencies) for name in paradigm.conditions]
        together = [tuple(sorted(tags)) for tags in tagged] if any(tagged) else together
    if all(len(tags) < 2 for tags in together):
        return {}, "no condition has two tagged frequencies."
    others = [*harmonic_series(interfering_frequencies(plan)), *spec.frequencies]
    terms = dict[float, str]()
    left_out = list[str]()
    for tags in dict.fromkeys(together):
        for hz, name in terms_of(tags, spec.intermodulation).items():
            taken = [*others, *harmonic_series(tags), *(other for other in terms if other != hz)]
            fits = 0 < hz < nyquist and not window_problem(spec.window, hz)
            if fits and is_free_of_leakage(hz, spec.frequencies, spec.window[1] - spec.window[0], taken):
                terms.setdefault(hz, name)
            else:
                left_out.append(f"{name} = {hz:g} Hz")
    why = (
        "A term must lie clear of harmonics, mains and the screen's refresh, and within what is sampled, and the "
        "window must hold whole cycles of both frequencies."
    )
    return terms, f"{', '.join(left_out)}. {why}" if left_out else ""
