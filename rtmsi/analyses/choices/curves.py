"""The share of an answer along a factor, and the curve through it."""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rtmsi import criteria
from rtmsi.analyses.choices.plans import CORRECT, CurvePlan, curve_plans
from rtmsi.analyses.results import not_in_json
from rtmsi.analyses.shared.factor_series import is_logarithmic
from rtmsi.arrays import Floats
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.tables import FactorLevel
from rtmsi.engine.snapshot import Totals
from rtmsi.engine.trials.answers import Answers
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.psychometric import Fit, Form, fit_curve

_JND_SDS = 0.6745  # from the middle to 75% of the way


class Point(NamedTuple):
    level: float
    chosen: int
    n: int


@dataclass(frozen=True)
class CurveRow:
    """Its values are in the factor's `unit`. For a contrast or an amplitude, the SD, JND and width are in dB."""

    subject: str
    condition: str
    factor: str
    unit: str
    factors: dict[str, FactorLevel]  # the levels of the others
    answer: str
    curve: str
    n: int
    midpoint_is: str
    name: str = not_in_json()
    conditions: list[str] = not_in_json()
    points: list[Point] = not_in_json()
    fit: Fit | None = not_in_json()
    reason: Reason | None = None  # why there are no estimates
    midpoint: float | None = None
    midpoint_ci: tuple[float, float] | None = None
    sd: float | None = None
    sd_ci: tuple[float, float] | None = None
    jnd: float | None = None  # of a sigmoid
    jnd_ci: tuple[float, float] | None = None
    width: float | None = None  # of a bell, at half its height
    width_ci: tuple[float, float] | None = None
    edges: tuple[float, float] | None = None  # of that width
    edges_ci: tuple[tuple[float, float], tuple[float, float]] | None = None


def on_fitted_scale(levels: Floats, unit: str) -> Floats:
    return 20 * np.log10(levels) if is_logarithmic(unit) else levels


def from_fitted_scale(x: float, unit: str) -> float:
    return math.pow(10, x / 20) if is_logarithmic(unit) else x


def _points(plan: CurvePlan, answers: Answers, has_keys: bool) -> list[Point]:
    """A choice that was not made says nothing of its direction, but a missed target counts."""
    points = []
    for level, names in plan.series.conditions.items():
        at_level = [a for a in answers.in_order if a.condition in names and (answers.is_hit(a.rt) or not has_keys)]
        chosen = [answers.is_hit(a.correct_rt) if plan.answer == CORRECT else a.choice == plan.answer for a in at_level]
        if at_level:
            points.append(Point(float(level), sum(chosen), len(at_level)))
    return points


@functools.lru_cache(maxsize=64)  # a trial changes one curve of several
def _fit(points: tuple[Point, ...], unit: str, is_bell: bool, chance: float | None) -> Fit:
    levels, chosen, n = np.array(points, dtype=float).T
    x = on_fitted_scale(levels, unit)
    rises = (x - np.average(x, weights=n)) @ chosen >= 0
    form: Form = "bell" if is_bell else "rising" if rises else "falling"
    return fit_curve(x, chosen, n, form, chance)


def _problem(fit: Fit, x: Floats) -> Reason | None:
    if fit.flat_p > criteria.FLAT_CURVE_P:
        return Reason(Cause.FLAT, "the answers do not clearly depend on this factor")
    if fit.misfit_p < criteria.CURVE_MISFIT_P:
        other = "sigmoid" if fit.form == "bell" else "bell"
        return Reason(
            Cause.POOR_FIT, f'the answers do not follow this curve. Look at them, and perhaps try curve = "{other}"'
        )
    if not x.min() <= fit.centre.value <= x.max():
        return Reason(Cause.OUT_OF_RANGE, "the curve's middle lies beyond the levels that were tested")
    return None


def _curve(plan: CurvePlan, paradigm: Paradigm, answers: Answers) -> CurveRow:
    series = plan.series
    points = _points(plan, answers, bool(paradigm.response.keys))
    unit = paradigm.factors[series.factor].unit
    n = sum(point.n for point in points)
    row = CurveRow(
        subject=answers.subject,
        condition=series.base,
        factor=series.factor,
        unit=unit,
        factors=series.others,
        answer=plan.answer,
        curve="bell" if plan.is_bell else "sigmoid",
        n=n,
        midpoint_is=plan.midpoint_is,
        name=series.name(paradigm),
        conditions=[name for names in series.conditions.values() for name in names],
        points=points,
        fit=None,
    )
    if n < criteria.CURVE_ANSWERS or len(points) < criteria.CURVE_LEVELS:
        return replace(
            row,
            reason=Reason(
                Cause.TOO_FEW_TRIALS,
                f"a curve needs {criteria.CURVE_ANSWERS} answers, at {criteria.CURVE_LEVELS} levels",
            ),
        )
    fit = _fit(tuple(points), unit, plan.is_bell, plan.chance)
    problem = _problem(fit, on_fitted_scale(np.array([point.level for point in points]), unit))
    if problem:
        return replace(row, reason=problem)
    middle, low, high = (from_fitted_scale(x, unit) for x in fit.centre)
    sd = fit.spread
    row = replace(row, fit=fit, midpoint=middle, midpoint_ci=(low, high), sd=sd.value, sd_ci=(sd.low, sd.high))
    if fit.edges and fit.width:
        left, right = ([from_fitted_scale(x, unit) for x in edge] for edge in fit.edges)
        row = replace(row, edges=(left[0], right[0]), edges_ci=((left[1], left[2]), (right[1], right[2])))
        return replace(row, width=fit.width.value, width_ci=(fit.width.low, fit.width.high))
    return replace(row, jnd=_JND_SDS * sd.value, jnd_ci=(_JND_SDS * sd.low, _JND_SDS * sd.high))


@functools.lru_cache(maxsize=1)  # tables and figures all ask for them
def curves(totals: Totals) -> list[CurveRow]:
    paradigm = totals.plan.design
    return [_curve(plan, paradigm, totals.answers) for plan in curve_plans(paradigm)] if paradigm else []
