"""Which psychometric curves a paradigm asks for. The answers have no say in that."""

from collections.abc import Iterator
from dataclasses import dataclass

from rtmsi.analyses.shared.factor_series import Series, series_along
from rtmsi.design.paradigm.analysis import Psychometric
from rtmsi.design.paradigm.measure_rules import measure_rules
from rtmsi.design.paradigm.model import Paradigm

CORRECT = "correct"
PSS, THRESHOLD, PSE = "point of subjective simultaneity", "threshold", "point of subjective equality"


@dataclass(frozen=True)
class CurvePlan:
    series: Series
    answer: str  # whose share is fitted; with CORRECT and no named keys, that is the share of hits
    is_bell: bool
    chance: float | None
    midpoint_is: str


def _correct_along(paradigm: Paradigm, series: Series) -> list[str]:
    return [paradigm.conditions[names[0]].correct for names in series.conditions.values()]


def _changes_correct(paradigm: Paradigm, factor: str) -> bool:
    return any(
        len(set(_correct_along(paradigm, one_series))) > 1
        for one_series in series_along(paradigm, factor, paradigm.conditions)
    )


def _is_asynchrony(paradigm: Paradigm, series: Series) -> bool:
    delays = {tuple(part.delay for part in paradigm.parts(names[0])) for names in series.conditions.values()}
    return len(delays) > 1


def _plans_along(paradigm: Paradigm, factor: str, spec: Psychometric) -> Iterator[CurvePlan]:
    answered = [name for name, condition in paradigm.conditions.items() if condition.respond]
    keys = list(paradigm.response.keys)
    has_correct = any(condition.correct for condition in paradigm.conditions.values())
    is_accuracy = spec.answer == CORRECT or not keys
    if not spec.answer and has_correct and not _changes_correct(paradigm, factor):
        is_accuracy = True
    # A bias toward one key cancels only over the sides or intervals of a forced choice.
    pooled = [
        other for other in paradigm.factors if is_accuracy and other != factor and _changes_correct(paradigm, other)
    ]
    for series in series_along(paradigm, factor, answered, pooled):
        correct = _correct_along(paradigm, series)
        is_asynchrony = _is_asynchrony(paradigm, series)
        if is_accuracy:
            correct_answers = {
                paradigm.conditions[name].correct for names in series.conditions.values() for name in names
            }
            chance = 1 / len(keys) if len(correct_answers - {""}) > 1 else None
            yield CurvePlan(series, CORRECT, spec.curve == "bell", chance, THRESHOLD)
            continue
        inner = [answer for answer in correct if answer and answer != correct[0]] if correct[0] == correct[-1] else []
        is_bell = spec.curve == "bell" if spec.curve else bool(inner)
        usual = next(iter(inner), keys[0]) if is_bell else correct[-1] or keys[-1]
        yield CurvePlan(series, spec.answer or usual, is_bell, None, PSS if is_asynchrony else PSE)


def curve_plans(paradigm: Paradigm | None) -> list[CurvePlan]:
    """Choices get their curves unasked, unless the paradigm asks other questions. Hits need [analysis.psychometric]."""
    if not paradigm:
        return []
    sources = {measure_rules(spec.measure).source for spec in paradigm.questions.values()}
    is_wanted = not paradigm.questions or "curves" in sources
    if not (paradigm.analysis.psychometric or (paradigm.response.keys and is_wanted)):
        return []
    spec = paradigm.analysis.psychometric or Psychometric()
    factors = [name for name, factor in paradigm.factors.items() if factor.is_graded and spec.factor in ("", name)]
    return [plan for factor in factors for plan in _plans_along(paradigm, factor, spec)]
