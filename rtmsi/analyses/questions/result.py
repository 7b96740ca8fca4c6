"""One person's answer to each of the paradigm's own questions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtmsi.analyses.choices.curves import curves
from rtmsi.analyses.erp.verdict import ErpTest, ErpVerdict, with_size
from rtmsi.analyses.erp.words import answered
from rtmsi.analyses.protocol import Question, Results
from rtmsi.analyses.questions import wording
from rtmsi.analyses.questions.of_answers import read_answers
from rtmsi.analyses.questions.of_the_signal import SignalReadings, keeps_early_window
from rtmsi.analyses.questions.reading import PersonsEffect, evenly
from rtmsi.analyses.questions.running import order_of_sides, standing
from rtmsi.analyses.race.result import question_of_pair
from rtmsi.analyses.results import not_in_json, optional
from rtmsi.analyses.shared.requirements import NOT_TESTED
from rtmsi.criteria import ALPHA
from rtmsi.design.paradigm.comparisons import Side, races_asked, sides_of
from rtmsi.design.paradigm.model import Paradigm
from rtmsi.design.paradigm.questions import OF_CURVES, OF_THE_SIGNAL, QuestionSettings
from rtmsi.engine.layout import Layout
from rtmsi.engine.trials.epochs import within
from rtmsi.figures.tables import capitalized, uncapitalized
from rtmsi.reasons import Cause, Reason
from rtmsi.stats.joint import smallest_p_of
from rtmsi.stats.linear import LinearTest
from rtmsi.stats.order import is_interleaved

IN_BLOCKS = Reason(
    Cause.NOT_INTERLEAVED,
    "what it compares came in blocks, so practice or tiredness could pass for an effect. "
    "A group whose orders are counterbalanced gets a verdict",
)
_NO_SIGNAL = Reason(Cause.NO_SIGNAL, "it is read from EEG or MEG")


@dataclass(frozen=True, kw_only=True)
class QuestionRow:
    question: str
    subject: str | None = optional()
    measure: str
    comparison: str
    n: int | None = optional()  # of people
    significant: bool  # for this question alone
    p: float | None
    reason: Reason | None
    estimate: float | None
    estimate_ci: tuple[float, float] | None
    unit: str | None
    detectable: float | None
    sides: dict[str, float]  # the measure in each
    channel: str | None = None  # or the region
    sequential_at: int | None = None
    # These are of an ERP.
    test: ErpTest | None = optional()
    plain_mean: float | None = optional()
    standard_error: float | None = optional()
    mean_channels: list[str] | None = optional()
    mean_window: tuple[float, float] | None = optional()
    mean_reference: str | None = optional()
    map: dict[str, float] | None = optional()  # of a difference that was found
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


def unanswered(
    name: str, paradigm: Paradigm, sides: Sequence[Side], window: tuple[float, float] | None = None
) -> Question:
    """`window` is the part of an ERP's that could be tested."""
    spec = paradigm.questions[name]
    is_interaction = spec.measure == "erp" and keeps_early_window(paradigm, sides)
    return Question(
        name=name,
        kind="interaction" if is_interaction else "difference",
        text=wording.sentence(name, spec, sides, None, "", window),
        p=None,
        about=wording.about(name, spec, sides, window),
    )


def _with_erp(name: str, paradigm: Paradigm, sides: Sequence[Side], verdict: ErpVerdict) -> Question:
    spec = paradigm.questions[name]
    asked = unanswered(name, paradigm, sides, verdict.window)
    size = verdict.size
    if size and size.chosen:
        asked = answered(replace(asked, about=wording.comparison_in_words(spec, sides)), verdict)
        return replace(asked, about=f"{capitalized(name)}: {uncapitalized(asked.about or '')}")
    asked = with_size(replace(asked, p=verdict.p), size)
    if size and verdict.is_found:
        return replace(asked, text=wording.sentence(name, spec, sides, size.estimate, size.unit, verdict.window))
    return asked


