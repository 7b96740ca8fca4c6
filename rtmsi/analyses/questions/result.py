"""One person's answer to each of the paradigm's own questions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.choices.curves import curves
from rtmsi.analyses.protocol import Question, Results
from rtmsi.analyses.questions import wording
from rtmsi.analyses.questions.of_answers import read_answers
from rtmsi.analyses.questions.of_the_signal import SignalReadings, keeps_early_window
from rtmsi.analyses.questions.reading import PersonsEffect
from rtmsi.analyses.questions.running import order_of_sides, standing
from rtmsi.analyses.race.result import question_of_pair
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.shared.erp_verdict import ErpVerdict, where_and_when
from rtmsi.analyses.shared.requirements import NOT_TESTED
from rtmsi.design.paradigm.comparisons import Side, races_asked, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_CURVES, OF_THE_SIGNAL, QuestionSettings
from rtmsi.engine.layout import Layout
from rtmsi.figures.tables import capitalized
from rtmsi.stats.order import is_interleaved
from rtmsi.stats.sequential import ALPHA, errors_for_power

IN_BLOCKS = (
    "not interleaved: what it compares came in blocks, so practice or tiredness could pass for an effect. "
    "A group whose orders are counterbalanced gets a verdict"
)
_NO_SIGNAL = "no signal: it is read from EEG or MEG"


@dataclass(frozen=True, kw_only=True)
class QuestionRow:
    question: str
    subject: str | None = optional()
    measure: str
    comparison: str
    n: int | None = optional()  # of people
    significant: bool  # for this question alone
    p: float | None
    reason: str | None
    estimate: float | None
    estimate_ci: tuple[float, float] | None
    unit: str | None
    detectable: float | None
    sides: dict[str, float]  # the measure in each
    channel: str | None = None  # or the region
    sequential_at: int | None = None
    map: dict[str, float] | None = optional()  # of an ERP's difference that was found
    asked: Question = not_in_json()
    reading: PersonsEffect = not_in_json()


def map_of(verdict: ErpVerdict | None, layout: Layout | None) -> dict[str, float] | None:
    if not verdict or not layout or not verdict.is_found or verdict.map is None:
        return None
    return {
        name: round(float(value), 4)
        for name, value in zip(layout.names, verdict.map, strict=True)
        if np.isfinite(value)
    }


def _possible(interval: tuple[float, float], spec: QuestionSettings, sides: Sequence[Side]) -> tuple[float, float]:
    """Two shares differ by 1 at the most."""
    if spec.measure not in ("accuracy", "share") or spec.trend:
        return interval
    least, most = (sum(pick(side.weight, 0) for side in sides) for pick in (min, max))
    return max(interval[0], least), min(interval[1], most)


def as_question(
    name: str,
    paradigm: Paradigm,
    sides: Sequence[Side],
    reading: PersonsEffect,
    reason: str | None,
    layout: Layout | None,
) -> Question:
    """In a region, an ERP's plain mean and its whitened test each get half of α."""
    spec = paradigm.questions[name]
    found, erp = reading.found, reading.erp
    p, detectable = (found.p, found.detectable) if found else (None, None)
    if found and erp and erp.p is not None and reading.by_side:
        p = min(2 * min(found.p, erp.p), 1.0)
        detectable = found.detectable * errors_for_power(ALPHA / 2) / errors_for_power(ALPHA)
    is_clear = found and found.p <= ALPHA and not reason and (reading.by_side or not erp)
    text = wording.sentence(
        name, spec, sides, found.estimate if found and is_clear else None, reading.unit, reading.window
    )
    if erp and not is_clear:
        text = f"{text.removesuffix('.')}{where_and_when(erp, layout)}."
    is_interaction = spec.measure == "erp" and keeps_early_window(paradigm, sides)
    return Question(
        name=name,
        kind="interaction" if is_interaction else "difference",
        text=text,
        p=None if reason else p,
        reason=reason,
        estimate=found.estimate if found else None,
        estimate_ci=_possible(found.interval, spec, sides) if found else None,
        unit=reading.unit if found else None,
        detectable=detectable,
        about=wording.about(name, spec, sides),
    )


def over_levels(name: str, races: Sequence[Question]) -> Question:
    """The clearest of these races, with Bonferroni's correction for their number."""
    asked = min(races, key=lambda one: math.inf if one.p is None or one.reason else one.p)
    asked = replace(asked, p=asked.p and min(asked.p * len(races), 1.0))
    start = f"{capitalized(name)}: "
    return replace(asked, name=name, text=start + asked.text, about=f"{start}t{(asked.about or 'The lead')[1:]}")


def as_row(
    spec: QuestionSettings, comparison: str, asked: Question, reading: PersonsEffect, layout: Layout | None
) -> QuestionRow:
    return QuestionRow(
        question=asked.name,
        measure=spec.measure,
        comparison=comparison,
        significant=asked.p is not None and asked.p <= ALPHA and not asked.reason,
        p=asked.p,
        reason=asked.reason,
        estimate=asked.estimate,
        estimate_ci=asked.estimate_ci,
        unit=asked.unit,
        detectable=asked.detectable,
        sides={label: own.estimate for label, own in reading.by_side.items()},
        channel=reading.channel,
        map=map_of(reading.erp, layout),
        asked=asked,
        reading=reading,
    )


def _reading(results: Results, paradigm: Paradigm, name: str) -> PersonsEffect:
    spec = paradigm.questions[name]
    if spec.measure not in OF_THE_SIGNAL:
        return read_answers(
            paradigm, spec, results.totals.answers, curves(results.totals) if spec.measure in OF_CURVES else ()
        )
    tested = results.tested(SignalReadings)
    return tested.by_question[name] if tested else PersonsEffect(NOT_TESTED if results.totals.layout else _NO_SIGNAL)


def _row(results: Results, paradigm: Paradigm, name: str) -> QuestionRow:
    totals = results.totals
    spec = paradigm.questions[name]
    if spec.measure == "race":
        asked = over_levels(name, [question_of_pair(results, pair) for pair in races_asked(paradigm, spec)])
        return as_row(spec, f"{spec.both} against {' and '.join(spec.alone or ())}", asked, PersonsEffect(), None)

    sides = sides_of(paradigm, spec)
    reading = _reading(results, paradigm, name)
    reason = reading.reason or (None if is_interleaved(order_of_sides(totals, sides)) else IN_BLOCKS)
    asked = as_question(name, paradigm, sides, reading, reason, totals.layout)
    own = standing(totals, name)
    if paradigm.stopping and own:  # such a run has no planned look
        asked = replace(asked, p=own.p, reason=None, sequential=True)
    return as_row(spec, wording.comparison_in_words(spec, sides), asked, reading, totals.layout)


def rows(results: Results) -> list[QuestionRow]:
    totals = results.totals
    paradigm = totals.plan.design
    if not paradigm or totals.plan.options.plain:
        return []
    found = []
    for name in paradigm.questions:
        own = standing(totals, name)
        row = _row(results, paradigm, name)
        found.append(
            replace(row, subject=totals.answers.subject or None, sequential_at=own.decided_at if own else None)
        )
    return found


def questions(results: Results) -> Iterator[Question]:
    return (row.asked for row in rows(results))