def _with_estimate(name: str, paradigm: Paradigm, sides: Sequence[Side], found: LinearTest, unit: str) -> Question:
    spec = paradigm.questions[name]
    asked = replace(
        unanswered(name, paradigm, sides),
        p=found.p,
        estimate=found.estimate,
        estimate_ci=_possible(found.interval, spec, sides),
        unit=unit,
        detectable=found.detectable,
    )
    if found.p > ALPHA:
        return asked
    return replace(asked, text=wording.sentence(name, spec, sides, found.estimate, unit, None))


def as_question(
    name: str, paradigm: Paradigm, sides: Sequence[Side], reading: PersonsEffect, reason: Reason | None
) -> Question:
    """With a `reason`, the question keeps its estimate and gets no p."""
    if reading.erp:
        asked = _with_erp(name, paradigm, sides, reading.erp)
    elif reading.found:
        asked = _with_estimate(name, paradigm, sides, reading.found, reading.unit)
    else:
        asked = unanswered(name, paradigm, sides)
    if reason:
        return replace(asked, text=unanswered(name, paradigm, sides).text, p=None, reason=reason)
    return asked


def over_levels(name: str, races: Sequence[Question]) -> Question:
    """The clearest of these races, with Bonferroni's correction for their number."""
    asked = min(races, key=lambda one: math.inf if one.p is None or one.reason else one.p)
    if len(races) > 1:
        smallest_p = 0.0 if asked.levels is None else smallest_p_of(asked.levels) * len(races)
        asked = replace(asked, p=asked.p and min(asked.p * len(races), 1.0), levels=None, smallest_p=smallest_p)
        asked = replace(asked, unplanned_p=asked.unplanned_p and min(asked.unplanned_p * len(races), 1.0))
    start = f"{capitalized(name)}: "
    return replace(asked, name=name, text=start + asked.text, about=start + uncapitalized(asked.about or "The lead"))


def with_erp_details(row: QuestionRow, sides: Sequence[Side], layout: Layout | None) -> QuestionRow:
    """Add where an ERP's mean was taken, and each side's plain mean there."""
    verdict = row.reading.erp
    if not verdict or not verdict.size or not verdict.picture:
        return row
    size = verdict.size
    inside = within(verdict.picture.difference.times, size.mean_window)
    means = {name: float(wave[inside].mean()) for name, wave in verdict.picture.means.items()}
    return replace(
        row,
        sides={
            label: sum(share * means[name] for name, share in own.items())
            for label, own in drawn_sides(sides, verdict).items()
        },
        test=verdict.test,
        plain_mean=size.plain_mean,
        standard_error=size.standard_error,
        mean_channels=size.mean_channels,
        mean_window=size.mean_window,
        mean_reference=size.mean_reference,
        map=map_of(verdict, layout),
    )


def drawn_sides(sides: Sequence[Side], verdict: ErpVerdict) -> dict[str, dict[str, float]]:
    """Return each side's share of each condition. The middle of a trend has the weight 0, and was not read."""
    return {side.label: evenly(side) for side in sides if set(side.conditions) <= set(verdict.weights)}


def as_row(spec: QuestionSettings, comparison: str, asked: Question, reading: PersonsEffect) -> QuestionRow:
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
        return as_row(spec, f"{spec.both} against {' and '.join(spec.alone or ())}", asked, PersonsEffect())

    sides = sides_of(paradigm, spec)
    reading = _reading(results, paradigm, name)
    reason = reading.reason or (None if is_interleaved(order_of_sides(totals, sides)) else IN_BLOCKS)
    asked = as_question(name, paradigm, sides, reading, reason)
    own = standing(totals, name)
    if paradigm.stopping and own:  # such a run has no planned look
        asked = replace(asked, p=own.p, reason=None, sequential=True)
    row = as_row(spec, wording.comparison_in_words(spec, sides), asked, reading)
    return with_erp_details(row, sides, totals.layout)


def rows(results: Results) -> list[QuestionRow]:
    totals = results.totals
    paradigm = totals.plan.design
    if not paradigm or totals.plan.is_plain:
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
